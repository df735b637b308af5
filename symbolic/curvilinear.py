"""The Laplacian and the momentum in coordinates xi, acting on sqrt(J) psi, in their symmetric forms:

    Laplacian = (g_ij d_i d_j + d_i d_j g_ij) / 2 + M        d/dr_k = (b_jk d_j + d_j b_jk) / 2

with b_jk = dxi_j/dr_k and g = b b^T. M is whatever the chain rule leaves over.
"""

from collections.abc import Sequence

import sympy as sp

from attomol.symbolic import printer


def remainder(metric: sp.Matrix, jacobian: sp.Expr, coordinates: Sequence[sp.Symbol]) -> sp.Expr:
    """M, as the transformed Laplacian minus its symmetric part. The trial function must drop out."""
    trial, root = sp.Function("trial")(*coordinates), sp.sqrt(jacobian)
    difference = sum(
        sp.diff(jacobian * metric[i, j] * sp.diff(trial / root, b), a) / root
        - (metric[i, j] * sp.diff(trial, a, b) + sp.diff(metric[i, j] * trial, a, b)) / 2
        for i, a in enumerate(coordinates)
        for j, b in enumerate(coordinates)
    )
    return _factor_of(trial, difference)


def _factor_of(trial: sp.Expr, product: sp.Expr) -> sp.Expr:
    factor = sp.expand(sp.expand(product) / trial)
    assert not factor.has(trial), "the operator is not a multiplication"
    return factor


def source() -> str:
    xi = sp.Symbol("xi", positive=True)
    f, trial = sp.Function("f", positive=True)(xi), sp.Function("trial")(xi)
    slope = sp.Function("slope", positive=True)(xi)
    names = {slope.diff(xi, 2): sp.Symbol("f3"), slope.diff(xi): sp.Symbol("f2"), slope: sp.Symbol("f1")}

    def named(expression: sp.Expr) -> sp.Expr:
        return expression.subs(f.diff(xi), slope).xreplace(names | {f: sp.Symbol("f")})

    def arrays(*arguments: str) -> dict[str, str]:
        return dict.fromkeys(arguments, "Array")

    metric = 1 / slope**2
    laplacian = printer.function(
        "laplacian_terms",
        arrays("f1", "f2", "f3"),
        printer.tuple_of("Array", 2),
        "g and M of d2/dx2 -> (g D2 + D2 g)/2 + M.",
        [
            printer.assign("metric", named(metric)),
            printer.assign("remainder", named(remainder(sp.Matrix([metric]), slope, [xi]))),
            "return metric, remainder",
        ],
    )

    derivative = sp.expand(sp.sqrt(slope) * sp.diff(trial / sp.sqrt(slope), xi) / slope)
    factor = derivative.coeff(trial.diff(xi))
    assert sp.expand(derivative - (factor * trial.diff(xi) + sp.diff(factor * trial, xi)) / 2) == 0
    momentum = printer.function(
        "momentum_factor",
        arrays("f1"),
        "Array",
        "b of d/dx -> (b D1 + D1 b)/2.",
        [f"return {printer.code(named(factor))}"],
    )

    amplitude = sp.sqrt(xi / (f * f.diff(xi)))  # turns the measure rho drho into xi dxi
    logarithmic = sp.expand(sp.diff(sp.expand_log(sp.log(amplitude), force=True), xi))
    radial = printer.function(
        "radial_amplitude",
        arrays("xi", "f", "f1", "f2"),
        printer.tuple_of("Array", 2),
        "s and ds/dxi, where s^2 rho drho = xi dxi for rho = f(xi).",
        [
            f"amplitude = np.sqrt({printer.code(named(amplitude**2))})",
            f"return amplitude, amplitude*({printer.code(named(logarithmic))})",
        ],
    )
    return printer.module(
        "Operators on one mapped axis x = f(xi), acting on sqrt(f1) psi. f1 to f3 are derivatives of f.",
        "symbolic/curvilinear.py",
        [laplacian, momentum, radial],
    )
