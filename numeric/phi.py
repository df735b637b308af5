"""The phi functions of exponential integrators: phi_0 = exp, phi_{k+1}(z) = (phi_k(z) - 1/k!) / z."""

from functools import cache
from math import factorial

import numpy as np

from attomol.numeric.arrays import Array

SERIES_TERMS = 18  # enough for double precision at |z| < 1
PADE_DENOMINATOR = np.polynomial.Polynomial([1, -1 / 2, 1 / 12])
POLES: Array = PADE_DENOMINATOR.roots()


def phi_functions(z: Array, highest: int) -> list[Array]:
    """phi_0 to phi_highest, elementwise."""
    small = np.abs(z) < 1  # where the recurrence cancels
    near, divisor = z[small], np.where(small, 1, z)
    values = [np.exp(z)]
    for k in range(1, highest + 1):
        value = (values[-1] - 1 / factorial(k - 1)) / divisor
        value[small] = np.polynomial.polynomial.polyval(
            near, [1 / factorial(k + j) for j in range(SERIES_TERMS)]
        )
        values.append(value)
    return values


@cache
def partial_fractions(fraction: float) -> Array:
    """c[j, k] such that phi_k(fraction z) = c[0, k] / (z - POLES[0]) + c[1, k] / (z - POLES[1]) + c[2, k].

    For a whole step this is the (2, 2) Pade approximant of exp, which has order 4 and modulus 1 on the
    imaginary axis. With the same denominator a half step has order 3, which is enough for an inner stage,
    so two factorizations serve them all. A stationary state stays exactly stationary.
    """
    numerator = (PADE_DENOMINATOR * np.polynomial.Polynomial([1, fraction, fraction**2 / 2])).cutdeg(2)
    residues = numerator(POLES) / PADE_DENOMINATOR.deriv()(POLES)
    at_infinity = np.array([numerator.coef[2] / PADE_DENOMINATOR.coef[2], 0, 0, 0])
    return np.vstack([residues[:, None] / (fraction * POLES[:, None]) ** np.arange(4), at_infinity])
