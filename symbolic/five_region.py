"""The paper's five-region mapping: two straight lines, joined by a polynomial, and their mirror image."""

import sympy as sp

from attomol.symbolic import printer

distance, start, end, width, ramp = sp.symbols("distance start end width ramp", positive=True)
inner_slope, outer_slope, xi2, side = sp.symbols("inner_slope outer_slope xi2 side")
AMPLITUDES = {power: sp.Symbol(f"a{power}") for power in range(5, 9)}
MATCHED_DERIVATIVES = 4  # the paper names two, which leave its coefficients undetermined

# For xi > 0, with ramp = xi - start and width = end - start. At ramp = 0 this joins the inner line smoothly.
JOINT = inner_slope * (start + ramp) + sum(a * width ** (8 - p) * ramp**p for p, a in AMPLITUDES.items())
OUTER = outer_slope * (ramp - width) + xi2


def coefficients() -> dict[sp.Symbol, sp.Expr]:
    conditions = [sp.diff(JOINT - OUTER, ramp, n).subs(ramp, width) for n in range(MATCHED_DERIVATIVES + 1)]
    unknowns = [*AMPLITUDES.values(), xi2]
    (solution,) = sp.linsolve(conditions, unknowns)
    return dict(zip(unknowns, map(sp.factor, solution), strict=True))


def source() -> str:
    shape = {"inner_slope": "Number", "outer_slope": "Number", "start": "float", "end": "float"}
    solution = coefficients()
    names = ", ".join(map(str, solution))
    solve = printer.function(
        "coefficients",
        shape,
        printer.tuple_of("Number", 5),
        "a5 to a8 and xi2 = f(end), which make f and four derivatives continuous.",
        [
            printer.assign(width, end - start),
            *(printer.assign(*pair) for pair in solution.items()),
            f"return {names}",
        ],
    )
    body = [
        f"{names} = coefficients({', '.join(shape)})",
        printer.assign(width, end - start),
        "side, distance = np.sign(xi), np.abs(xi)",
        "ramp = np.clip(distance, start, end) - start",
    ]
    inner = inner_slope * distance
    for n in range(4):
        polynomial = sp.horner(sp.diff(sp.expand(JOINT - inner_slope * (start + ramp)), ramp, n), wrt=ramp)
        outer = sp.diff(OUTER, ramp, n).subs(ramp, distance - end + width)
        value = sp.Piecewise(
            (outer, distance >= end), (sp.diff(inner, distance, n) + sp.Symbol("bend"), True)
        )
        parity = 1 if n % 2 else side  # f is odd
        body += [printer.assign("bend", polynomial), printer.assign(f"f{n or ''}", parity * value)]
    evaluate = printer.function(
        "five_region",
        {"xi": "Array", **shape},
        printer.tuple_of("Array", 4),
        "f and three derivatives. The slope goes from inner to outer between |xi| = start and end.",
        [*body, "return f, f1, f2, f3"],
    )
    return printer.module("The five-region mapping.", "symbolic/five_region.py", [solve, evaluate])
