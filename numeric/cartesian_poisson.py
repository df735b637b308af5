"""The Poisson equation with open boundaries on the Cartesian grid, solved directly.

With stiffness S and widths w on each open axis, charges q per point give
(S_x w_y w_z + w_x S_y w_z + w_x w_y S_z) W = 4 pi q. Modes with S v = lambda w v and v.w.v = 1 make that
diagonal. No charge lies on the outer nodes and no potential is wanted there, so their rows are left out.
"""

import numpy as np
from scipy import linalg

from attomol.numeric.axis import AxisMapping
from attomol.numeric.cartesian_modes import AxisModes
from attomol.numeric.open_axis import open_axis


def poisson_modes(mapping: AxisMapping, order: int) -> AxisModes:
    """The modes of -d^2/dx^2 / (4 pi) that the grid's nodes see."""
    axis = open_axis(mapping, order)
    half = len(axis.widths) // 2
    stiffness, scale = axis.stiffness.toarray()[half:], axis.widths[half:] ** -0.5
    values, blocks = [], []
    for parity in (1, -1):
        block = stiffness[:, half:] + parity * stiffness[:, half - 1 :: -1]
        eigenvalues, vectors = linalg.eigh(scale[:, None] * block * scale)
        values.append(eigenvalues / (4 * np.pi))
        blocks.append((scale[:, None] * vectors)[: mapping.points] / np.sqrt(2))
    return AxisModes(
        values=np.concatenate(values),
        forward=tuple(np.ascontiguousarray(block.T) for block in blocks),
        backward=tuple(np.ascontiguousarray(block) for block in blocks),
    )
