"""Laplacian -> (g_ij d_i d_j + d_i d_j g_ij)/2 + M, d/dr_k -> (b_jk d_j + d_j b_jk)/2.

Written by `attomol generate` from symbolic/metric.py. Do not edit.
"""
# fmt: off

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def metric_terms(first: Array, second: Array, third: Array) -> tuple[Array, Array, Array]:
    """b, g and M. first[..., k, l] is dr_k/dxi_l; second[i] and third[i, j] are its derivatives."""
    inverse = np.linalg.inv(first)
    metric = inverse @ inverse.mT
    remainder = np.zeros_like(metric[..., 0, 0])
    for i, j in np.ndindex(3, 3):
        a_i, a_j, a_ij = second[i], second[j], third[i, j]
        inverse_i = -(inverse @ a_i) @ inverse
        inverse_j = -(inverse @ a_j) @ inverse
        inverse_ij = -(inverse @ a_ij + inverse_i @ a_j + inverse_j @ a_i) @ inverse
        g_i = (inverse @ inverse_i.mT + inverse_i @ inverse.mT)[..., i, j]
        g_ij = (
            (inverse @ inverse_ij.mT + inverse_i @ inverse_j.mT + inverse_ij @ inverse.mT + inverse_j
            @ inverse_i.mT)[..., i, j]
        )
        log_i = np.linalg.trace(inverse @ a_i)
        log_j = np.linalg.trace(inverse @ a_j)
        log_ij = np.linalg.trace(inverse @ a_ij + inverse_i @ a_j)
        remainder = (
            -1/2*g_i*log_j - 1/2*g_ij - 1/4*log_i*log_j*metric[..., i, j] - 1/2*log_ij*metric[..., i, j]
            + remainder
        )
    return inverse, metric, remainder


def chain_rule(
    f1: Array, f2: Array, f3: Array, u_l: Array, u_i: Array, u_j: Array, u_il: Array, u_jl: Array,
    u_ij: Array, u_ijl: Array
) -> tuple[Array, Array, Array]:
    """The derivatives of f(u) by l, by i and l, and by i, j and l, from those of f and of u."""
    first = f1*u_l
    second = f1*u_il + f2*u_i*u_l
    third = f1*u_ijl + f2*u_i*u_jl + f2*u_ij*u_l + f2*u_il*u_j + f3*u_i*u_j*u_l
    return first, second, third
