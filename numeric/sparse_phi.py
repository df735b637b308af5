"""Phi functions of a sparse matrix, by SciPy's `expm_multiply` on an augmented matrix.

With S the p x p matrix that has ones above its diagonal (Al-Mohy and Higham, SIAM J. Sci. Comput. 33, 488),

    exp [[Z, (w_p ... w_1)], [0, S]] (w_0, 0, ..., 0, 1)  begins with  sum_k phi_k(Z) w_k.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from attomol.numeric.arrays import Array
from attomol.numeric.sparse_poisson import compact


class AugmentedMatrix:
    """Assembled once; each call overwrites the last columns in place."""

    def __init__(self, matrix: sparse.csr_array, highest: int) -> None:
        size = matrix.shape[0]
        self._size, self._highest = size, highest
        if highest:
            columns = sparse.csr_array(np.ones((size, highest)))
            below = sparse.eye_array(highest, size + highest, k=size + 1, format="csr")
            matrix = sparse.vstack([sparse.hstack([matrix, columns], format="csr"), below], format="csr")
        self._matrix = compact(matrix, complex)
        self._slots = self._matrix.indptr[1 : size + 1] - np.arange(1, highest + 1)[:, None]
        # SciPy shifts by trace / size. The middle of the spectrum saves more terms than its mean does.
        diagonal = self._matrix.diagonal()[:size]
        self._trace = (size + highest) * diagonal[np.abs(diagonal).argmax()]

    def __call__(self, vectors: Array) -> Array:
        """sum_k phi_k(Z) vectors[k]."""
        # Columns of unit 1-norm do not lengthen the series.
        scale = np.abs(vectors[1:]).sum(axis=1).max(initial=0.0) or 1.0
        if not np.isfinite(scale):
            return np.full(self._size, np.nan, complex)
        self._matrix.data[self._slots] = vectors[1:] / scale
        start = np.concatenate([vectors[0], scale * (np.arange(self._highest) == self._highest - 1)])
        return linalg.expm_multiply(self._matrix, start, traceA=self._trace)[: self._size]


class SparseExponential:
    """The `Exponential` of Z = `matrix_of(order)` on the functions of each azimuthal order."""

    def __init__(self, matrix_of: Callable[[int], sparse.csr_array], orders: Array) -> None:
        self._matrix_of, self._orders = matrix_of, orders.tolist()
        self._augmented: dict[tuple[int, float, int], AugmentedMatrix] = {}

    def to_basis(self, functions: Array) -> Array:
        return functions

    def combine(self, fraction: float, weights: Array, vectors: Sequence[Array]) -> Array:
        result = np.empty(vectors[0].shape, complex)
        highest = int(np.flatnonzero(np.any(weights, axis=1)).max(initial=0))
        for index, order in enumerate(self._orders):
            key = (order, fraction, highest)
            if key not in self._augmented:
                self._augmented[key] = AugmentedMatrix(fraction * self._matrix_of(order), highest)
            sums = weights[: highest + 1] @ np.array([vector[index].ravel() for vector in vectors])
            result[index] = self._augmented[key](sums).reshape(result.shape[1:])
        return result
