"""The attraction of a unit charge: bare, and smoothed within about 1/a.

Written by `attomol generate` from symbolic/nuclear_potential.py. Do not edit.
"""
# fmt: off

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[Any]


def state_exponent(r: Array, a: float, b: float) -> Array:
    """s(r). The 1s state is exp(s), and b gives it hydrogen's norm."""
    return -b*np.exp(-a**2*r**2) - r*special.erf(a*r)


def smooth_potential(r: Array, a: float, b: float) -> Array:
    """V(r) of the smooth potential, for r >= 0."""
    r = np.asarray(r, dtype=float)
    far = r > 7/a
    near = r < 0.02/a
    between = ~(far | near)
    result = np.asarray(coulomb_potential(np.maximum(r, 7/a)))
    result[between] = _closed_potential(r[between], a, b)
    result[near] = _series_potential(r[near], a, b)
    return result


def coulomb_potential(r: Array) -> Array:
    """V(r) of a point charge."""
    return -1/r


def _closed_potential(r: Array, a: float, b: float) -> Array:
    """From the derivatives of s."""
    t0 = a*r
    t1 = a**2
    t2 = r**2
    t3 = np.exp(-t1*t2)
    t4 = 1/np.sqrt(np.pi)
    t5 = 2*t4
    s1 = 2*b*r*t1*t3 - t0*t3*t5 - special.erf(t0)
    s2 = 2*a*t3*(-2*a**3*b*t2 + a*b + 2*t1*t2*t4 - t5)
    return (1/2)*s1**2 + (1/2)*s2 - 1/2 + s1/r


def _series_potential(r: Array, a: float, b: float) -> Array:
    """From the Taylor series of s."""
    c2 = a**2*b - 2*a/np.sqrt(np.pi)
    c4 = -1/2*a**4*b + (2/3)*a**3/np.sqrt(np.pi)
    c6 = (1/6)*a**6*b - 1/5*a**5/np.sqrt(np.pi)
    c8 = -1/24*a**8*b + (1/21)*a**7/np.sqrt(np.pi)
    c10 = (1/120)*a**10*b - 1/108*a**9/np.sqrt(np.pi)
    return (
        3*c2 + r**8*(55*c10 + 16*c2*c8 + 24*c4*c6) + r**6*(12*c2*c6 + 8*c4**2 + 36*c8)
        + r**4*(8*c2*c4 + 21*c6) + r**2*(2*c2**2 + 10*c4) - 1/2
    )


def smooth_potential_slope(r: Array, a: float, b: float) -> Array:
    """dV/dr of the smooth potential, for r >= 0."""
    r = np.asarray(r, dtype=float)
    far = r > 7/a
    near = r < 0.02/a
    between = ~(far | near)
    result = np.asarray(coulomb_potential_slope(np.maximum(r, 7/a)))
    result[between] = _closed_potential_slope(r[between], a, b)
    result[near] = _series_potential_slope(r[near], a, b)
    return result


def coulomb_potential_slope(r: Array) -> Array:
    """dV/dr of a point charge."""
    return r**(-2)


def _closed_potential_slope(r: Array, a: float, b: float) -> Array:
    """From the derivatives of s."""
    t0 = a*r
    t1 = a**2
    t2 = r**2
    t3 = t1*t2
    t4 = np.exp(-t3)
    t5 = 1/np.sqrt(np.pi)
    t6 = 2*t5
    t7 = a**3
    t8 = 2*b*t2*t7 - t3*t6
    s1 = 2*b*r*t1*t4 - t0*t4*t6 - special.erf(t0)
    s2 = 2*a*t4*(a*b - t6 - t8)
    s3 = 4*r*t4*t7*(-3*a*b + 4*t5 + t8)
    return s1*s2 + (1/2)*s3 + s2/r - s1/r**2


def _series_potential_slope(r: Array, a: float, b: float) -> Array:
    """From the Taylor series of s."""
    c2 = a**2*b - 2*a/np.sqrt(np.pi)
    c4 = -1/2*a**4*b + (2/3)*a**3/np.sqrt(np.pi)
    c6 = (1/6)*a**6*b - 1/5*a**5/np.sqrt(np.pi)
    c8 = -1/24*a**8*b + (1/21)*a**7/np.sqrt(np.pi)
    c10 = (1/120)*a**10*b - 1/108*a**9/np.sqrt(np.pi)
    return (
        r**7*(440*c10 + 128*c2*c8 + 192*c4*c6) + r**5*(72*c2*c6 + 48*c4**2 + 216*c8)
        + r**3*(32*c2*c4 + 84*c6) + r*(4*c2**2 + 20*c4)
    )
