"""Compiled loops of the Cartesian fast path. Arrays are C-contiguous and indexed [z, y, x].

"Folding" an axis puts the sums of mirror points in its first half and their differences in its second.
"""

import numba
import numpy as np

from attomol.numeric.arrays import Array
from attomol.numeric.banded import CELL
from attomol.numeric.lanes import LANES, fill, interleave, load, split, store

# These release the interpreter's lock, so that `in_pieces` can run them side by side.
kernel = numba.njit(cache=True, error_model="numpy", fastmath={"contract"}, nogil=True)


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
def weighted_sum(
    weights: Array, tables: Array, vectors: tuple[Array, ...], start: int, stop: int, out: Array
) -> None:
    """out = the sum of weights[k, j] tables[k] vectors[j], on 8 or more points of flat complex arrays."""
    size = 2 * len(out)
    for next_cell in range(2 * start, 2 * stop, CELL):
        at = min(next_cell, 2 * stop - CELL)  # the last cell may overlap the one before
        re, im = fill(0.0), fill(0.0)
        for k in range(len(weights)):
            a, b, used = fill(0.0), fill(0.0), False
            for j in range(len(vectors)):
                if weights[k, j] != 0:
                    c, d, used = fill(weights[k, j].real), fill(weights[k, j].imag), True
                    u, v = split(load(vectors[j], at), load(vectors[j], at + LANES))
                    a, b = a + c * u - d * v, b + c * v + d * u
            if used:
                c, d = split(load(tables, k * size + at), load(tables, k * size + at + LANES))
                re, im = re + a * c - b * d, im + a * d + b * c
        low, high = interleave(re, im)
        store(out, at, low)
        store(out, at + LANES, high)


@kernel
def apply_bands(
    values: Array,
    first: int,
    reaches: tuple[int, int, int],
    along_x: Array,
    along_y: Array,
    along_z: Array,
    out: Array,
) -> None:
    """out = the sum of three banded operators on complex `values`, whose plane `first` is the first of `out`.

    Bands are [real or imaginary part, offset, point], with each x twice, and `reaches` says how many offsets
    count on each axis. The coefficients' real parts are summed in a, and their imaginary parts in b.
    """
    planes, rows, width = out.shape[0], out.shape[1], 2 * out.shape[2]
    count = along_x.shape[1]
    middle = count // 2
    padded = np.zeros(width + 4 * middle)
    for z in range(planes):
        plane = first + z
        for y in range(rows):
            line = (plane * rows + y) * width
            for next_lanes in range(0, width, LANES):
                at = min(next_lanes, width - LANES)
                store(padded, 2 * middle + at, load(values, line + at))
            for next_cell in range(0, width, CELL):
                at = min(next_cell, width - CELL)
                a0 = a1 = b0 = b1 = fill(0.0)
                for k in range(middle - reaches[0], middle + reaches[0] + 1):
                    u, v = load(padded, at + 2 * k), load(padded, at + 2 * k + LANES)
                    re, im = k * width + at, (count + k) * width + at
                    a0, a1 = a0 + load(along_x, re) * u, a1 + load(along_x, re + LANES) * v
                    b0, b1 = b0 + load(along_x, im) * u, b1 + load(along_x, im + LANES) * v
                for k in range(max(-reaches[1], -y), min(reaches[1] + 1, rows - y)):
                    u, v = load(values, line + k * width + at), load(values, line + k * width + at + LANES)
                    c, d = (
                        fill(along_y[0, np.uintp(middle + k), y]),
                        fill(along_y[1, np.uintp(middle + k), y]),
                    )
                    a0, a1, b0, b1 = a0 + c * u, a1 + c * v, b0 + d * u, b1 + d * v
                for k in range(max(-reaches[2], -plane), min(reaches[2] + 1, len(values) - plane)):
                    there = line + k * rows * width + at
                    u, v = load(values, there), load(values, there + LANES)
                    c, d = (
                        fill(along_z[0, np.uintp(middle + k), z]),
                        fill(along_z[1, np.uintp(middle + k), z]),
                    )
                    a0, a1, b0, b1 = a0 + c * u, a1 + c * v, b0 + d * u, b1 + d * v
                (a0, a1), (b0, b1) = split(a0, a1), split(b0, b1)
                u, v = interleave(a0 - b1, a1 + b0)
                store(out, (z * rows + y) * width + at, u)
                store(out, (z * rows + y) * width + at + LANES, v)
