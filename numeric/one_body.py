"""One-particle operators, and the interface to their phi functions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from attomol.numeric.arrays import ZERO, Array, Vector, as_vector


@dataclass(frozen=True, kw_only=True)
class OneBody:
    """h = inverse_mass p^2/2 + velocity . p + slope . r + constant. The nuclear coordinate lies along z."""

    inverse_mass: float = 0.0
    velocity: Vector = ZERO
    slope: Vector = ZERO
    constant: float = 0.0

    @classmethod
    def in_field(cls, *, mass: float, charge: float, potential: Array, field: Array) -> "OneBody":
        """(p - charge A)^2 / (2 mass) - charge E . r"""
        return cls(
            inverse_mass=1 / mass,
            velocity=as_vector(-charge / mass * potential),
            slope=as_vector(-charge * field),
            constant=float(charge**2 * np.dot(potential, potential) / (2 * mass)),
        )

    def __sub__(self, other: "OneBody") -> "OneBody":
        (vx, vy, vz), (wx, wy, wz) = self.velocity, other.velocity
        (sx, sy, sz), (tx, ty, tz) = self.slope, other.slope
        return OneBody(
            inverse_mass=self.inverse_mass - other.inverse_mass,
            velocity=(vx - wx, vy - wy, vz - wz),
            slope=(sx - tx, sy - ty, sz - tz),
            constant=self.constant - other.constant,
        )


class Exponential(Protocol):
    """phi_k(fraction Z), with Z = -i step h, phi_0 = exp and phi_{k+1}(z) = (phi_k(z) - 1/k!) / z."""

    def to_basis(self, functions: Array) -> Array:
        """Functions on the grid, in the form that `combine` takes. Each is converted once and reused."""

    def combine(self, fraction: float, weights: Array, vectors: Sequence[Array]) -> Array:
        """The sum of weights[k, j] phi_k(fraction Z) vectors[j], back on the grid. k runs up to 3."""
