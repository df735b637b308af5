"""Functions of an operator that is banded along z and diagonal in a basis across it.

Every such function used here is a sum of shifted inverses: the preconditioner, and the phi functions through
`pade_fractions`. The cost grows only linearly with the length of the box.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numba
import numpy as np

from attomol.numeric import banded
from attomol.numeric.arrays import Array
from attomol.numeric.banded import CELL
from attomol.numeric.lanes import LANES, aligned_empty, fill, kernel, load, parallel_kernel, store
from attomol.numeric.phi import pade_fractions

MAX_VECTORS = 5  # ETDRK4 combines the state and four rates
ROWS = 64  # per matrix product: they fit the first-level cache
AT_INFINITY, POLES, RESIDUES = pade_fractions(2)


@dataclass(frozen=True)
class TransverseBasis:
    """Eigenvectors across z, for consecutive groups of functions that share them."""

    bounds: Array  # group g holds the functions bounds[g]..bounds[g + 1] - 1
    eigenvalues: Array  # [group, mode]
    forward: Array  # [function]: real matrices from interleaved complex numbers to `banded`'s layout
    backward: Array

    @classmethod
    def of(cls, counts: Sequence[int], eigenvalues: Array, eigenvectors: Array) -> "TransverseBasis":
        forward = [
            real_form(np.linalg.inv(vectors).T)[:, _lane_order(len(vectors))] for vectors in eigenvectors
        ]
        backward = [real_form(vectors.T)[_lane_order(len(vectors))] for vectors in eigenvectors]
        return cls(
            np.cumsum([0, *counts]),
            eigenvalues,
            np.ascontiguousarray(np.repeat(forward, counts, axis=0)),
            np.ascontiguousarray(np.repeat(backward, counts, axis=0)),
        )

    def to_basis(self, functions: Array) -> Array:
        count, size, modes = functions.shape
        result = aligned_empty((count, size, 2 * modes))
        _transform(np.ascontiguousarray(functions).view(float), self.forward, result)
        return result


def real_form(matrix: Array) -> Array:
    """The real matrix that does to interleaved real and imaginary parts what `@ matrix` does to a row."""
    result = np.empty((len(matrix), 2, matrix.shape[1]), dtype=complex)
    result[:, 0], result[:, 1] = matrix, 1j * matrix
    return result.view(float).reshape(2 * len(matrix), -1)


def _lane_order(modes: int) -> Array:
    return np.arange(2 * modes).reshape(-1, LANES, 2).transpose(0, 2, 1).ravel()


class ShiftedInverses:
    """(rows + shifts[term, group, mode])^-1, factored once."""

    def __init__(self, basis: TransverseBasis, rows: Array, shifts: Array, bounds: Array) -> None:
        terms, groups, modes = shifts.shape
        self._basis, self._bounds = basis, bounds
        self._factors = aligned_empty((modes // LANES, terms, groups, *rows.shape, 2, LANES))
        _factor_all(rows, shifts.astype(complex), self._factors)

    def apply(self, weights: Array, vectors: Sequence[Array]) -> Array:
        """The sum of weights[term, j] inverse[term] vectors[j]; a last row weights the vectors themselves."""
        count, size, width = vectors[0].shape
        padded = (*vectors, *[vectors[0]] * (MAX_VECTORS - len(vectors)))  # one length, one compilation
        solutions = aligned_empty((len(weights) - 1, count, size, width // CELL, 2, LANES))
        result = aligned_empty((count, size, width // 2), complex)
        _solve_all(self._factors, self._bounds, weights, padded, solutions)
        _sum_and_transform(solutions, weights[-1], padded, self._basis.backward, result.view(float))
        return result


class RationalExponential:
    """The phi functions of -i step (rows + eigenvalues)."""

    def __init__(self, basis: TransverseBasis, rows: Array, eigenvalues: Array, step: complex) -> None:
        self._basis, self._rows, self._eigenvalues, self._step = basis, rows, eigenvalues, step
        self._by_fraction: dict[float, tuple[ShiftedInverses, Array]] = {}

    def to_basis(self, functions: Array) -> Array:
        return self._basis.to_basis(functions)

    def combine(self, fraction: float, weights: Array, vectors: Sequence[Array]) -> Array:
        if fraction not in self._by_fraction:
            scale = -1j * self._step * fraction
            shifts = self._eigenvalues - (POLES / scale)[:, None, None]
            terms = np.zeros((len(POLES) + 1, 4), dtype=complex)
            terms[:-1] = (RESIDUES / scale)[:, None] / POLES[:, None] ** np.arange(4)
            terms[-1, 0] = AT_INFINITY
            self._by_fraction[fraction] = (
                ShiftedInverses(self._basis, self._rows, shifts, self._basis.bounds),
                terms,
            )
        inverses, terms = self._by_fraction[fraction]
        return inverses.apply(terms[:, : len(weights)] @ weights, vectors)


@parallel_kernel
def _transform(functions: Array, matrices: Array, result: Array) -> None:
    count, size = functions.shape[:2]
    pieces = -(-size // ROWS)
    for item in numba.prange(count * pieces):
        piece, a = divmod(np.int64(item), count)
        low, high = piece * size // pieces, (piece + 1) * size // pieces
        np.dot(functions[a, low:high], matrices[a], result[a, low:high])


@parallel_kernel
def _factor_all(rows: Array, shifts: Array, factors: Array) -> None:
    blocks, terms, groups = factors.shape[:3]
    for item in numba.prange(blocks * terms):
        block, term = divmod(np.int64(item), terms)
        for group in range(groups):
            banded.factor(rows, shifts[term, group, block * LANES :], factors[block, term, group])


@kernel
def _accumulate(
    weight: complex, source: Array, start: int, target: Array, at: int, cells: int, stride: int
) -> None:
    a, b = fill(weight.real), fill(weight.imag)
    for offset in range(0, cells * stride, stride):
        c, d = load(source, start + offset), load(source, start + offset + LANES)
        store(target, at + offset, load(target, at + offset) + a * c - b * d)
        store(target, at + offset + LANES, load(target, at + offset + LANES) + a * d + b * c)


@kernel
def _gather(weights: Array, vectors: tuple[Array, ...], block: int, target: Array) -> None:
    count, size, width = vectors[0].shape
    for row in range(0, count * size, LANES):
        at, cells = row * width + block * CELL, min(LANES, count * size - row)
        for offset in range(at, at + cells * width, width):
            store(target, offset, fill(0.0))
            store(target, offset + LANES, fill(0.0))
        for j in range(len(weights)):
            if weights[j] != 0:
                _accumulate(weights[j], vectors[j], at, target, at, cells, width)


@parallel_kernel
def _solve_all(
    factors: Array, bounds: Array, weights: Array, vectors: tuple[Array, ...], solutions: Array
) -> None:
    blocks, terms, groups = factors.shape[:3]
    for item in numba.prange(blocks * terms):
        block, term = divmod(np.int64(item), terms)
        _gather(weights[term], vectors, block, solutions[term])
        for group in range(groups):
            banded.solve(
                factors[block, term, group], solutions[term], block, bounds[group], bounds[group + 1]
            )


@parallel_kernel
def _sum_and_transform(
    solutions: Array, weights: Array, vectors: tuple[Array, ...], matrices: Array, result: Array
) -> None:
    count, size, width = result.shape
    pieces = -(-size // ROWS)
    for item in numba.prange(count * pieces):
        piece, a = divmod(np.int64(item), count)
        low, high = piece * size // pieces, (piece + 1) * size // pieces
        at, cells = (a * size + low) * width, (high - low) * width // CELL
        for term in range(1, len(solutions)):
            _accumulate(1 + 0j, solutions[term], at, solutions, at, cells, CELL)
        for j in range(len(weights)):
            if weights[j] != 0:
                _accumulate(weights[j], vectors[j], at, solutions, at, cells, CELL)
        np.dot(solutions[0, a, low:high].reshape(high - low, width), matrices[a], result[a, low:high])
