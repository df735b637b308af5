"""Mappings that `[grid] mapping` can name. Add your own and run `attomol generate`; see docs/mappings.md."""

import sympy as sp


def two_centre(
    xi1: sp.Expr,
    xi2: sp.Expr,
    xi3: sp.Expr,
    z1: sp.Expr,
    z2: sp.Expr,
    spacing: sp.Expr,
    outer_spacing: sp.Expr,
    transverse_outer_spacing: sp.Expr,
) -> tuple[sp.Expr, ...]:
    """Widens to the outer spacings, and draws the points within 5 bohr of each nucleus toward it."""
    core, reach, pull = 4, 5, sp.Rational(1, 5)
    x, y = (_widened(xi, transverse_outer_spacing / spacing, core) for xi in (xi1, xi2))
    z = _widened(xi3, outer_spacing / spacing, core + z2 - z1)
    point = displaced = sp.Matrix([x, y, z])
    for centre in (z1, z2):
        offset = point - sp.Matrix([0, 0, centre])
        displaced = displaced - pull * offset * sp.Max(1 - offset.dot(offset) / reach**2, 0) ** 6
    return tuple(displaced)


def _widened(xi: sp.Expr, ratio: sp.Expr, width: sp.Expr) -> sp.Expr:
    """Its slope goes from 1 at the origin to `ratio` beyond `width`."""
    return ratio * xi - (ratio - 1) * width * sp.tanh(xi / width)
