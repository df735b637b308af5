"""The transformed Laplacian for a general mapping, from the derivatives of its Jacobian matrix."""

from collections.abc import Iterator

import sympy as sp

from attomol.symbolic import printer

A = sp.MatrixSymbol("a", 3, 3)
s, t = sp.symbols("s t")  # steps along xi_i and xi_j
STEPS = {"i": (s,), "j": (t,), "ij": (s, t)}


def _at_point(expression: sp.Expr, *steps: sp.Symbol) -> sp.Expr:
    for step in steps:
        expression = expression.diff(step).doit()
    return expression.subs({s: 0, t: 0}).doit().expand()


def _matrix_code(matrix: sp.Expr) -> str:
    """For stacks of matrices."""
    if isinstance(matrix, sp.MatAdd):
        return " + ".join(sorted(map(_matrix_code, matrix.args))).replace("+ -", "- ")
    if isinstance(matrix, sp.MatMul):
        number, factors = matrix.as_coeff_matrices()
        return {1: "", -1: "-"}[number] + " @ ".join(map(_matrix_code, factors))
    if isinstance(matrix, sp.Transpose):
        return f"{_matrix_code(matrix.arg)}.mT"
    return str(matrix)


def _local(name: str) -> sp.MatrixExpr:
    """A matrix near a point, to first order in each step."""
    base, along_i, along_j, mixed = (sp.MatrixSymbol(name + end, 3, 3) for end in ("", "_i", "_j", "_ij"))
    return base + s * along_i + t * along_j + s * t * mixed


def _inverse_derivatives() -> Iterator[str]:
    """inverse @ a is constant. Each derivative of that product holds one new derivative of the inverse."""
    for end, steps in STEPS.items():
        new = sp.MatrixSymbol(f"inverse_{end}", 3, 3)
        known = (_at_point(_local("inverse") * _local("a"), *steps) - new * A).doit()
        yield f"{new} = -({_matrix_code(known)}) @ inverse"


def remainder_term() -> sp.Expr:
    """The (i, j) term of M: what the transformed Laplacian exceeds its symmetric part by, on a constant."""
    g, logarithm = sp.Function("g")(s, t), sp.Function("logarithm")(s, t)
    root = sp.exp(logarithm / 2)
    term = sp.expand(sp.diff(root**2 * g * sp.diff(1 / root, t), s) / root - g.diff(s, t) / 2)
    names = {g: sp.Symbol("metric[..., i, j]"), g.diff(s): sp.Symbol("g_i"), g.diff(s, t): sp.Symbol("g_ij")}
    for end, steps in STEPS.items():
        names[logarithm.diff(*steps)] = sp.Symbol(f"log_{end}")
    return term.xreplace(names)


def _laplacian_terms() -> str:
    jacobian, local_inverse = _local("a"), _local("inverse")
    metric = local_inverse * local_inverse.T
    # Jacobi's formula: the derivative of log det a is the trace of inverse @ (the derivative of a).
    along_i, along_j = (local_inverse * jacobian.diff(step).doit() for step in (s, t))
    loop = [
        "a_i, a_j, a_ij = second[i], second[j], third[i, j]",
        *_inverse_derivatives(),
        f"g_i = ({_matrix_code(_at_point(metric, s))})[..., i, j]",
        f"g_ij = ({_matrix_code(_at_point(metric, s, t))})[..., i, j]",
        f"log_i = np.linalg.trace({_matrix_code(_at_point(along_i))})",
        f"log_j = np.linalg.trace({_matrix_code(_at_point(along_j))})",
        f"log_ij = np.linalg.trace({_matrix_code(_at_point(along_j, s))})",
        printer.assign("remainder", sp.Symbol("remainder") + remainder_term()),
    ]
    return printer.function(
        "metric_terms",
        dict.fromkeys(("first", "second", "third"), "Array"),
        printer.tuple_of("Array", 3),
        "b, g and M. first[..., k, l] is dr_k/dxi_l; second[i] and third[i, j] are its derivatives.",
        [
            "inverse = np.linalg.inv(first)",
            f"metric = {_matrix_code(_at_point(metric))}",
            "remainder = np.zeros_like(metric[..., 0, 0])",
            "for i, j in np.ndindex(3, 3):",
            *(printer.INDENT + line for line in loop),
            "return inverse, metric, remainder",
        ],
    )


def _chain_rule() -> str:
    steps = sp.symbols("i j l")
    inner, outer = sp.Function("u")(*steps), sp.Function("f")
    values, arguments = [], ["f1", "f2", "f3"]
    subsets = [(2,), (0,), (1,), (0, 2), (1, 2), (0, 1), (0, 1, 2)]
    names = {inner.diff(*(steps[n] for n in by)): "u_" + "".join(str(steps[n]) for n in by) for by in subsets}
    arguments += names.values()
    names |= {outer(inner).diff(inner, n): f"f{n}" for n in (1, 2, 3)}
    for by in (steps[2:], steps[::2], steps):
        value = outer(inner).diff(*by)
        values.append(value.xreplace({term: sp.Symbol(name) for term, name in names.items()}))
    return printer.function(
        "chain_rule",
        dict.fromkeys(arguments, "Array"),
        printer.tuple_of("Array", 3),
        "The derivatives of f(u) by l, by i and l, and by i, j and l, from those of f and of u.",
        [*map(printer.assign, ("first", "second", "third"), values), "return first, second, third"],
    )


def source() -> str:
    return printer.module(
        "Laplacian -> (g_ij d_i d_j + d_i d_j g_ij)/2 + M, d/dr_k -> (b_jk d_j + d_j b_jk)/2.",
        "symbolic/metric.py",
        [_laplacian_terms(), _chain_rule()],
    )
