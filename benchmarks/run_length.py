"""Time and memory of a run, and of one ten times as long.

The grid is tiny and every step is a sample, with checkpoints as often as they are allowed. That is the worst
case for the share of the output.
"""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import attomol


def job(duration: float) -> dict:
    return {
        "molecule": {"nuclei": ["H", "H"]},
        "orbitals": {"sigma": 1},
        "grid": {"quality": "draft", "half_length": 10, "radius": 8, "max_distance": 10},
        "pulse": {"photon_energy": 0.6, "field": 0.02, "cycles": 2},
        "propagation": {"step": 0.2, "sample_interval": 0.2, "duration": duration},
        "output": {"checkpoint_seconds": 0},
    }


def measure(duration: float) -> tuple[float, float, float]:
    """CPU seconds of the propagation, and megabytes of peak memory and of output."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.h5")
        attomol.run(job(22), progress=False)  # loads the kernels
        attomol.ground(job(duration), path, progress=False)
        began = time.process_time()
        result = attomol.resume(path, progress=False)
        seconds = time.process_time() - began
    output = sum(column.nbytes for column in {**result.series, **result.distributions}.values())
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6, output / 1e6


if __name__ == "__main__":
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        short, long = pool.map(measure, (40, 400))
    for name, (seconds, memory, output) in (("200", short), ("2,000", long)):
        print(f"{name} samples: {seconds:.2f} s of CPU, peak memory {memory:.1f} MB, output {output:.1f} MB")
    print(f"time x {long[0] / short[0]:.1f}")
    print(f"memory {long[1] - short[1]:+.1f} MB, output {long[2] - short[2]:+.1f} MB")
