"""The axial grid: functions of (z, rho) times exp(i m phi), for fields along the molecular axis."""

import numpy as np

from attomol.numeric.arrays import Array
from attomol.numeric.axis import AxisMapping, axis_mapping, inside_fraction, kinetic_matrix, momentum_matrix
from attomol.numeric.grid import Grid
from attomol.numeric.layout import OrbitalLayout
from attomol.numeric.problem import GridSpec
from attomol.numeric.radial import RadialBasis

ALIGNMENT = 8  # both axes are lengthened at their ends to whole SIMD vectors


def axial_shape(along: AxisMapping, across: AxisMapping) -> tuple[int, int]:
    return -(-2 * along.points // ALIGNMENT) * ALIGNMENT, -(-across.points // ALIGNMENT) * ALIGNMENT


class AxialGrid(Grid):
    """The geometry and its operators. A solver path adds Poisson's equation and the phi functions."""

    directions = (2,)

    def __init__(
        self, spec: GridSpec, layout: OrbitalLayout, mappings: tuple[AxisMapping, AxisMapping] | None = None
    ) -> None:
        """`mappings`, for z and rho, replace those of `spec`."""
        self.spec, self.layout = spec, layout
        self.z_mapping, self.rho_mapping = mappings or (
            axis_mapping(spec, transverse=False),
            axis_mapping(spec, transverse=True),
        )
        self.shape = axial_shape(self.z_mapping, self.rho_mapping)
        self.z_nodes = np.arange(self.shape[0]) - (self.shape[0] - 1) / 2
        derivatives = self.z_mapping(self.z_nodes)
        self.z_kinetic = kinetic_matrix(derivatives, spec.stencil_order)
        self.z_momentum = momentum_matrix(derivatives, spec.stencil_order)
        self.radial = RadialBasis(self.rho_mapping, self.shape[1])
        self.radial_kinetic = {int(order): self.radial.kinetic(order) for order in np.unique(layout.orders)}

        z, widths = self.z_mapping.real()(self.z_nodes)[:2]
        unscaled = RadialBasis(self.rho_mapping.real(), self.shape[1])
        self.coordinates = (unscaled.radii[None, :], np.zeros((1, 1)), z[:, None])
        self.volumes = widths[:, None] * unscaled.areas

    def kinetic(self, functions: Array) -> Array:
        return np.array(
            [
                self.z_kinetic @ function + function @ self.radial_kinetic[order]
                for function, order in zip(functions, self.layout.orders, strict=True)
            ]
        )

    def momentum(self, functions: Array, direction: int) -> Array:
        return np.array([self.z_momentum @ function for function in functions])

    def cube_weights(self, half_side: float) -> Array:
        rho = self.coordinates[0]
        around = np.clip(1 - 4 / np.pi * np.arccos(np.minimum(half_side / rho, 1)), 0, 1)
        return inside_fraction(self.z_mapping, self.z_nodes, half_side)[:, None] * around
