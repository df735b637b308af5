"""Names for the kinds of array that the numeric side passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Vector = tuple[float, float, float]
ZERO: Vector = (0.0, 0.0, 0.0)


def adjoint(matrix: Array) -> Array:
    return matrix.conj().T


def hermitian_part(matrix: Array) -> Array:
    return 0.5 * (matrix + adjoint(matrix))


def as_vector(values: Any) -> Vector:
    x, y, z = np.asarray(values, dtype=float).tolist()
    return (x, y, z)
