"""Central finite differences at unit spacing.

Written by `attomol generate` from symbolic/stencils.py. Do not edit.
"""
# fmt: off

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def first_derivative(order: int) -> Array:
    """The order + 1 weights of d/dxi."""
    if order == 2:
        return np.array([-1/2, 0, 1/2], dtype=float)
    if order == 4:
        return np.array([1/12, -2/3, 0, 2/3, -1/12], dtype=float)
    if order == 6:
        return np.array([-1/60, 3/20, -3/4, 0, 3/4, -3/20, 1/60], dtype=float)
    if order == 8:
        return np.array([1/280, -4/105, 1/5, -4/5, 0, 4/5, -1/5, 4/105, -1/280], dtype=float)
    if order == 10:
        return np.array([-1/1260, 5/504, -5/84, 5/21, -5/6, 0, 5/6, -5/21, 5/84, -5/504, 1/1260], dtype=float)
    if order == 12:
        return (
            np.array([1/5544, -1/385, 1/56, -5/63, 15/56, -6/7, 0, 6/7, -15/56, 5/63, -1/56, 1/385, -1/5544],
            dtype=float)
        )
    if order == 14:
        return (
            np.array([-1/24024, 7/10296, -7/1320, 7/264, -7/72, 7/24, -7/8, 0, 7/8, -7/24, 7/72, -7/264,
            7/1320, -7/10296, 1/24024], dtype=float)
        )
    if order == 16:
        return (
            np.array([1/102960, -8/45045, 2/1287, -56/6435, 7/198, -56/495, 14/45, -8/9, 0, 8/9, -14/45,
            56/495, -7/198, 56/6435, -2/1287, 8/45045, -1/102960], dtype=float)
        )
    raise ValueError(f"The order must be even, from 2 to 16, not {order}.")


def second_derivative(order: int) -> Array:
    """The order + 1 weights of d2/dxi2."""
    if order == 2:
        return np.array([1, -2, 1], dtype=float)
    if order == 4:
        return np.array([-1/12, 4/3, -5/2, 4/3, -1/12], dtype=float)
    if order == 6:
        return np.array([1/90, -3/20, 3/2, -49/18, 3/2, -3/20, 1/90], dtype=float)
    if order == 8:
        return np.array([-1/560, 8/315, -1/5, 8/5, -205/72, 8/5, -1/5, 8/315, -1/560], dtype=float)
    if order == 10:
        return (
            np.array([1/3150, -5/1008, 5/126, -5/21, 5/3, -5269/1800, 5/3, -5/21, 5/126, -5/1008, 1/3150],
            dtype=float)
        )
    if order == 12:
        return (
            np.array([-1/16632, 2/1925, -1/112, 10/189, -15/56, 12/7, -5369/1800, 12/7, -15/56, 10/189,
            -1/112, 2/1925, -1/16632], dtype=float)
        )
    if order == 14:
        return (
            np.array([1/84084, -7/30888, 7/3300, -7/528, 7/108, -7/24, 7/4, -266681/88200, 7/4, -7/24, 7/108,
            -7/528, 7/3300, -7/30888, 1/84084], dtype=float)
        )
    if order == 16:
        return (
            np.array([-1/411840, 16/315315, -2/3861, 112/32175, -7/396, 112/1485, -14/45, 16/9,
            -1077749/352800, 16/9, -14/45, 112/1485, -7/396, 112/32175, -2/3861, 16/315315, -1/411840],
            dtype=float)
        )
    raise ValueError(f"The order must be even, from 2 to 16, not {order}.")
