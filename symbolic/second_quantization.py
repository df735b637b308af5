"""Expectation values of operator products, as contractions of integrals with density matrices.

    re[m,n] = <c+_n c_m>     ree[m,l,n,g] = <c+_n c+_g c_l c_m>
    rn[p,q] = <b+_q b_p>     rne[p,m,q,n] = <b+_q b_p c+_n c_m>

Repeated indices are summed, and so is the spin of each pair (n, m) and (g, l). There is one nuclear
particle, so its statistics do not matter and Wick's theorem for fermions serves both species.
"""

import sympy as sp
from sympy.combinatorics import Permutation
from sympy.physics.secondquant import NO, F, Fd, wicks

# "Above the Fermi level" makes SymPy order operators against the true vacuum.
ELECTRONIC = sp.symbols("m n l g i j", above_fermi=True)
NUCLEAR = sp.symbols("p q r s", above_fermi=True)
he, hn, gee, gne, re, rn, ree, rne = map(sp.IndexedBase, ("he", "hn", "gee", "gne", "re", "rn", "ree", "rne"))
DENSITIES = {(0, 1): re, (1, 0): rn, (0, 2): ree, (1, 1): rne}  # by the nuclei and electrons that they count


def hamiltonian() -> sp.Expr:
    """Its summed indices leave m, n, p and q free for other operators."""
    l, g, i, j = ELECTRONIC[2:]
    r, s = NUCLEAR[2:]
    return (
        he[i, j] * Fd(i) * F(j)
        + hn[r, s] * Fd(r) * F(s)
        + gee[i, l, j, g] * Fd(i) * Fd(l) * F(g) * F(j) / 2
        + gne[r, i, s, j] * Fd(r) * F(s) * Fd(i) * F(j)
    )


def expectation(operator: sp.Expr, free: tuple[sp.Symbol, ...] = ()) -> sp.Expr:
    """Normal-order `operator` and name its density matrices. The two `free` indices share their spin."""
    terms = sp.Add.make_args(sp.expand(wicks(sp.expand(operator))))
    return sp.Add(*(_canonical(_term_value(term, free), free) for term in terms))


def _term_value(term: sp.Expr, free: tuple[sp.Symbol, ...]) -> sp.Expr:
    numbers, products = term.args_cnc()
    factor = sp.Mul(*numbers)
    (product,) = products
    ladder = [
        (isinstance(step, Fd), step.state) for step in (product if isinstance(product, NO) else products)
    ]
    for delta in sorted(factor.atoms(sp.KroneckerDelta), key=str):
        kept, summed = sorted(delta.args, key=lambda index: index not in free)
        if (kept in NUCLEAR) != (summed in NUCLEAR):
            return sp.S.Zero
        factor = factor.xreplace({delta: 1}).xreplace({summed: kept})

    # An integral conserves the spin between each bra index and its ket index.
    (integral,) = factor.atoms(sp.Indexed)
    half = len(integral.indices) // 2
    links = [set(free), *map(set, zip(integral.indices[:half], integral.indices[half:], strict=True))]
    created = sorted(
        (index for creates, index in ladder if creates), key=lambda i: (i not in NUCLEAR, i.name)
    )
    removed = []
    for index in created:
        same_spin = {index}
        for link in links * len(links):
            same_spin |= link if link & same_spin else set()
        (partner,) = (other for creates, other in ladder if not creates and other in same_spin)
        removed.append(partner)

    nested = [(True, index) for index in created] + [(False, index) for index in reversed(removed)]
    sign = Permutation([ladder.index(step) for step in nested]).signature()
    nuclei = sum(index in NUCLEAR for index in created)
    return sign * factor * DENSITIES[nuclei, len(created) - nuclei][(*removed, *created)]


def _canonical(term: sp.Expr, free: tuple[sp.Symbol, ...]) -> sp.Expr:
    """One spelling for terms that differ by the names of summed indices or by exchanging two electrons."""
    if term == 0:
        return term
    number, product = term.as_coeff_Mul()
    integral, density = sorted(product.args, key=lambda tensor: tensor.base in DENSITIES.values())

    def exchanges(tensor: sp.Indexed) -> list[sp.Indexed]:
        if tensor.base not in (gee, ree):
            return [tensor]
        return [tensor, tensor.base[tuple(tensor.indices[k] for k in (1, 0, 3, 2))]]

    spellings = []
    for first in exchanges(integral):
        unused = {False: iter(ELECTRONIC[2:]), True: iter(NUCLEAR[2:])}
        names = {index: next(unused[index in NUCLEAR]) for index in first.indices if index not in free}
        for second in exchanges(density):
            pair = (first.xreplace(names), second.xreplace(names))
            spellings.append(([index not in free for index in first.indices], str(pair), pair))
    return number * sp.Mul(*min(spellings, key=lambda spelling: spelling[:2])[2])
