"""Central finite-difference weights at unit spacing, as exact fractions."""

import sympy as sp

from attomol.symbolic import printer

ORDERS = range(2, 17, 2)


def weights(derivative: int, order: int) -> list[sp.Rational]:
    """Those of the polynomial through order + 1 nodes about 0."""
    return list(sp.finite_diff_weights(derivative, range(-order // 2, order // 2 + 1), 0)[derivative][-1])


def _table(name: str, doc: str, derivative: int) -> str:
    body = []
    for order in ORDERS:
        row = ", ".join(map(str, weights(derivative, order)))
        body += [f"if order == {order}:", f"{printer.INDENT}return np.array([{row}], dtype=float)"]
    body.append(
        f'raise ValueError(f"The order must be even, from {ORDERS[0]} to {ORDERS[-1]}, not {{order}}.")'
    )
    return printer.function(name, {"order": "int"}, "Array", doc, body)


def source() -> str:
    tables = [
        _table("first_derivative", "The order + 1 weights of d/dxi.", 1),
        _table("second_derivative", "The order + 1 weights of d2/dxi2.", 2),
    ]
    return printer.module("Central finite differences at unit spacing.", "symbolic/stencils.py", tables)
