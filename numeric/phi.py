"""The phi functions of exponential integrators: phi_0 = exp, phi_{k+1}(z) = (phi_k(z) - 1/k!) / z."""

from math import factorial

import numpy as np

from attomol.numeric.arrays import Array

SERIES_TERMS = 18  # enough for double precision at |z| < 1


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


def pade_fractions(degree: int) -> tuple[float, Array, Array]:
    """The diagonal Pade approximant exp(z) = constant + sum residues / (z - poles).

    The recurrence turns it into phi_k(z) = sum residues / (poles^k (z - poles)) for 1 <= k <= 2 degree,
    so any combination of phi functions costs one linear solve per pole. It has modulus 1 on the imaginary
    axis and keeps a stationary state exactly stationary.
    """
    terms = np.array(
        [factorial(2 * degree - j) / (factorial(j) * factorial(degree - j)) for j in range(degree + 1)]
    )
    numerator = np.polynomial.Polynomial(terms)
    denominator = np.polynomial.Polynomial(terms * (-1.0) ** np.arange(degree + 1))
    poles = denominator.roots().astype(complex)
    return (-1.0) ** degree, poles, numerator(poles) / denominator.deriv()(poles)
