"""The three-dimensional grid: a product of three mapped axes, for fields in any direction.

Functions are indexed [z, y, x], so direction d (0 for x) is array axis -1 - d. `CartesianGeometry` holds the
points and the operators of each axis. `CartesianGrid` adds the fast solvers.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from attomol.numeric.arrays import Array, as_vector
from attomol.numeric.axis import axis_mapping, inside_fraction, kinetic_matrix, momentum_matrix
from attomol.numeric.cartesian_kernels import apply_bands
from attomol.numeric.cartesian_modes import ModeExponential, Modes, diagonalise
from attomol.numeric.cartesian_poisson import poisson_modes
from attomol.numeric.grid import Grid
from attomol.numeric.layout import OrbitalLayout
from attomol.numeric.one_body import Exponential, OneBody
from attomol.numeric.problem import ComputationError, GridSpec
from attomol.numeric.slabs import Slabs

WORST_CONDITION = 1e15  # of the three-dimensional eigenbasis


class CartesianGeometry(Grid):
    """Everything but the solvers. The lists run over x, y, z, and describe whole axes."""

    directions = (0, 1, 2)

    def __init__(self, spec: GridSpec, layout: OrbitalLayout, slabs: Slabs | None = None) -> None:
        self.spec, self.layout, self.slabs = spec, layout, slabs or Slabs()
        self.mappings = [axis_mapping(spec, transverse=direction < 2) for direction in self.directions]
        scaled = [mapping(mapping.nodes()) for mapping in self.mappings]
        self.kinetic_matrices = [kinetic_matrix(axis, spec.stencil_order) for axis in scaled]
        self.momentum_matrices = [momentum_matrix(axis, spec.stencil_order) for axis in scaled]
        real = [mapping.real()(mapping.nodes()) for mapping in self.mappings]
        self.positions = [axis[0] for axis in real]
        self.widths = [axis[1] for axis in real]
        self.plane_count = len(self.positions[2])
        self.planes = self.slabs.share(self.plane_count)  # those that this process holds
        self.coordinates = self.spread(self.positions)
        self.shape = np.broadcast_shapes(*(axis.shape for axis in self.coordinates))

    def spread(self, lines: list[Array]) -> tuple[Array, Array, Array]:
        """Values along the whole x, y and z axes, as arrays that broadcast to `shape`."""
        return lines[0][None, None, :], lines[1][None, :, None], lines[2][self.planes, None, None]

    @cached_property
    def volumes(self) -> Array:  # type: ignore[override]
        x, y, z = self.spread(self.widths)
        return x * y * z

    def cube_weights(self, half_side: float) -> Array:
        x, y, z = self.spread([inside_fraction(axis, axis.nodes(), half_side) for axis in self.mappings])
        return x * y * z

    def axis_operator(self, operator: OneBody, direction: int) -> sparse.csr_array:
        """The terms of `operator` along one axis. Its constant goes with z."""
        potential = (
            operator.slope[direction] * self.positions[direction] + (direction == 2) * operator.constant
        )
        return sparse.csr_array(
            operator.inverse_mass * self.kinetic_matrices[direction]
            + operator.velocity[direction] * self.momentum_matrices[direction]
            + sparse.diags_array(potential)
        )

    def total(self, partial: Array) -> Array:
        return self.slabs.total(partial)


class CartesianGrid(CartesianGeometry):
    def __init__(self, spec: GridSpec, layout: OrbitalLayout, slabs: Slabs | None = None) -> None:
        super().__init__(spec, layout, slabs)
        self._reach = spec.stencil_order // 2
        self._kinetic_bands = [self._bands(matrix) for matrix in self.kinetic_matrices]
        self._momentum_bands = [self._bands(matrix) for matrix in self.momentum_matrices]

    def kinetic(self, functions: Array) -> Array:
        return self.apply(OneBody(inverse_mass=1.0), functions)

    def momentum(self, functions: Array, direction: int) -> Array:
        return self.apply(OneBody(velocity=as_vector(np.eye(3)[direction])), functions)

    def apply(self, operator: OneBody, functions: Array) -> Array:
        bands = []
        for d in self.directions:
            band = (
                operator.inverse_mass * self._kinetic_bands[d]
                + operator.velocity[d] * self._momentum_bands[d]
            )
            band[0, self._reach] += operator.slope[d] * self.positions[d] + (d == 2) * operator.constant
            bands.append(band)
        bands = [np.repeat(bands[0], 2, axis=2), bands[1], np.ascontiguousarray(bands[2][:, :, self.planes])]
        active = tuple(bool(operator.inverse_mass or velocity) for velocity in operator.velocity)
        offsets = tuple(range(-self._reach, self._reach + 1))
        result = np.empty(functions.shape, complex)
        for function, out in zip(np.ascontiguousarray(functions, complex), result, strict=True):
            values, first = self.slabs.with_halo(function, self.plane_count, self._reach * active[2])
            apply_bands(values.view(float), first, offsets, active, *bands, out.view(float))
        return result

    def coulomb(self, densities: Array, order: int) -> Array:
        potentials = np.empty(densities.shape)
        for density, potential in zip(np.ascontiguousarray(densities), potentials, strict=True):
            self._poisson_modes.solve(density, 0.0, potential)
        return potentials

    def precondition(self, functions: Array, shifts: Array) -> Array:
        result = np.empty(functions.shape, complex)
        for function, shift, out in zip(
            np.ascontiguousarray(functions, complex), shifts, result, strict=True
        ):
            self._kinetic_modes.solve(function, float(shift), out)
        return result

    def exponential(self, operator: OneBody, step: float) -> Exponential:
        if operator == OneBody(inverse_mass=operator.inverse_mass):
            return ModeExponential(self._kinetic_modes, self.shape, -1j * step * operator.inverse_mass)
        return ModeExponential(self._modes(operator), self.shape, -1j * step)

    @cached_property
    def _kinetic_modes(self) -> Modes:
        return self._modes(OneBody(inverse_mass=1.0))

    @cached_property
    def _poisson_modes(self) -> Modes:
        across, along = (poisson_modes(mapping, self.spec.stencil_order) for mapping in self.mappings[1:])
        return Modes((across, across, along), self.slabs)

    def _modes(self, operator: OneBody) -> Modes:
        axes = [diagonalise(self.axis_operator(operator, d).toarray()) for d in self.directions]
        condition = float(np.prod([axis.condition for axis in axes]))
        if not condition < WORST_CONDITION:
            raise ComputationError(
                f"The absorber makes the grid's eigenvectors nearly parallel (condition number {condition:.0e}, "
                f"limit {WORST_CONDITION:.0e}), so the fast solver would lose its accuracy. Lower "
                "grid.absorber_angle, grid.absorber_points or grid.transverse_absorber_points, "
                'or set propagation.solver = "sparse".'
            )
        return Modes(axes, self.slabs)

    def _bands(self, matrix: sparse.csr_array) -> Array:
        """[real or imaginary part, offset, row], zero where the stencil leaves the grid."""
        entries = matrix.tocoo()
        bands = np.zeros((2, 2 * self._reach + 1, matrix.shape[0]))
        bands[:, entries.col - entries.row + self._reach, entries.row] = entries.data.real, entries.data.imag
        return bands
