"""Diatomic molecules in intense laser pulses.

    result = attomol.run("h2.toml", "h2.h5")
    print(result.ionization_yield)

Each name is imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from attomol.convergence import converge as converge
    from attomol.errors import InputError as InputError
    from attomol.frozen import FrozenNuclei as FrozenNuclei
    from attomol.frozen import frozen_nuclei as frozen_nuclei
    from attomol.harmonics import Spectrum as Spectrum
    from attomol.interrupts import Interrupted as Interrupted
    from attomol.job import Job as Job
    from attomol.job import load_job as load_job
    from attomol.kinds import export as export
    from attomol.kinds import plot as plot
    from attomol.numeric.problem import ComputationError as ComputationError
    from attomol.pulses import Pulse as Pulse
    from attomol.result import Ground as Ground
    from attomol.result import Result as Result
    from attomol.run_file import load as load
    from attomol.runner import ground as ground
    from attomol.runner import resume as resume
    from attomol.runner import run as run
    from attomol.scans import scan as scan
    from attomol.table import Table as Table

_MODULES = {
    "ComputationError": "numeric.problem",
    "FrozenNuclei": "frozen",
    "Ground": "result",
    "InputError": "errors",
    "Interrupted": "interrupts",
    "Job": "job",
    "Pulse": "pulses",
    "Result": "result",
    "Spectrum": "harmonics",
    "Table": "table",
    "converge": "convergence",
    "export": "kinds",
    "frozen_nuclei": "frozen",
    "ground": "runner",
    "load": "run_file",
    "load_job": "job",
    "plot": "kinds",
    "resume": "runner",
    "run": "runner",
    "scan": "scans",
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
