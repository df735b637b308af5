"""The smooth potential of F. Gygi, J. Chem. Theory Comput. 19, 1300 (2023), for unit charge.

It is the potential whose 1s state is exp(s), s = -r erf(a r) - b exp(-a^2 r^2), at hydrogen's energy.
"""

import sympy as sp

from attomol.symbolic import printer

r, a, b = sp.symbols("r a b", positive=True)
ENERGY = -sp.Rational(1, 2)
EXPONENT = -r * sp.erf(a * r) - b * sp.exp(-(a**2) * r**2)
NEAR = 0.02  # below this a r, the closed form loses digits and the series does not
FAR = 7  # beyond it, exp(-a^2 r^2) is below rounding
SERIES_TERMS = 6
ARGUMENTS = {"r": "Array", "a": "float", "b": "float"}


def potential_of(exponent: sp.Expr) -> sp.Expr:
    """Solve the radial Schroedinger equation of the state exp(exponent) for its potential."""
    state = sp.exp(exponent)
    return ENERGY + sp.expand(sp.diff(r**2 * state.diff(r), r) / state / (2 * r**2))


def _kernels(name: str, doc: str, derivative: int) -> list[str]:
    def derived(exponent: sp.Expr) -> sp.Expr:
        return sp.diff(potential_of(exponent), r, derivative)

    suffix = name.removeprefix("smooth")
    coulomb = printer.function(
        f"coulomb{suffix}",
        {"r": "Array"},
        "Array",
        f"{doc} of a point charge.",
        [f"return {printer.code(derived(-r))}"],
    )

    s = sp.Function("s")(r)
    slopes = {s.diff(r, n): sp.Symbol(f"s{n}") for n in range(derivative + 2, 0, -1)}
    values = {str(symbol): slope.subs(s, EXPONENT).doit() for slope, symbol in reversed(slopes.items())}
    closed = [*printer.evaluate(values), f"return {printer.code(derived(s).xreplace(slopes))}"]

    taylor = {2 * n: sp.Symbol(f"c{2 * n}") for n in range(1, SERIES_TERMS)}
    expansion = sp.expand(sp.series(EXPONENT, r, 0, 2 * SERIES_TERMS).removeO())
    polynomial = sp.expand(derived(sum(c * r**power for power, c in taylor.items())))
    exact_powers = range(2 * SERIES_TERMS - 2 - derivative)
    series = [printer.assign(c, expansion.coeff(r, power)) for power, c in taylor.items()]
    series.append(f"return {printer.code(sum(polynomial.coeff(r, n) * r**n for n in exact_powers))}")

    whole = [
        "r = np.asarray(r, dtype=float)",
        f"far = r > {FAR}/a",
        f"near = r < {NEAR}/a",
        "between = ~(far | near)",
        f"result = np.asarray(coulomb{suffix}(np.maximum(r, {FAR}/a)))",
        f"result[between] = _closed{suffix}(r[between], a, b)",
        f"result[near] = _series{suffix}(r[near], a, b)",
        "return result",
    ]
    return [
        printer.function(name, ARGUMENTS, "Array", f"{doc} of the smooth potential, for r >= 0.", whole),
        coulomb,
        printer.function(f"_closed{suffix}", ARGUMENTS, "Array", "From the derivatives of s.", closed),
        printer.function(f"_series{suffix}", ARGUMENTS, "Array", "From the Taylor series of s.", series),
    ]


def source() -> str:
    exponent = printer.function(
        "state_exponent",
        ARGUMENTS,
        "Array",
        "s(r). The 1s state is exp(s), and b gives it hydrogen's norm.",
        [f"return {printer.code(EXPONENT)}"],
    )
    return printer.module(
        "The attraction of a unit charge: bare, and smoothed within about 1/a.",
        "symbolic/nuclear_potential.py",
        [exponent, *_kernels("smooth_potential", "V(r)", 0), *_kernels("smooth_potential_slope", "dV/dr", 1)],
    )
