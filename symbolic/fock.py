"""The energy, the Fock matrices F[a,b] = <c+_b [c_a, H]>, and the constraints that keep orbitals natural."""

import sympy as sp
from sympy.physics.secondquant import F, Fd

from attomol.symbolic import printer
from attomol.symbolic.second_quantization import DENSITIES, ELECTRONIC, NUCLEAR, expectation, hamiltonian, re

forward, backward, row, column, gap, eps = sp.symbols("forward backward row column gap eps")


def fock(a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
    return expectation(Fd(b) * (F(a) * hamiltonian() - hamiltonian() * F(a)), (a, b))


def constraint(drive: sp.Expr) -> sp.Expr:
    """K[a,b] such that drive - <[c+_b c_a, K]>, the rate of rho[a,b], vanishes while rho is diagonal."""
    a, b, _, _, i, j = ELECTRONIC
    matrix, unknown = sp.IndexedBase("K"), sp.Symbol("unknown")
    generator, excitation = matrix[i, j] * Fd(i) * F(j), Fd(b) * F(a)
    rate = drive
    for term in sp.Add.make_args(expectation(excitation * generator - generator * excitation, (a, b))):
        (density,) = (tensor for tensor in term.atoms(sp.Indexed) if tensor.base == re)
        kept, summed = sorted(density.indices, key=lambda index: index not in (a, b))
        diagonal = term.xreplace({summed: kept})
        rate -= diagonal.xreplace({re[a, a]: row, re[b, b]: column, matrix[a, b]: unknown})
    (solution,) = sp.solve(rate, unknown)
    # Equal occupations leave K free, so 1/gap is regularized.
    return sp.cancel(solution.subs(column, row + gap) * gap) * gap / (gap**2 + eps**2)


def _contraction(term: sp.Expr, free: tuple[sp.Symbol, ...]) -> str:
    """One matrix product, which is much faster than einsum on small arrays."""
    number, product = term.as_coeff_Mul()
    left, right = sorted(product.args, key=lambda tensor: tensor.base in DENSITIES.values())
    summed = [index for index in left.indices if index not in free]

    def arranged(tensor: sp.Indexed, order: list[sp.Symbol], shape: str) -> str:
        axes = [tensor.indices.index(index) for index in order]
        moved = f".transpose({', '.join(map(str, axes))})" if axes != sorted(axes) else ""
        return f"{tensor.base}{moved}{'' if free and len(axes) == 2 else shape}"

    rows, columns = (".reshape(size, -1)", ".reshape(-1, size)") if free else (".ravel()", ".ravel()")
    text = f"{arranged(left, [*free[:1], *summed], rows)} @ {arranged(right, [*summed, *free[1:]], columns)}"
    return text if number == 1 else f"{float(number)}*({text})"


def _contractions(name: str, doc: str, arguments: str, value: sp.Expr, free: tuple[sp.Symbol, ...]) -> str:
    names = arguments.split()
    body, parts = [f"size = len({names[0]})"] if free else [], []
    integrals = {
        min(names.index(str(tensor.base)) for tensor in term.atoms(sp.Indexed)): term
        for term in sp.Add.make_args(value)
    }
    assert len(integrals) == len(value.args), "equal terms were not merged"
    for position, term in sorted(integrals.items()):
        parts.append(f"from_{names[position]}")
        body += [f"# {term}", f"{parts[-1]} = {_contraction(term, free)}"]
    total = " + ".join(parts)
    body.append(f"return {total}" if free else f"return float(({total}).real)")
    return printer.function(name, dict.fromkeys(names, "Array"), "Array" if free else "float", doc, body)


def _constraint(name: str, doc: str, matrix: str, drive: sp.Expr) -> str:
    return printer.function(
        name,
        {matrix: "Array", "occupations": "Array", "eps": "float"},
        "Array",
        doc,
        [
            f"forward, backward = {matrix}, {matrix}.conj().T",
            "gap = occupations[None, :] - occupations[:, None]",
            f"return {printer.code(constraint(drive))}",
        ],
    )


def source() -> str:
    (m, n), (p, q) = ELECTRONIC[:2], NUCLEAR[:2]
    kernels = [
        _contractions("electronic_fock", "Fe[m, n].", "he re gne rne gee ree", fock(m, n), (m, n)),
        _contractions("nuclear_fock", "Fn[p, q].", "hn rn gne rne", fock(p, q), (p, q)),
        _contractions("energy", "<H>.", "he re hn rn gne rne gee ree", expectation(hamiltonian()), ()),
        # <[c+_b c_a, H]> = <c+_b [c_a, H]> + <[c+_b, H] c_a> = F[a,b] - conj(F[b,a])
        _constraint("real_time_constraint", "The Hermitian X, from F.", "fock", forward - backward),
        # In imaginary time the commutator with H becomes the anticommutator with H - <H>.
        _constraint(
            "imaginary_time_constraint",
            "The anti-Hermitian Y, from T[a,b] = <c+_b c_a (H - <H>)>.",
            "transition",
            forward + backward,
        ),
    ]
    return printer.module(
        "Fock matrices, energy and natural-orbital constraints. Upper indices come first in each array.",
        "symbolic/fock.py",
        kernels,
    )
