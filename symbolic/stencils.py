"""Central finite-difference weights at unit spacing, as exact fractions."""

import sympy as sp

from attomol.symbolic import printer

ORDERS = range(2, 17, 2)


def weights(derivative: int, points: int) -> list[sp.Rational]:
    """Those of the polynomial through `points` nodes that lie symmetrically about 0."""
    nodes = [n - sp.Rational(points - 1, 2) for n in range(points)]
    return list(sp.finite_diff_weights(derivative, nodes, 0)[derivative][-1])


def _table(name: str, doc: str, derivative: int, extra_points: int) -> str:
    body = []
    for order in ORDERS:
        row = ", ".join(map(str, weights(derivative, order + extra_points)))
        body += [f"if order == {order}:", f"{printer.INDENT}return np.array([{row}], dtype=float)"]
    body.append(
        f'raise ValueError(f"The order must be even, from {ORDERS[0]} to {ORDERS[-1]}, not {{order}}.")'
    )
    return printer.function(name, {"order": "int"}, "Array", doc, body)


def source() -> str:
    tables = [
        _table("first_derivative", "The order + 1 weights of d/dxi.", 1, 1),
        _table("second_derivative", "The order + 1 weights of d2/dxi2.", 2, 1),
        _table("staggered_derivative", "The `order` weights of d/dxi midway between two nodes.", 1, 0),
    ]
    return printer.module("Central finite differences at unit spacing.", "symbolic/stencils.py", tables)
