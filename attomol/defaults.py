"""The numbers behind each `quality`, and how they follow the molecule and the pulse. Atomic units."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil, radians, sqrt
from typing import Any

from attomol.numeric.problem import GridSpec, Molecule, Nucleus, OrbitalCounts, estimated_distance


@dataclass(frozen=True)
class Drive:
    """Peak values of the pulse, along the axis unless called transverse, and its highest photon energy."""

    vector_potential: float
    transverse_vector_potential: float
    field: float
    quiver_radius: float
    transverse_quiver_radius: float
    photon_energy: float
    duration: float


NO_DRIVE = Drive(0, 0, 0, 0, 0, 0, 0)


@dataclass(frozen=True)
class Quality:
    spacing: float  # near a proton; it shrinks with the largest nuclear charge
    sharpness: float
    outer_spacing: float  # unless the pulse makes faster electrons than this resolves
    transverse_outer_spacing: float
    ramp_points: int
    absorber_points: int
    stencil_order: int
    step: float  # of ETDRK4 near a proton


QUALITIES = {
    "draft": Quality(0.4, 1.5, 0.8, 0.9, 12, 10, 8, 0.2),
    "standard": Quality(0.3, 2.0, 0.6, 0.75, 16, 12, 10, 0.1),
    "fine": Quality(0.13, 3.5, 0.45, 0.6, 28, 16, 12, 0.04),
}


def default_distance(nuclei: tuple[Nucleus, ...], electrons: int) -> float:
    return estimated_distance(tuple(nucleus.charge for nucleus in nuclei), electrons)


def default_orbitals(molecule: Molecule) -> OrbitalCounts:
    """The occupied shells and, where there is anything to correlate, two more sigma orbitals."""
    occupied = molecule.spins[0]
    pi = 0 if occupied <= (2 if len(molecule.nuclei) == 1 else 3) else 2 if occupied <= 7 else 4
    correlated = molecule.electrons > 1 or molecule.quantum
    sigma = max(occupied - pi, min(occupied, 3)) + 2 * correlated
    return OrbitalCounts(sigma=sigma, pi=pi, nuclear=sigma + pi if molecule.quantum else 1)


def default_grid(molecule: Molecule, drive: Drive, quality: str, given: Mapping[str, Any]) -> GridSpec:
    """`given` holds the fields that the user set. The others follow from them."""
    level, values = QUALITIES[quality], dict(given)
    choose = values.setdefault
    cartesian = choose("kind", "axial") == "cartesian"
    charge = max(nucleus.charge for nucleus in molecule.nuclei)
    spacing = choose("spacing", level.spacing / charge)
    choose("sharpness", level.sharpness)
    choose("potential", "smooth")
    choose("stencil_order", level.stencil_order)
    choose("absorber_angle", radians(25))
    choose("absorber_stretch", 4.0)
    choose("absorber_points", level.absorber_points)
    choose("transverse_absorber_points", level.absorber_points - 2)

    farthest = _nuclear_axis(molecule, drive, quality, values)
    masses = [nucleus.mass for nucleus in molecule.nuclei]
    reach = farthest * max(masses) / sum(masses)
    choose("core_length", reach + 0.5 / charge)
    choose("core_radius", 0.0)

    fastest = _fastest_electron(drive.vector_potential, drive)
    across = _fastest_electron(drive.transverse_vector_potential, drive)
    resolution = level.outer_spacing / QUALITIES["standard"].outer_spacing
    outer = choose("outer_spacing", max(spacing, min(level.outer_spacing, 2.2 * resolution / fastest)))
    choose(
        "transverse_outer_spacing",
        max(spacing, min(level.transverse_outer_spacing, 2.2 * resolution / across)),
    )
    ramp = ceil(level.ramp_points * sqrt(charge))
    choose("ramp_points", ramp)
    choose("transverse_ramp_points", ramp + 4)

    margin = 8.0 if cartesian else 14.0 if molecule.electrons > 2 else 12.0
    choose(
        "half_length",
        float(ceil(reach + margin + 2 * drive.quiver_radius + 4 * outer * bool(drive.duration))),
    )
    sideways = 2 * drive.transverse_quiver_radius + (0 if cartesian else 0.1 * drive.quiver_radius)
    choose("radius", float(ceil(margin + sideways)))
    return GridSpec(**values)


def _fastest_electron(vector_potential: float, drive: Drive) -> float:
    """The momentum after rescattering (10 Up), or after absorbing two photons."""
    return max(sqrt(5 * vector_potential**2 + 4 * drive.photon_energy), 1e-3)


def _nuclear_axis(molecule: Molecule, drive: Drive, quality: str, values: dict[str, Any]) -> float:
    """Fills in the nuclear grid, and returns the largest distance that the nuclei can have."""
    bond = default_distance(molecule.nuclei, molecule.electrons)
    momentum = 36.0
    if molecule.quantum:
        first, second = molecule.nuclei
        reduced_mass = first.mass * second.mass / (first.mass + second.mass)
        momentum = sqrt(2 * reduced_mass * first.charge * second.charge / bond)  # of a Coulomb explosion
    values.setdefault("min_distance", 0.2 if bond < 2.5 else 0.3 * bond)
    values.setdefault("max_distance", float(ceil(2 * bond + (7 if drive.duration else 3))))
    values.setdefault(
        "nuclear_spacing", min(0.25, {"draft": 2.9, "standard": 2.2, "fine": 1.8}[quality] / momentum)
    )
    values.setdefault("nuclear_absorber_points", 48)
    return values["max_distance"] if molecule.distance is None else molecule.distance


def default_step(
    molecule: Molecule, grid: GridSpec, drive: Drive, quality: str, method: str, gauge: str
) -> float:
    charge = max(nucleus.charge for nucleus in molecule.nuclei)
    step = QUALITIES[quality].step / charge**1.5
    if drive.photon_energy:
        step = min(step, 0.2 / drive.photon_energy)
    return step if method == "etdrk4" else step / 8


def default_sample_interval(drive: Drive, step: float) -> float:
    """Short enough that the spectrum reaches twice the cutoff, and resolves the carrier."""
    potential = max(drive.vector_potential, drive.transverse_vector_potential)
    highest = max(3.17 * potential**2 / 4 + 1.0, 4 * drive.photon_energy)
    return max(step, min(0.5, 1.6 / highest))
