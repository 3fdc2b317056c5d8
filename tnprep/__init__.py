"""Turns a function or a data set into a quantum circuit with few two-qubit gates.

Names are imported on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tnprep.circuits.lowering import lower
    from tnprep.errors import InputError
    from tnprep.experiments.analysis import Analysis
    from tnprep.experiments.analyzing import analyze
    from tnprep.experiments.counts import Counts
    from tnprep.experiments.measurement import measurement_circuits
    from tnprep.experiments.running import run
    from tnprep.networks.build import build_network
    from tnprep.networks.comb import Comb
    from tnprep.results.loading import load
    from tnprep.results.report import Report
    from tnprep.results.result import Result
    from tnprep.results.verify import verify
    from tnprep.targets.grid import Grid
    from tnprep.targets.sources import as_target
    from tnprep.workflows.prepare import prepare, prepare_job

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "Comb",
    "Counts",
    "Grid",
    "InputError",
    "Report",
    "Result",
    "__version__",
    "analyze",
    "as_target",
    "build_network",
    "load",
    "lower",
    "measurement_circuits",
    "prepare",
    "prepare_job",
    "run",
    "verify",
]

_HOMES = {
    "Analysis": "experiments.analysis",
    "Comb": "networks.comb",
    "Counts": "experiments.counts",
    "Grid": "targets.grid",
    "InputError": "errors",
    "Report": "results.report",
    "Result": "results.result",
    "analyze": "experiments.analyzing",
    "as_target": "targets.sources",
    "build_network": "networks.build",
    "load": "results.loading",
    "lower": "circuits.lowering",
    "measurement_circuits": "experiments.measurement",
    "prepare": "workflows.prepare",
    "prepare_job": "workflows.prepare",
    "run": "experiments.running",
    "verify": "results.verify",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
