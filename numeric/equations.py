"""The TD-MCSCF equations of motion, for any number of electrons, on any grid.

For the electronic and the nuclear orbitals alike, with G the mean-field force and F its Fock matrix:

    i dpsi_i/dt = h psi_i + G_m inv(rho)[m,i] - psi_j (F inv(rho) - X)[j,i]
    i dC/dt     = (H - X - <H>) C

Overlaps run over the grid alone, and h enters F and H by its Hermitian part. The orbitals then lose norm to
the absorber but count as orthonormal together with what they lost, so the ion survives its electron.
inv(rho) is regularized, and acts only on the correlated part of the attraction: the mean part is added to h,
or a nearly empty orbital would lose its binding.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from attomol.generated import fock
from attomol.numeric.arrays import Array, hermitian_part
from attomol.numeric.ci import Densities, Hamiltonian, Holes
from attomol.numeric.grid import GridIntegrals, MeanField
from attomol.numeric.lanes import kernel
from attomol.numeric.mass_polarization import MassPolarization
from attomol.numeric.model import Model, Operators
from attomol.numeric.one_body import OneBody


class Parts(NamedTuple):
    """A wave function, or its rate of change."""

    ci: Array
    electronic: Array
    nuclear: Array


@dataclass(frozen=True)
class Integrals:
    """The Hamiltonian in the current orbitals, with V(r, R) = u_k(r) (final_weights[k] + table[k, R])."""

    hamiltonian: Hamiltonian
    grid: GridIntegrals
    nuclear: Array  # [Q, k]: the sums of table[k] times the nuclear pair density Q
    polarization: MassPolarization | None


def compute_integrals(model: Model, electronic: Array, nuclear: Array, operators: Operators) -> Integrals:
    layout, nuclear_grid, interacting = model.layout, model.nuclear_grid, model.ci_space.electrons > 1
    m, p = layout.orbital_count, len(nuclear)
    on_grid = model.grid.integrals(electronic, operators.electronic, repulsion=interacting)
    hn, nuclear_pairs = nuclear_grid.integrals(nuclear, operators.nuclear)

    he = layout.orbital_matrix(hermitian_part(on_grid.one_body))
    he += (layout.products @ (on_grid.attraction @ nuclear_grid.final_weights)).reshape(m, m)
    gne = nuclear_grid.layout.products @ (nuclear_pairs @ on_grid.attraction.T @ layout.products.T)
    gne = gne.reshape(p, p, m, m).transpose(0, 2, 1, 3).copy()
    gee = layout.repulsion_integrals(on_grid.repulsion)
    polarization = None
    if model.problem.molecule.mass_polarization and interacting:
        polarization = MassPolarization(model.grid, electronic, operators.electronic, model.frame.total_mass)
        gee += polarization.integrals()
    return Integrals(Hamiltonian(he, hermitian_part(hn), gne, gee), on_grid, nuclear_pairs, polarization)


def energy(model: Model, h: Hamiltonian, d: Densities) -> float:
    return (
        fock.energy(h.he, d.re, h.hn, d.rn, h.gne, d.rne, h.gee, d.ree) + model.nuclear_grid.final_repulsion
    )


@kernel
def regularized_inverse(density: Array, eps: float) -> Array:
    if not np.isfinite(density).all():  # a step that blew up is dealt with once it has ended
        return density
    occupations, vectors = np.linalg.eigh(density)
    return (vectors / (occupations + eps * np.exp(-np.abs(occupations) / eps))) @ vectors.conj().T


class Pull(NamedTuple):
    """How the other species attracts one species' orbitals, in the terms of `MeanField`."""

    mean: Array
    mean_matrix: Array  # of that mean potential
    attraction: Array


def attraction_fields(model: Model, integrals: Integrals, d: Densities) -> tuple[Pull, Pull]:
    """The pull on the electrons, and that on the nuclei."""
    e, n = model.layout, model.nuclear_grid.layout
    on_e, on_n = integrals.grid.attraction, integrals.nuclear
    by_species = d.correlated.transpose(0, 2, 1, 3).reshape(d.rn.size, d.re.size)
    correlated = (n.weights @ (by_species @ e.weights.T)).real.copy()
    mean_e, mean_n = (n.weights @ d.rn.ravel()).real @ on_n, (e.weights @ d.re.ravel()).real @ on_e
    return (
        Pull(mean_e, (e.products @ (on_e @ mean_e)).reshape(d.re.shape), correlated.T @ on_n),
        Pull(mean_n, (n.products @ (on_n @ mean_n)).reshape(d.rn.shape), correlated @ on_e),
    )


def electronic_rates(
    model: Model,
    functions: Array,
    operator: OneBody,
    integrals: Integrals,
    d: Densities,
    pull: Pull,
    x: Array | float,
) -> tuple[Array, Array]:
    """df/dt with `operator` for h, and the matrix F inv(rho) - X that mixes the functions."""
    layout, h = model.layout, integrals.hamiltonian
    forces = fock.electronic_fock(0 * h.he, d.re, h.gne, d.correlated, h.gee, d.ree)
    density, mean_h, forces = layout.function_matrix(np.array((d.re, h.he + pull.mean_matrix, forces)))
    inverse = regularized_inverse(density, model.problem.propagation.regularization)
    field = MeanField(
        repulsion=layout.repulsion_weights(d.ree),
        attraction=pull.attraction,
        mean=model.nuclear_grid.final_weights + pull.mean,
        inverse=inverse / layout.degeneracy[:, None],
        mixing=mean_h + forces @ inverse - x,
    )
    rates = model.grid.orbital_rates(functions, operator, integrals.grid, field)
    if integrals.polarization:
        rates += integrals.polarization.orbital_rates(d.ree, field.inverse)
    return rates, field.mixing


def nuclear_rates(
    model: Model,
    orbitals: Array,
    operator: OneBody,
    h: Hamiltonian,
    d: Densities,
    pull: Pull,
    x: Array | float,
) -> tuple[Array, Array]:
    """The same for the nuclear orbitals. On a grid of one point the only orbital cannot change."""
    if orbitals.size == 1:
        return np.zeros_like(orbitals), np.zeros_like(orbitals)
    forces = fock.nuclear_fock(0 * h.hn, d.rn, h.gne, d.correlated)
    inverse = regularized_inverse(d.rn, model.problem.propagation.regularization)
    mixing = h.hn + pull.mean_matrix + forces @ inverse - x
    return model.nuclear_grid.orbital_rates(
        orbitals, operator, pull.attraction, pull.mean, inverse, mixing
    ), mixing


def natural_constraints(
    model: Model, h: Hamiltonian, holes: Holes, d: Densities, imaginary: bool
) -> tuple[Array, Array]:
    """X, or Y in imaginary time, between functions and between nuclear orbitals. Both rho stay diagonal."""
    solve: Callable[[Array, Array, float], Array]
    if imaginary:
        space, solve = model.ci_space, fock.imaginary_time_constraint
        electronic, nuclear = space.transition_densities(holes, space.holes(shifted_action(model, h, holes)))
    else:
        solve = fock.real_time_constraint
        electronic = fock.electronic_fock(h.he, d.re, h.gne, d.rne, h.gee, d.ree)
        nuclear = fock.nuclear_fock(h.hn, d.rn, h.gne, d.rne)
    fold, eps = model.layout.function_matrix, model.problem.propagation.constraint_regularization
    return solve(fold(electronic), fold(d.re).diagonal().real, eps), solve(nuclear, d.rn.diagonal().real, eps)


def shifted_action(model: Model, h: Hamiltonian, holes: Holes) -> Array:
    """(H - <H>) C. Without the shift C would spin at the total energy, which costs accuracy."""
    action = model.ci_space.apply(h, holes)
    return action - np.vdot(holes.ci, action).real / np.vdot(holes.ci, holes.ci).real * holes.ci


@kernel
def absorbed_rate(absorbed: Array, one_body: Array, mixing: Array) -> Array:
    """The rate of 1 - S, which is the overlap of what the electronic functions have lost."""
    half = 1j * (one_body + absorbed @ mixing)
    return half + half.conj().T


class Evaluation(NamedTuple):
    rates: Parts
    electronic_mixing: Array  # F inv(rho) - X: what has left the grid is mixed by these too
    nuclear_mixing: Array
    one_body: Array  # <a|h|b> between functions; its anti-Hermitian part is the flux into the absorber


def evaluate(
    model: Model, parts: Parts, operators: Operators, stiff: Operators, *, imaginary: bool = False
) -> Evaluation:
    """The time derivative, less the terms -i stiff psi, which an exponential integrator takes exactly.

    Imaginary time, t = -i tau, has the same equations but for the constraint.
    """
    integrals = compute_integrals(model, parts.electronic, parts.nuclear, operators)
    h, holes = integrals.hamiltonian, model.ci_space.holes(parts.ci)
    d = model.ci_space.densities(holes)
    xe: Array | float = 0.0
    xn: Array | float = 0.0
    constrained = h
    if model.problem.propagation.constraint == "natural":
        xe, xn = natural_constraints(model, h, holes, d, imaginary)
        constrained = Hamiltonian(h.he - model.layout.orbital_matrix(xe), h.hn - xn, h.gne, h.gee)
    ci = -1j * shifted_action(model, constrained, holes)
    on_electrons, on_nuclei = attraction_fields(model, integrals, d)
    rest_n, rest_e = operators.nuclear - stiff.nuclear, operators.electronic - stiff.electronic
    nuclear, mixing_n = nuclear_rates(model, parts.nuclear, rest_n, h, d, on_nuclei, xn)
    electronic, mixing_e = electronic_rates(model, parts.electronic, rest_e, integrals, d, on_electrons, xe)
    return Evaluation(Parts(ci, electronic, nuclear), mixing_e, mixing_n, integrals.grid.one_body)
