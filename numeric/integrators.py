"""Exponential Runge-Kutta steps for du/dt = -i L u + N(t, u), where L is the stiff part of h.

A stage at the fraction c of a step is phi_0(cZ) u + step * sum_kj weights[k][j] phi_k(cZ) N_j, with
Z = -i step L. For C, which has no stiff part, phi_k = 1/k! makes this a classical Runge-Kutta method.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import factorial
from typing import NamedTuple

import numpy as np

from attomol.numeric.arrays import Array
from attomol.numeric.equations import Parts, absorbed_rate, evaluate
from attomol.numeric.lanes import kernel
from attomol.numeric.model import Model, Operators
from attomol.numeric.one_body import Exponential, OneBody
from attomol.numeric.problem import Laser
from attomol.numeric.rational import MAX_VECTORS

# Nuclei are heavy. While their fastest wave turns by less than this in a step, fourth order is as accurate
# without phi functions, and cheaper.
GENTLE_PHASE = 0.3


class Stage(NamedTuple):
    fraction: float
    weights: Sequence[Sequence[float]]  # [k - 1][j]


METHODS = {
    "euler": [Stage(1, [[1]])],
    "etdrk2": [Stage(1, [[1]]), Stage(1, [[1, 0], [-1, 1]])],
    # S. Krogstad, J. Comput. Phys. 203, 75 (2005)
    "etdrk4": [
        Stage(0.5, [[0.5]]),
        Stage(0.5, [[0.5, 0], [-1, 1]]),
        Stage(1, [[1, 0, 0], [-2, 0, 2]]),
        Stage(1, [[1, 0, 0, 0], [-3, 2, 2, -1], [4, -4, -4, 4]]),
    ],
}


class NoStiffPart:
    """The phi functions of L = 0."""

    _AT_ZERO = np.array([1 / factorial(k) for k in range(4)])

    def to_basis(self, functions: Array) -> Array:
        return np.ascontiguousarray(functions, complex)

    def combine(self, fraction: float, weights: Array, vectors: Sequence[Array]) -> Array:
        return _weighted_sum(self._AT_ZERO, weights, (*vectors, *[vectors[0]] * (MAX_VECTORS - len(vectors))))


@kernel
def _weighted_sum(phis: Array, weights: Array, vectors: tuple[Array, ...]) -> Array:
    total = np.zeros_like(vectors[0])
    flat = total.reshape(-1)
    for j in range(weights.shape[1]):
        weight, vector = np.sum(phis[: len(weights)] * weights[:, j]), vectors[j].reshape(-1)
        for i in range(len(flat)):
            flat[i] += weight * vector[i]
    return total


@dataclass(frozen=True)
class Step:
    """One finished step. Stage j evaluated the equations for `stages[j]`, at `times[j]`."""

    result: Parts
    times: list[float]
    stages: list[Parts]
    mixings: list[tuple[Array, Array]]  # electronic and nuclear, as in `Evaluation`
    absorbed: Array | None = None  # 1 - S as the flux has it, if its old value was given


class Stepper:
    def __init__(self, model: Model, laser: Laser, method: str | None = None) -> None:
        self._model, self._laser = model, laser
        self._stages = METHODS[method or model.problem.propagation.method]
        self._follows_field = method is None and model.problem.propagation.stiff_part == "time-dependent"
        self._cache: dict[str, tuple[OneBody, complex, Exponential]] = {}
        self._stiff_part = lru_cache(1)(self._find_stiff_part)
        self._weights: dict[complex, list[Array]] = {}

    def step(
        self,
        parts: Parts,
        time: float,
        step: complex,
        stiff_time: float | None = None,
        absorbed: Array | None = None,
    ) -> Step:
        """A `step` of -i tau goes in imaginary time. Steps with one `stiff_time` share phi functions."""
        model, imaginary = self._model, bool(step.imag)
        stiff = self._stiff_part(time if self._follows_field or stiff_time is None else stiff_time, abs(step))
        phis = (NoStiffPart(), *self._exponentials(stiff, step))
        vectors = [[phi.to_basis(part)] for phi, part in zip(phis, parts, strict=True)]
        times, stages, mixings = [time], [parts], []
        losses = [] if absorbed is None else [absorbed]
        for number, weights in enumerate(self._stage_weights(step)):
            operators = model.operators(self._laser, times[-1])
            rates, electronic, nuclear, one_body = evaluate(
                model, stages[-1], operators, stiff, imaginary=imaginary
            )
            mixings.append((electronic, nuclear))
            for phi, known, rate in zip(phis, vectors, rates, strict=True):
                known.append(phi.to_basis(rate))
            del rates, rate  # their memory is still in the cache, and the next stage can have it
            fraction = self._stages[number].fraction
            stage = [phi.combine(fraction, weights, known) for phi, known in zip(phis, vectors, strict=True)]
            if absorbed is not None:
                losses.append(absorbed_rate(absorbed, one_body, electronic))
                absorbed = phis[0].combine(fraction, weights, losses)
            if self._follows_field and number == 0:
                stage[1] = stage[1] + self._drift(parts.electronic, time, step.real, phis[1])
            times.append(time + fraction * step.real)
            stages.append(Parts(*stage))
        return Step(stages[-1], times[:-1], stages[:-1], mixings, absorbed)

    def _find_stiff_part(self, time: float, step: float) -> Operators:
        operators = self._model.operators(self._laser, time)
        electronic = (
            operators.electronic if self._follows_field else self._model.grid.stiff_part(operators.electronic)
        )
        inverse_mass = operators.nuclear.inverse_mass
        phase = step * inverse_mass * (np.pi / self._model.problem.grid.nuclear_spacing) ** 2 / 2
        gentle = len(self._stages) == 4 and phase < GENTLE_PHASE
        return Operators(electronic, OneBody(inverse_mass=0.0 if gentle else inverse_mass))

    def _drift(self, functions: Array, time: float, step: float, phi: Exponential) -> Array:
        """-i step^2 phi_2 (dh/dt) u: what the paper's Appendix C adds to the predictor when L = h(t_n)."""
        delta = 1e-3 * step
        later, earlier = (
            self._model.operators(self._laser, time + sign * delta).electronic for sign in (1, -1)
        )
        change = phi.to_basis(self._model.grid.apply(later - earlier, functions))
        return phi.combine(1, np.array([[0], [0], [-0.5j * step**2 / delta]]), [change])

    def _stage_weights(self, step: complex) -> list[Array]:
        if step not in self._weights:
            self._weights[step] = []
            for stage in self._stages:
                weights = np.pad(step * np.array(stage.weights, dtype=complex), ((1, 0), (1, 0)))
                weights[0, 0] = 1
                self._weights[step].append(weights)
        return self._weights[step]

    def _exponentials(self, stiff: Operators, step: complex) -> list[Exponential]:
        exponentials: list[Exponential] = []
        for name, grid, operator in (
            ("electronic", self._model.grid, stiff.electronic),
            ("nuclear", self._model.nuclear_grid, stiff.nuclear),
        ):
            if self._cache.get(name, ())[:2] != (operator, step):
                self._cache.pop(name, None)  # free the old factors first
                phi = grid.exponential(operator, step) if operator.inverse_mass else NoStiffPart()
                self._cache[name] = (operator, step, phi)
            exponentials.append(self._cache[name][2])
        return exponentials
