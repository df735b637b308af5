"""The headline pulse with fixed nuclei and one orbital, the paper's Table I, and the start-up time."""

import subprocess
import sys
import tempfile
from pathlib import Path

from yardsticks import FIXED, ONE_ORBITAL, dgemm_rate, headline, in_new_process, seconds

import attomol

TABLE_I = [(1, 0), (2, 0), (3, 0), (3, 2), (4, 2), (5, 2), (6, 2)]


def ground_states(quality: str = "fine") -> None:
    for sigma, pi in TABLE_I:
        tables = {"orbitals": {"sigma": sigma, "pi": pi}, "grid": {"quality": quality}}
        attomol.ground({"molecule": {"nuclei": ["H", "H"], "distance": 1.4}, **tables}, progress=False)


def one_orbital() -> None:
    with tempfile.TemporaryDirectory() as folder:
        attomol.run(headline(FIXED | ONE_ORBITAL), Path(folder, "run.h5"), progress=False)


if __name__ == "__main__":
    in_new_process(ground_states, "draft")  # compiles the kernels, if this is their first use
    rate = dgemm_rate()
    print(f"DGEMM: {rate / 1e9:.1f} GFLOP/s. Times include starting Python.")
    for name, task in (("fixed nuclei, M = 1", one_orbital), ("Table I at fine quality", ground_states)):
        wall = seconds(lambda task=task: in_new_process(task))
        print(f"{name}: {wall:.1f} s, {wall * rate / 1e12:.2f} TFLOP")
    command = [Path(sys.executable).with_name("attomol"), "--help"]
    start_up = min(seconds(lambda: subprocess.run(command, capture_output=True)) for _ in range(5))
    print(f"--help: {start_up:.2f} s")
