"""Real-time propagation, as a generator of states that it has checked."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

import numpy as np

from attomol.numeric.arrays import Array, adjoint
from attomol.numeric.equations import Parts
from attomol.numeric.integrators import Step, Stepper
from attomol.numeric.model import Model
from attomol.numeric.problem import ComputationError, Laser
from attomol.numeric.state import State

MAX_HALVINGS = 6
CALM_SAMPLES = 32  # before a shortened step is doubled again
NORM_DRIFT = 2e-5  # of C, per unit of time
OVERLAP_LIMIT = 1.05


class StepShortened(UserWarning):
    """The step was too long for part of the run, and was shortened there."""


class Follower(Protocol):
    """Something integrated alongside the wave function. It keeps all that it knows in `State.memory`."""

    def advance(self, memory: Mapping[str, Array], step: Step, length: float) -> dict[str, Array]:
        """The memory after this step. The old one stays intact, since the step may have to be redone."""


def propagate(
    model: Model, laser: Laser, state: State, last_sample: int, followers: Sequence[Follower] = ()
) -> Iterator[State]:
    """The states at the multiples of the sample interval after `state.time`, up to `last_sample` times it.

    An interval that fails the checks is redone with half the step. How far the step is shortened travels in
    `State.memory`, so that a restart from any yielded state repeats the unbroken run exactly.
    """
    settings, stepper = model.problem.propagation, Stepper(model, laser)
    interval, steps = settings.sample_interval, max(1, round(settings.sample_interval / settings.step))
    halvings, calm = (int(number) for number in state.memory.get("shortening", (0, 0)))
    parts, warned = Parts(state.ci, state.electronic, state.nuclear), False
    for sample in range(round(state.time / interval), last_sample):
        while True:
            count = steps * 2**halvings
            trial, memory = parts, state.memory
            with np.errstate(all="ignore"):
                for index in range(count):
                    time, middle = (sample + index / count) * interval, (sample + 0.5) * interval
                    step = stepper.step(trial, time, interval / count, middle)
                    for follower in followers:
                        memory = follower.advance(memory, step, interval / count)
                    trial = step.result
                    del step  # frees its stages before the next are made
                fault = _fault(model, parts, trial, interval)
            if fault is None:
                break
            if halvings == MAX_HALVINGS:
                raise ComputationError(_advice(fault, sample * interval, interval / count))
            halvings, calm = halvings + 1, 0
            if not warned:
                message = (
                    f"At t = {sample * interval:.6g} {fault}, so the step is shortened for as long as needed."
                )
                warnings.warn(message, StepShortened, stacklevel=2)
                warned = True
        parts, calm = trial, calm + 1
        if halvings and calm >= CALM_SAMPLES:
            halvings, calm = halvings - 1, 0
        memory = {**memory, "shortening": np.array([halvings, calm])}
        state = State(time=(sample + 1) * interval, **parts._asdict(), memory=memory)
        yield state


def _fault(model: Model, before: Parts, after: Parts, interval: float) -> str | None:
    """What is wrong with an interval, if anything. Overlaps are Gram matrices, so none is negative."""
    overlaps = {
        "electronic": model.grid.overlaps(after.electronic, after.electronic),
        "nuclear": after.nuclear @ adjoint(after.nuclear),
    }
    drift = np.linalg.norm(after.ci) ** 2 - np.linalg.norm(before.ci) ** 2
    if not all(np.isfinite(values).all() for values in (drift, *overlaps.values())):
        return "the wave function stopped being finite"
    if abs(drift) > NORM_DRIFT * interval:
        return f"the norm of C changed by {drift:.1e} within one sample"
    for name, overlap in overlaps.items():
        largest = np.linalg.eigvalsh(overlap)[-1]
        if largest > OVERLAP_LIMIT:
            return f"an eigenvalue of the {name} orbitals' overlap rose to {largest:.4g}"
    return None


def _advice(fault: str, time: float, step: float) -> str:
    return (
        f"At t = {time:.6g} {fault}, even with the step shortened to {step:.3g}. "
        "If electrons swing into the absorber and back, enlarge [grid] half_length and radius. "
        "Otherwise shorten [propagation] step, or raise [propagation] regularization."
    )
