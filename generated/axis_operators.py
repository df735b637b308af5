"""Operators on one mapped axis x = f(xi), acting on sqrt(f1) psi. f1 to f3 are derivatives of f.

Written by `attomol generate` from symbolic/curvilinear.py. Do not edit.
"""
# fmt: off

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def laplacian_terms(f1: Array, f2: Array, f3: Array) -> tuple[Array, Array]:
    """g and M of d2/dx2 -> (g D2 + D2 g)/2 + M."""
    metric = f1**(-2)
    remainder = (1/2)*f3/f1**3 - 7/4*f2**2/f1**4
    return metric, remainder


def momentum_factor(f1: Array) -> Array:
    """b of d/dx -> (b D1 + D1 b)/2."""
    return 1/f1


def radial_amplitude(xi: Array, f: Array, f1: Array, f2: Array) -> tuple[Array, Array]:
    """s and ds/dxi, where s^2 rho drho = xi dxi for rho = f(xi)."""
    amplitude = np.sqrt(xi/(f*f1))
    return amplitude, amplitude*((1/2)/xi - 1/2*f2/f1 - 1/2*f1/f)
