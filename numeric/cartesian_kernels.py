"""Compiled loops of the Cartesian fast path. Arrays are C-contiguous and indexed [z, y, x].

"Folding" an axis puts the sums of mirror points in its first half and their differences in its second.
"""

import numba
import numpy as np

from attomol.numeric.arrays import Array

kernel = numba.njit(cache=True, fastmath=True, nogil=True, error_model="numpy")


@kernel
def fold_planes(values: Array, folded: Array) -> None:
    planes, rows, width = values.shape
    half_y, half_x = rows // 2, width // 2
    for z in range(planes):
        for y in range(half_y):
            upper, lower = values[z, half_y + y], values[z, half_y - 1 - y]
            even, odd = folded[z, y], folded[z, half_y + y]
            for x in range(half_x):
                right, left = np.uintp(half_x + x), np.uintp(half_x - 1 - x)
                a, b = upper[right] + upper[left], upper[right] - upper[left]
                c, d = lower[right] + lower[left], lower[right] - lower[left]
                even[x], even[right], odd[x], odd[right] = a + c, b + d, a - c, b - d


@kernel
def unfold_planes(folded: Array, values: Array) -> None:
    """The transpose of `fold_planes`."""
    planes, rows, width = values.shape
    half_y, half_x = rows // 2, width // 2
    for z in range(planes):
        for y in range(half_y):
            upper, lower = values[z, half_y + y], values[z, half_y - 1 - y]
            even, odd = folded[z, y], folded[z, half_y + y]
            for x in range(half_x):
                right, left = np.uintp(half_x + x), np.uintp(half_x - 1 - x)
                a, b = even[x] + odd[x], even[right] + odd[right]
                c, d = even[x] - odd[x], even[right] - odd[right]
                upper[right], upper[left], lower[right], lower[left] = a + b, a - b, c + d, c - d


@kernel
def divide_by_sum(modes: Array, row_terms: Array, column_terms: Array) -> None:
    for row in range(modes.shape[0]):
        line, term = modes[row], row_terms[row]
        for column in range(len(line)):
            line[column] *= 1.0 / (term + column_terms[column])


@kernel
def weighted_sum(weights: Array, tables: tuple[Array, ...], vectors: tuple[Array, ...], out: Array) -> None:
    """out = sum of weights[k, j] tables[k] vectors[j], for flat complex arrays and real weights."""
    chunk = 256
    mixed = np.empty(2 * chunk)
    pairs = mixed.view(np.complex128)
    for start in range(0, len(out), chunk):
        stop = min(start + chunk, len(out))
        target = out[start:stop]
        target[:] = 0
        for k in range(len(tables)):
            mixed[:] = 0
            for j in range(len(vectors)):
                weight = weights[k, j]
                if weight != 0:
                    source = vectors[j][start:stop].view(np.float64)
                    for i in range(len(source)):
                        mixed[i] += weight * source[i]
            table = tables[k][start:stop]
            for i in range(len(target)):
                target[i] += table[i] * pairs[i]


@kernel
def apply_bands(
    values: Array,
    first: int,
    offsets: tuple[int, ...],
    active: tuple[bool, bool, bool],
    along_x: Array,
    along_y: Array,
    along_z: Array,
    out: Array,
) -> None:
    """out = the sum of three banded operators on `values`, whose plane `first` is the first of `out`.

    `values` and `out` are complex arrays viewed as real. Bands are [real or imaginary part, offset, point],
    with each x twice. The two parts of the coefficients act separately, so that all loops are real, and
    `offsets` is a tuple so that its length is known to the compiler. An axis that is not `active` is diagonal.
    """
    planes, rows, width = out.shape
    count = len(offsets)
    half = count // 2
    real, imaginary = np.empty(width), np.empty(width)
    padded = np.zeros(width + 4 * half)
    flat = values.ravel()
    starts, weights = np.empty(count, np.uintp), np.empty((2, count))
    for z in range(planes):
        for y in range(rows):
            line = values[first + z, y]
            if active[0]:
                for i in range(width):
                    padded[np.uintp(2 * half + i)] = line[i]
                for i in range(width):
                    a = b = 0.0
                    for k in range(count):
                        value = padded[np.uintp(i + 2 * k)]
                        a += along_x[0, k, i] * value
                        b += along_x[1, k, i] * value
                    real[i], imaginary[i] = a, b
            else:
                for i in range(width):
                    real[i], imaginary[i] = along_x[0, half, i] * line[i], along_x[1, half, i] * line[i]
            for axis in (1, 2):
                bands, point = (along_y, y) if axis == 1 else (along_z, z)
                if not active[axis]:
                    a, b = bands[0, half, point], bands[1, half, point]
                    if a != 0 or b != 0:
                        for i in range(width):
                            real[i] += a * line[i]
                            imaginary[i] += b * line[i]
                    continue
                for k in range(count):  # past the grid's edge the coefficients are zero
                    row = min(max(y + k - half, 0), rows - 1) if axis == 1 else y
                    plane = first + z if axis == 1 else min(max(first + z + k - half, 0), len(values) - 1)
                    starts[k] = (plane * rows + row) * width
                    weights[0, k], weights[1, k] = bands[0, k, point], bands[1, k, point]
                for i in range(width):
                    a, b = real[i], imaginary[i]
                    for k in range(count):
                        value = flat[starts[k] + np.uintp(i)]
                        a += weights[0, k] * value
                        b += weights[1, k] * value
                    real[i], imaginary[i] = a, b
            target = out[z, y]
            for i in range(width // 2):
                target[2 * i] = real[2 * i] - imaginary[2 * i + 1]
                target[2 * i + 1] = real[2 * i + 1] + imaginary[2 * i]
