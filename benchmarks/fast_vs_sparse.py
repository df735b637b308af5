"""The cost per unit of simulated time of the fast path and of the sparse path, at equal accuracy.

    python benchmarks/fast_vs_sparse.py

Both run H2 on the same Cartesian grid, on one thread. The error is that of the dipole in one cycle of a
tilted pulse, as a share of its peak, against ETDRK4 with a short step. The fast path runs ETDRK4.
The sparse path runs ETDRK2, in whichever form costs it less, with the longest step that is as accurate.

The error of a time step does not depend on how its phi functions are computed. So ETDRK2's is measured on the
fast path, where that is affordable, and scaled with the square of the step. The sparse path is timed in the
middle of the pulse, after its set-up and with warm starts, and its steps are checked against the fast path's.
"""

import time
import warnings
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from attomol.job import load_job
from attomol.numeric.equations import Parts
from attomol.numeric.ground import find_ground_state
from attomol.numeric.integrators import Stepper
from attomol.numeric.model import Model
from attomol.numeric.threads import thread_policy

JOB = {
    "molecule": {"nuclei": ["H", "H"], "motion": "fixed"},
    "orbitals": {"sigma": 1},
    "grid": {"kind": "cartesian", "half_length": 7, "radius": 6},
    "pulse": {"photon_energy": 2 * np.pi / 6.4, "field": 0.1, "cycles": 1, "polarization": [1, 0, 1]},
}
INTERVAL, SAMPLES = 0.4, 16
REFERENCE_STEP, PROBE_STEP, FAST_STEPS = 0.04, 0.05, (0.2, 0.1)
FORMS = ("constant", "time-dependent")
WARM_UP, TIMED = 4, 4  # sparse steps


class Comparison:
    def __init__(self) -> None:
        self.job = load_job(JOB)
        state = find_ground_state(self.job.problem).state
        self.ground = Parts(state.ci, state.electronic, state.nuclear)
        self.grid = Model(self.job.problem).grid
        self.reference, _, self.middle = self.run(REFERENCE_STEP)

    def stepper(self, **settings: str) -> Stepper:
        problem = self.job.problem
        return Stepper(
            Model(replace(problem, propagation=replace(problem.propagation, **settings))), self.job.laser
        )

    def run(self, step: float, **settings: str) -> tuple[np.ndarray, float, Parts]:
        """The dipole, the CPU seconds per unit of time, and the state in the middle of the pulse."""
        stepper, parts, per_sample = self.stepper(**settings), self.ground, round(INTERVAL / step)
        dipoles, seconds, middle = [], [], parts
        for sample in range(SAMPLES):
            began = time.process_time()
            for index in range(per_sample):
                parts = stepper.step(parts, sample * INTERVAL + index * step, step).result
            seconds.append(time.process_time() - began)
            dipoles.append([np.sum(np.abs(parts.electronic) ** 2 * axis) for axis in self.grid.coordinates])
            middle = parts if sample + 1 == SAMPLES // 2 else middle
        return np.array(dipoles), float(np.median(seconds)) / INTERVAL, middle

    def error(self, dipoles: np.ndarray) -> float:
        return float(np.abs(dipoles - self.reference).max() / np.abs(self.reference).max())

    def sparse_cost(self, step: float, form: str) -> tuple[float, float]:
        """CPU seconds per unit of time, and how far from the fast path's the same steps end."""
        ends = []
        for solver in ("fast", "sparse"):
            stepper, parts, seconds = (
                self.stepper(solver=solver, method="etdrk2", stiff_part=form),
                self.middle,
                [],
            )
            for index in range(WARM_UP + TIMED):
                began = time.process_time()
                parts = stepper.step(parts, INTERVAL * (SAMPLES // 2) + index * step, step).result
                seconds.append(time.process_time() - began)
            ends.append(parts.electronic)
        return float(np.median(seconds[WARM_UP:])) / step, float(np.linalg.norm(ends[1] - ends[0]))


def main() -> None:
    comparison = Comparison()
    print(
        f"H2, one orbital, {' x '.join(map(str, comparison.grid.shape))} points. Costs are CPU s per a.u.\n"
    )
    probes = {
        form: comparison.error(comparison.run(PROBE_STEP, method="etdrk2", stiff_part=form)[0])
        for form in FORMS
    }
    halved = comparison.error(comparison.run(PROBE_STEP / 2, method="etdrk2")[0])
    errors = ", ".join(f"{error:.1e} ({form})" for form, error in probes.items())
    print(f"ETDRK2 at step {PROBE_STEP}: errors {errors}; order {np.log2(probes['constant'] / halved):.2f}\n")
    print("| error | fast step | fast cost | sparse form | sparse step | sparse cost | difference | ratio |")
    print("|---|---|---|---|---|---|---|---|")
    for step in FAST_STEPS:
        dipoles, cost, _ = comparison.run(step)
        error = comparison.error(dipoles)
        matched = {form: PROBE_STEP * np.sqrt(error / probe) for form, probe in probes.items()}
        (sparse, apart), form = min((comparison.sparse_cost(matched[form], form), form) for form in FORMS)
        cells = f"{error:.1e} | {step} | {cost:.3f} | {form} | {matched[form]:.4f} | {sparse:.1f}"
        print(f"| {cells} | {apart:.0e} | {sparse / cost:.0f} |")
    print(f"\nThe default step is {comparison.job.problem.propagation.step:.3f}. The goal is a ratio of 100.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1), thread_policy(load_job(JOB).problem):
        main()
