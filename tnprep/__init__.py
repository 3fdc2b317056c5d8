"""Turns a function or a data set into a quantum circuit with few two-qubit gates.

Names are imported on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tnprep.devices.lowering import lower
    from tnprep.errors import InputError
    from tnprep.experiments.analysis.analyzing import analyze
    from tnprep.experiments.analysis.result import Analysis
    from tnprep.experiments.counts import Counts
    from tnprep.experiments.measurement import measurement_circuits
    from tnprep.experiments.running import run
    from tnprep.networks.build import build_network
    from tnprep.networks.refine import refine
    from tnprep.networks.series.choice import choose_series
    from tnprep.networks.series.fit import characteristic_series, fit_series
    from tnprep.networks.tree.comb import Comb
    from tnprep.results.report import Report
    from tnprep.results.result import Result, load
    from tnprep.results.verify import verify
    from tnprep.series.fourier import Fourier
    from tnprep.series.polynomial import Chebyshev, Piecewise
    from tnprep.series.series import Series
    from tnprep.series.walsh import Walsh
    from tnprep.targets.grid import Grid
    from tnprep.targets.sources import as_target
    from tnprep.workflows.batch.batching import Batch, batch
    from tnprep.workflows.batch.many import Failed, prepare_many
    from tnprep.workflows.compare.comparing import compare, compare_job
    from tnprep.workflows.compare.comparison import Comparison
    from tnprep.workflows.prepare import prepare, prepare_job

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "Batch",
    "Chebyshev",
    "Comb",
    "Comparison",
    "Counts",
    "Failed",
    "Fourier",
    "Grid",
    "InputError",
    "Piecewise",
    "Report",
    "Result",
    "Series",
    "Walsh",
    "__version__",
    "analyze",
    "as_target",
    "batch",
    "build_network",
    "characteristic_series",
    "choose_series",
    "compare",
    "compare_job",
    "fit_series",
    "load",
    "lower",
    "measurement_circuits",
    "prepare",
    "prepare_job",
    "prepare_many",
    "refine",
    "run",
    "verify",
]

_HOMES = {
    "Analysis": "experiments.analysis.result",
    "Batch": "workflows.batch.batching",
    "Chebyshev": "series.polynomial",
    "Comb": "networks.tree.comb",
    "Comparison": "workflows.compare.comparison",
    "Counts": "experiments.counts",
    "Failed": "workflows.batch.many",
    "Fourier": "series.fourier",
    "Grid": "targets.grid",
    "InputError": "errors",
    "Piecewise": "series.polynomial",
    "Report": "results.report",
    "Result": "results.result",
    "Series": "series.series",
    "Walsh": "series.walsh",
    "analyze": "experiments.analysis.analyzing",
    "as_target": "targets.sources",
    "batch": "workflows.batch.batching",
    "build_network": "networks.build",
    "characteristic_series": "networks.series.fit",
    "choose_series": "networks.series.choice",
    "compare": "workflows.compare.comparing",
    "compare_job": "workflows.compare.comparing",
    "fit_series": "networks.series.fit",
    "load": "results.result",
    "lower": "devices.lowering",
    "measurement_circuits": "experiments.measurement",
    "prepare": "workflows.prepare",
    "prepare_job": "workflows.prepare",
    "prepare_many": "workflows.batch.many",
    "refine": "networks.refine",
    "run": "experiments.running",
    "verify": "results.verify",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
