"""Functions of an operator that is a sum over x, y and z, through the eigenvectors of each axis.

A transform is one matrix product per axis, on pieces that fit the cache. The axes are symmetric about the
origin, so even and odd parts are transformed apart, which halves the work.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from attomol.numeric.arrays import Array
from attomol.numeric.cartesian_kernels import divide_by_sum, fold_planes, unfold_planes, weighted_sum
from attomol.numeric.phi import phi_functions
from attomol.numeric.pieces import in_pieces
from attomol.numeric.slabs import Slabs

PIECE = 32768  # points that are transformed at once
NARROWEST = 192  # fewer columns than this make a slow matrix product


@dataclass(frozen=True)
class AxisModes:
    """The operator is backward @ diag(values) @ forward on folded points; both list their diagonal blocks."""

    values: Array
    forward: tuple[Array, ...]
    backward: tuple[Array, ...]
    condition: float = 1.0

    @property
    def points(self) -> int:
        return sum(len(block) for block in self.backward)


def folding(points: int) -> Array:
    """The matrix that folds an axis. Its inverse is half its transpose."""
    identity = np.eye(points // 2)
    return np.block([[identity[::-1], identity], [-identity[::-1], identity]])


def diagonalise(matrix: Array) -> AxisModes:
    fold, half = folding(len(matrix)), len(matrix) // 2
    folded = fold @ (matrix if matrix.imag.any() else matrix.real) @ fold.T / 2
    noise = 1e-12 * np.abs(folded).max()
    mixes_parity = np.abs(folded[:half, half:]).max() > noise
    blocks = [folded] if mixes_parity else [folded[:half, :half], folded[half:, half:]]
    solve = linalg.eigh if linalg.ishermitian(folded, atol=noise) else linalg.eig
    values, vectors = zip(*map(solve, blocks), strict=True)
    return AxisModes(
        values=np.concatenate(values),
        forward=tuple(np.ascontiguousarray(np.linalg.inv(block) / 2) for block in vectors),
        backward=tuple(np.ascontiguousarray(block) for block in vectors),
        condition=max(float(np.linalg.cond(block)) for block in vectors),
    )


def multiply_rows(blocks: Sequence[Array], source: Array, target: Array) -> None:
    """A block-diagonal matrix, applied along the last axis but one."""
    if blocks[0].dtype != source.dtype:  # a real matrix treats both parts of a complex number alike
        source, target = source.view(float), target.view(float)
    height, width = blocks[0].shape
    for index, block in enumerate(blocks):
        part = source[..., index * width : (index + 1) * width, :]
        np.matmul(block, part, out=target[..., index * height : (index + 1) * height, :])


def multiply_lines(blocks: Sequence[Array], source: Array, target: Array) -> None:
    """The same along the last axis."""
    source, target = source.reshape(-1, source.shape[-1]), target.reshape(-1, target.shape[-1])
    height, width = blocks[0].shape
    for index, block in enumerate(blocks):
        part = source[:, index * width : (index + 1) * width]
        np.matmul(part, block.T, out=target[:, index * height : (index + 1) * height])


class Modes:
    """Takes one function between the grid [z, y, x] and the products of the axes' modes [z, (y, x)]."""

    def __init__(self, axes: Sequence[AxisModes], slabs: Slabs) -> None:
        self.x, self.y, self.z = axes
        self.slabs, self._buffer = slabs, slabs.workspace
        self._plane_modes = len(self.y.values) * len(self.x.values)
        self.column_values = (self.y.values[:, None] + self.x.values).ravel()[slabs.share(self._plane_modes)]
        self.shape = (len(self.z.values), len(self.column_values))

    def analyse(self, values: Array, modes: Array) -> None:
        columns = self._planes_forward(values)
        self._each_column(lambda part: self._columns_forward(columns[:, part], modes[:, part]))

    def synthesise(self, modes: Array, values: Array) -> None:
        """Overwrites `modes`, which must be as many as the points."""
        self._each_column(lambda part: self._columns_backward(modes[:, part], modes[:, part]))
        self._planes_backward(modes, values)

    def solve(self, sources: Array, shift: float, solution: Array) -> None:
        """(operator + shift)^-1, without ever holding all the modes. `solution` may be `sources`."""
        columns, row_values = self._planes_forward(sources), self.z.values + shift

        def along_z(part: slice) -> None:
            modes = self._buffer("halfway", (self.shape[0], part.stop - part.start), columns.dtype)
            self._columns_forward(columns[:, part], modes)
            divide_by_sum(modes, row_values, self.column_values[part])
            self._columns_backward(modes, columns[:, part])

        self._each_column(along_z)
        self._planes_backward(columns, solution)

    def _each_column(self, task: Callable[[slice], None]) -> None:
        in_pieces(task, self.shape[1], max(PIECE // self.shape[0], NARROWEST))

    def _plane_buffers(self, values: Array) -> tuple[Array, Array]:
        halfway = (*values.shape[:2], len(self.x.values))
        return self._buffer("folded", values.shape, values.dtype), self._buffer(
            "halfway", halfway, values.dtype
        )

    def _planes_forward(self, values: Array) -> Array:
        slab = self._buffer("slab", (len(values), len(self.y.values), len(self.x.values)), values.dtype)

        def transform(part: slice) -> None:
            folded, halfway = self._plane_buffers(values[part])
            fold_planes(values[part], folded)
            multiply_lines(self.x.forward, folded, halfway)
            multiply_rows(self.y.forward, halfway, slab[part])

        in_pieces(transform, len(values), PIECE // self._plane_modes)
        return self.slabs.to_columns(slab.reshape(len(values), -1), self.z.points)

    def _planes_backward(self, columns: Array, values: Array) -> None:
        slab = self.slabs.to_slab(columns, self._plane_modes).reshape(len(values), len(self.y.values), -1)

        def transform(part: slice) -> None:
            folded, halfway = self._plane_buffers(values[part])
            multiply_rows(self.y.backward, slab[part], halfway)
            multiply_lines(self.x.backward, halfway, folded)
            unfold_planes(folded, values[part])

        in_pieces(transform, len(values), PIECE // self._plane_modes)

    def _columns_forward(self, columns: Array, modes: Array) -> None:
        folded, half = self._buffer("folded", columns.shape, columns.dtype), len(columns) // 2
        np.add(columns[half:], columns[half - 1 :: -1], out=folded[:half])
        np.subtract(columns[half:], columns[half - 1 :: -1], out=folded[half:])
        multiply_rows(self.z.forward, folded, modes)

    def _columns_backward(self, modes: Array, columns: Array) -> None:
        folded, half = self._buffer("folded", columns.shape, columns.dtype), len(columns) // 2
        multiply_rows(self.z.backward, modes, folded)
        np.add(folded[:half], folded[half:], out=columns[half:])
        np.subtract(folded[:half], folded[half:], out=columns[half - 1 :: -1])


class ModeExponential:
    """The `Exponential` of the operator that `modes` diagonalises: its phi functions are elementwise."""

    def __init__(self, modes: Modes, shape: tuple[int, ...], factor: complex) -> None:
        """Z is `factor` times that operator, and `shape` is that of a function on the grid."""
        self._modes, self._shape, self._factor = modes, shape, factor
        self._tables: dict[float, Array] = {}

    def to_basis(self, functions: Array) -> Array:
        result = np.empty((len(functions), *self._modes.shape), complex)
        for function, modes in zip(np.ascontiguousarray(functions, complex), result, strict=True):
            self._modes.analyse(function, modes)
        return result

    def combine(self, fraction: float, weights: Array, vectors: Sequence[Array]) -> Array:
        weights = np.ascontiguousarray(weights, complex)
        tables = self._phi_tables(fraction, len(weights) - 1)
        result = np.empty((len(vectors[0]), *self._shape), complex)
        modes = self._modes.slabs.new_columns(self._modes.shape, result.dtype)

        def add_up(terms: tuple[Array, ...], part: slice) -> None:
            weighted_sum(weights, tables, terms, part.start, part.stop, modes.ravel())

        for index, function in enumerate(result):
            in_pieces(partial(add_up, tuple(vector[index] for vector in vectors)), modes.size, PIECE)
            self._modes.synthesise(modes, function)
        return result

    def _phi_tables(self, fraction: float, highest: int) -> Array:
        if len(self._tables.get(fraction, ())) <= highest:
            modes = self._modes
            tables = self._tables[fraction] = np.empty((highest + 1, *modes.shape), complex)

            def fill(part: slice) -> None:
                energies = modes.z.values[part, None] + modes.column_values
                tables[:, part] = phi_functions(fraction * self._factor * energies, highest)

            in_pieces(fill, modes.shape[0], PIECE // modes.shape[1])
        return self._tables[fraction]
