"""Fock matrices, energy and natural-orbital constraints. Upper indices come first in each array.

Written by `attomol generate` from symbolic/fock.py. Do not edit.
"""
# fmt: off

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


def electronic_fock(he: Array, re: Array, gne: Array, rne: Array, gee: Array, ree: Array) -> Array:
    """Fe[m, n]."""
    size = len(he)
    # he[m, l]*re[l, n]
    from_he = he @ re
    # gne[r, m, s, l]*rne[s, l, r, n]
    from_gne = gne.transpose(1, 0, 2, 3).reshape(size, -1) @ rne.transpose(2, 0, 1, 3).reshape(-1, size)
    # gee[m, l, g, i]*ree[g, i, n, l]
    from_gee = gee.reshape(size, -1) @ ree.transpose(3, 0, 1, 2).reshape(-1, size)
    return from_he + from_gne + from_gee


def nuclear_fock(hn: Array, rn: Array, gne: Array, rne: Array) -> Array:
    """Fn[p, q]."""
    size = len(hn)
    # hn[p, r]*rn[r, q]
    from_hn = hn @ rn
    # gne[p, l, r, g]*rne[r, g, q, l]
    from_gne = gne.reshape(size, -1) @ rne.transpose(3, 0, 1, 2).reshape(-1, size)
    return from_hn + from_gne


def energy(
    he: Array, re: Array, hn: Array, rn: Array, gne: Array, rne: Array, gee: Array, ree: Array
) -> float:
    """<H>."""
    # he[l, g]*re[g, l]
    from_he = he.ravel() @ re.transpose(1, 0).ravel()
    # hn[r, s]*rn[s, r]
    from_hn = hn.ravel() @ rn.transpose(1, 0).ravel()
    # gne[r, l, s, g]*rne[s, g, r, l]
    from_gne = gne.ravel() @ rne.transpose(2, 3, 0, 1).ravel()
    # gee[l, g, i, j]*ree[i, j, l, g]/2
    from_gee = 0.5*(gee.ravel() @ ree.transpose(2, 3, 0, 1).ravel())
    return float((from_he + from_hn + from_gne + from_gee).real)


def real_time_constraint(fock: Array, occupations: Array, eps: float) -> Array:
    """The Hermitian X, from F."""
    forward, backward = fock, fock.conj().T
    gap = occupations[None, :] - occupations[:, None]
    return gap*(-backward + forward)/(eps**2 + gap**2)


def imaginary_time_constraint(transition: Array, occupations: Array, eps: float) -> Array:
    """The anti-Hermitian Y, from T[a,b] = <c+_b c_a (H - <H>)>."""
    forward, backward = transition, transition.conj().T
    gap = occupations[None, :] - occupations[:, None]
    return gap*(backward + forward)/(eps**2 + gap**2)
