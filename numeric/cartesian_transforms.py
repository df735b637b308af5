"""Compiled transforms between the Cartesian grid and the modes of its axes, for real or complex values.

Folding an axis puts the sums of mirror points in its first half and their differences in its second. It also
separates real from imaginary parts, since BLAS multiplies small real matrices twice as fast as complex ones.
An axis' matrices are [block, row, column]: a block for each parity, or one if the operator mixes them. They
index points by (part, point) and modes by (mode, part), where real values have one part.

A plane's modes are [x block, y mode, x mode in the block]. Along z a piece of the columns is transformed at
a time, into [z mode, part, column].
"""

from typing import Any

import numba
import numpy as np

from attomol.numeric.arrays import Array
from attomol.numeric.lanes import LANES, fill, kernel, load, split, store


@kernel
def _put(value: Any, parts: Array, at: int, gap: int) -> None:
    parts[numba.uintp(at)] = value.real
    if isinstance(value, complex):
        parts[numba.uintp(at + gap)] = value.imag


@kernel
def _get(like: Any, parts: Array, at: int, gap: int) -> Any:
    if isinstance(like, complex):
        return complex(parts[numba.uintp(at)], parts[numba.uintp(at + gap)])
    return parts[numba.uintp(at)]


@kernel
def _plane_buffers(values: Array, x: Array, y: Array, y_modes: int) -> tuple[Array, Array, int, int, int]:
    """A folded plane, the same in y modes, and in the first the gaps to odd x, odd y and imaginary parts."""
    parts, rows, width = values.itemsize // 8, values.shape[1] // len(y), values.shape[2] // len(x)
    folded, halfway = (
        np.empty((len(x), len(y), parts * rows, width)),
        np.empty((len(x), len(y), y_modes, width)),
    )
    odd_x = folded.size // 2 if len(x) == 2 else width // 2
    odd_y = parts * rows * width if len(y) == 2 else rows // 2 * width
    return folded, halfway, odd_x, odd_y, rows * width


@kernel
def planes_forward(values: Array, x: Array, y: Array, slab: Array) -> None:
    """`slab` is the real view of the planes' modes, and `x` multiplies from the right."""
    folded, halfway, odd_x, odd_y, gap = _plane_buffers(values, x, y, y.shape[1])
    flat, half_y, half_x = folded.reshape(-1), values.shape[1] // 2, values.shape[2] // 2
    for z in range(len(values)):
        for j in range(half_y):
            upper, lower = values[z, half_y + j], values[z, half_y - 1 - j]
            for i in range(half_x):
                right, left, at = (
                    numba.uintp(half_x + i),
                    numba.uintp(half_x - 1 - i),
                    j * folded.shape[3] + i,
                )
                a, b = upper[right] + upper[left], upper[right] - upper[left]
                c, d = lower[right] + lower[left], lower[right] - lower[left]
                _put(a + c, flat, at, gap)
                _put(b + d, flat, at + odd_x, gap)
                _put(a - c, flat, at + odd_y, gap)
                _put(b - d, flat, at + odd_x + odd_y, gap)
        for block in range(len(x)):
            for other in range(len(y)):
                np.dot(y[other], folded[block, other], halfway[block, other])
            np.dot(halfway[block].reshape(-1, x.shape[1]), x[block], slab[z, block])


@kernel
def planes_backward(slab: Array, x: Array, y: Array, values: Array) -> None:
    folded, halfway, odd_x, odd_y, gap = _plane_buffers(values, x, y, y.shape[2])
    flat, half_y, half_x = folded.reshape(-1), values.shape[1] // 2, values.shape[2] // 2
    like = values[0, 0, 0]
    for z in range(len(values)):
        for block in range(len(x)):
            np.dot(slab[z, block], x[block], halfway[block].reshape(-1, x.shape[2]))
            for other in range(len(y)):
                np.dot(y[other], halfway[block, other], folded[block, other])
        for j in range(half_y):
            upper, lower = values[z, half_y + j], values[z, half_y - 1 - j]
            for i in range(half_x):
                right, left, at = (
                    numba.uintp(half_x + i),
                    numba.uintp(half_x - 1 - i),
                    j * folded.shape[3] + i,
                )
                a, b = _get(like, flat, at, gap), _get(like, flat, at + odd_x, gap)
                c, d = _get(like, flat, at + odd_y, gap), _get(like, flat, at + odd_x + odd_y, gap)
                a, b, c, d = a + c, b + d, a - c, b - d
                upper[right], upper[left], lower[right], lower[left] = a + b, a - b, c + d, c - d


@kernel
def _column_gaps(columns: Array, folded: Array) -> tuple[int, int]:
    """To odd z and to imaginary parts."""
    gap = len(columns) // len(folded) * folded.shape[2]
    return folded.size // 2 if len(folded) == 2 else gap // 2, gap


@kernel
def _piece_forward(columns: Array, piece: int, z: Array, folded: Array, modes: Array) -> None:
    half, width, flat = len(columns) // 2, folded.shape[2], folded.reshape(-1)
    (odd, gap), start = _column_gaps(columns, folded), piece * width
    if start + width > columns.shape[1]:
        flat[:] = 0
    for j in range(half):
        upper, lower = columns[half + j, start : start + width], columns[half - 1 - j, start : start + width]
        for i in range(len(upper)):
            _put(upper[i] + lower[i], flat, j * width + i, gap)
            _put(upper[i] - lower[i], flat, j * width + i + odd, gap)
    for block in range(len(z)):
        np.dot(z[block], folded[block], modes.reshape(len(z), -1, width)[block])


@kernel
def _piece_backward(modes: Array, z: Array, folded: Array, piece: int, columns: Array) -> None:
    half, width, flat = len(columns) // 2, folded.shape[2], folded.reshape(-1)
    (odd, gap), start, like = _column_gaps(columns, folded), piece * width, columns[0, 0]
    for block in range(len(z)):
        np.dot(z[block], modes.reshape(len(z), -1, width)[block], folded[block])
    for j in range(half):
        upper, lower = columns[half + j, start : start + width], columns[half - 1 - j, start : start + width]
        for i in range(len(upper)):
            a, b = _get(like, flat, j * width + i, gap), _get(like, flat, j * width + i + odd, gap)
            upper[i], lower[i] = a + b, a - b


@kernel
def columns_forward(columns: Array, z: Array, first: int, last: int, modes: Array) -> None:
    folded = np.empty((len(z), z.shape[2], modes.shape[3]))
    for piece in range(first, last):
        _piece_forward(columns, piece, z, folded, modes[piece])


@kernel
def divide_columns(
    columns: Array, forward: Array, backward: Array, by_row: Array, by_column: Array, first: int, last: int
) -> None:
    """Divide every mode of the columns by by_row[z mode] + by_column[piece, column]."""
    parts, width, like = columns.itemsize // 8, by_column.shape[1], columns[0, 0]
    folded, modes = np.empty((len(forward), forward.shape[2], width)), np.empty((len(by_row), parts, width))
    flat = modes.reshape(-1)
    for piece in range(first, last):
        _piece_forward(columns, piece, forward, folded, modes)
        for row in range(len(by_row)):
            term, terms = by_row[row], by_column[piece]
            for i in range(width):
                at = row * parts * width + i
                _put(_get(like, flat, at, width) / (term + terms[i]), flat, at, width)
        _piece_backward(modes, backward, folded, piece, columns)


@kernel
def combine_columns(
    weights: Array,
    vectors: tuple[Array, ...],
    z: Array,
    by_row: Array,
    by_column: Array,
    first: int,
    last: int,
    columns: Array,
) -> None:
    """The complex columns of the sum of weights[term, j] vectors[j] / (by_row[z mode, term] + by_column).

    A last row of weights has no divisor.
    """
    width = by_column.shape[1]
    folded, modes = np.empty((len(z), z.shape[1], width)), np.empty((len(by_row), 2, width))
    sums = np.empty((len(weights), 2, width))
    for piece in range(first, last):
        for row in range(len(by_row)):
            for j in range(weights.shape[1]):
                _add_to_sums(weights, j, vectors[j], (piece * len(by_row) + row) * 2 * width, sums)
            for i in range(0, width, LANES):
                column, last_sum = 2 * (piece * width + i), 2 * width * (len(sums) - 1) + i
                real, imag = split(load(by_column, column), load(by_column, column + LANES))
                re, im = load(sums, last_sum), load(sums, last_sum + width)
                for term in range(len(sums) - 1):
                    a, b = load(sums, 2 * term * width + i), load(sums, (2 * term + 1) * width + i)
                    c, d = real + fill(by_row[row, term].real), imag + fill(by_row[row, term].imag)
                    scale = fill(1.0) / (c * c + d * d)
                    re, im = re + (a * c + b * d) * scale, im + (b * c - a * d) * scale
                store(modes, row * 2 * width + i, re)
                store(modes, (row * 2 + 1) * width + i, im)
        _piece_backward(modes, z, folded, piece, columns)


@kernel
def _add_to_sums(weights: Array, j: int, vector: Array, start: int, sums: Array) -> None:
    """Add a row of real parts and one of imaginary parts to each term's sum. The first vector starts them."""
    width = sums.shape[2]
    for term in range(len(sums)):
        if j > 0 and weights[term, j] == 0:
            continue
        a, b, at = fill(weights[term, j].real), fill(weights[term, j].imag), 2 * term * width
        for i in range(0, width, LANES):
            c, d = load(vector, start + i), load(vector, start + width + i)
            re, im = a * c - b * d, a * d + b * c
            if j > 0:
                re, im = re + load(sums, at + i), im + load(sums, at + width + i)
            store(sums, at + i, re)
            store(sums, at + width + i, im)
