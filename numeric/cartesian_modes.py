"""Functions of an operator that is a sum over x, y and z, through the eigenvectors of each axis.

A transform is one matrix product per axis, on pieces that fit the cache. The axes are symmetric about the
origin, so even and odd parts are transformed apart, which halves the work.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from attomol.numeric.arrays import Array
from attomol.numeric.cartesian_kernels import divide_by_sum, fold_planes, unfold_planes, weighted_sum
from attomol.numeric.phi import phi_functions
from attomol.numeric.slabs import Slabs

PIECE = 16384  # points that are transformed at once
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


def pieces(count: int, size: int) -> Iterator[slice]:
    """Nearly equal ranges of about `size`."""
    number = max(round(count / max(size, 1)), 1)
    return (slice(count * index // number, count * (index + 1) // number) for index in range(number))


class Modes:
    """Takes one function between the grid [z, y, x] and the products of the axes' modes [z, (y, x)]."""

    def __init__(self, axes: Sequence[AxisModes], slabs: Slabs) -> None:
        self.x, self.y, self.z = axes
        self.slabs = slabs
        self.plane_modes = len(self.y.values) * len(self.x.values)
        self.column_values = (self.y.values[:, None] + self.x.values).ravel()[slabs.share(self.plane_modes)]
        self.shape = (len(self.z.values), len(self.column_values))
        self._buffers: dict[tuple[int, str], Array] = {}

    def analyse(self, values: Array, modes: Array) -> None:
        columns = self._planes_forward(values)
        for part in self._column_pieces():
            self._columns_forward(columns[:, part], modes[:, part])

    def synthesise(self, modes: Array, values: Array) -> None:
        """Overwrites `modes`, which must be as many as the points."""
        for part in self._column_pieces():
            self._columns_backward(modes[:, part], modes[:, part])
        self._planes_backward(modes, values)

    def solve(self, sources: Array, shift: float, solution: Array) -> None:
        """(operator + shift)^-1, without ever holding all the modes."""
        columns = self._planes_forward(sources)
        for part in self._column_pieces():
            modes = self.buffer(1, (self.shape[0], part.stop - part.start), columns)
            self._columns_forward(columns[:, part], modes)
            divide_by_sum(modes, self.z.values + shift, self.column_values[part])
            self._columns_backward(modes, columns[:, part])
        self._planes_backward(columns, solution)

    def buffer(self, slot: int, shape: tuple[int, ...], like: Array) -> Array:
        """Work space that lasts, because fresh memory costs more than the pass that fills it."""
        key, size = (slot, like.dtype.char), int(np.prod(shape))
        if key not in self._buffers or len(self._buffers[key]) < size:
            self._buffers[key] = np.empty(size, like.dtype)
        return self._buffers[key][:size].reshape(shape)

    def _column_pieces(self) -> Iterator[slice]:
        return pieces(self.shape[1], max(PIECE // self.shape[0], NARROWEST))

    def _planes_forward(self, values: Array) -> Array:
        modes_y, modes_x = len(self.y.values), len(self.x.values)
        slab = self.buffer(2, (len(values), modes_y, modes_x), values)
        for part in pieces(len(values), PIECE // self.plane_modes):
            folded = self.buffer(0, values[part].shape, values)
            halfway = self.buffer(1, (*folded.shape[:2], modes_x), values)
            fold_planes(values[part], folded)
            multiply_lines(self.x.forward, folded, halfway)
            multiply_rows(self.y.forward, halfway, slab[part])
        return self.slabs.to_columns(slab.reshape(len(values), -1), self.z.points)

    def _planes_backward(self, columns: Array, values: Array) -> None:
        slab = self.slabs.to_slab(columns, self.plane_modes).reshape(len(values), len(self.y.values), -1)
        for part in pieces(len(values), PIECE // self.plane_modes):
            folded = self.buffer(0, values[part].shape, values)
            halfway = self.buffer(1, (*folded.shape[:2], slab.shape[2]), values)
            multiply_rows(self.y.backward, slab[part], halfway)
            multiply_lines(self.x.backward, halfway, folded)
            unfold_planes(folded, values[part])

    def _columns_forward(self, columns: Array, modes: Array) -> None:
        folded, half = self.buffer(0, columns.shape, columns), len(columns) // 2
        np.add(columns[half:], columns[half - 1 :: -1], out=folded[:half])
        np.subtract(columns[half:], columns[half - 1 :: -1], out=folded[half:])
        multiply_rows(self.z.forward, folded, modes)

    def _columns_backward(self, modes: Array, columns: Array) -> None:
        folded, half = self.buffer(0, columns.shape, columns), len(columns) // 2
        multiply_rows(self.z.backward, modes, folded)
        np.add(folded[:half], folded[half:], out=columns[half:])
        np.subtract(folded[:half], folded[half:], out=columns[half - 1 :: -1])


class ModeExponential:
    """The `Exponential` of the operator that `modes` diagonalises: its phi functions are elementwise."""

    def __init__(self, modes: Modes, shape: tuple[int, ...], factor: complex) -> None:
        """Z is `factor` times that operator, and `shape` is that of a function on the grid."""
        self._modes, self._shape, self._factor = modes, shape, factor
        self._tables: dict[float, list[Array]] = {}

    def to_basis(self, functions: Array) -> Array:
        result = np.empty((len(functions), *self._modes.shape), complex)
        for function, modes in zip(np.ascontiguousarray(functions, complex), result, strict=True):
            self._modes.analyse(function, modes)
        return result

    def combine(self, fraction: float, weights: Array, vectors: Sequence[Array]) -> Array:
        tables = self._phi_tables(fraction, len(weights) - 1)
        result = np.empty((len(vectors[0]), *self._shape), complex)
        modes = self._modes.buffer(2, self._modes.shape, result)
        for index, function in enumerate(result):
            flat = tuple(vector[index].ravel() for vector in vectors)
            weighted_sum(np.ascontiguousarray(weights, float), tables, flat, modes.ravel())
            self._modes.synthesise(modes, function)
        return result

    def _phi_tables(self, fraction: float, highest: int) -> tuple[Array, ...]:
        if len(self._tables.get(fraction, ())) <= highest:
            modes = self._modes
            tables = np.empty((highest + 1, *modes.shape), complex)
            for part in pieces(modes.shape[0], PIECE // modes.shape[1]):
                energies = modes.z.values[part, None] + modes.column_values
                tables[:, part] = phi_functions(fraction * self._factor * energies, highest)
            self._tables[fraction] = [table.ravel() for table in tables]
        return tuple(self._tables[fraction][: highest + 1])
