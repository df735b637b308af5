"""The five-region mapping.

Written by `attomol generate` from symbolic/five_region.py. Do not edit.
"""
# fmt: off

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Number = Any  # real or complex


def coefficients(
    inner_slope: Number, outer_slope: Number, start: float, end: float
) -> tuple[Number, Number, Number, Number, Number]:
    """a5 to a8 and xi2 = f(end), which make f and four derivatives continuous."""
    width = end - start
    a5 = -7*(inner_slope - outer_slope)/width**7
    a6 = 14*(inner_slope - outer_slope)/width**7
    a7 = -10*(inner_slope - outer_slope)/width**7
    a8 = (5/2)*(inner_slope - outer_slope)/width**7
    xi2 = (1/2)*(2*inner_slope*start + inner_slope*width + outer_slope*width)
    return a5, a6, a7, a8, xi2


def five_region(
    xi: Array, inner_slope: Number, outer_slope: Number, start: float, end: float
) -> tuple[Array, Array, Array, Array]:
    """f and three derivatives. The slope goes from inner to outer between |xi| = start and end."""
    a5, a6, a7, a8, xi2 = coefficients(inner_slope, outer_slope, start, end)
    width = end - start
    side, distance = np.sign(xi), np.abs(xi)
    ramp = np.clip(distance, start, end) - start
    bend = ramp**5*(a5*width**3 + ramp*(a6*width**2 + ramp*(a7*width + a8*ramp)))
    f = side*np.where((distance >= end), outer_slope*(distance - end) + xi2, bend + distance*inner_slope)
    bend = ramp**4*(5*a5*width**3 + ramp*(6*a6*width**2 + ramp*(7*a7*width + 8*a8*ramp)))
    f1 = np.where((distance >= end), outer_slope, bend + inner_slope)
    bend = ramp**3*(20*a5*width**3 + ramp*(30*a6*width**2 + ramp*(42*a7*width + 56*a8*ramp)))
    f2 = side*np.where((distance >= end), 0, bend)
    bend = ramp**2*(60*a5*width**3 + ramp*(120*a6*width**2 + ramp*(210*a7*width + 336*a8*ramp)))
    f3 = np.where((distance >= end), 0, bend)
    return f, f1, f2, f3
