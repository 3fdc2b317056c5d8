"""What the shots say, as attributes and as analysis.json."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from tnprep.experiments.analysis.findings import Findings
from tnprep.experiments.analysis.page import describe
from tnprep.experiments.analysis.tomography import Tomography
from tnprep.experiments.output import check_analysis_folder, write_analysis
from tnprep.reports.render import notebook_frame, render_analysis
from tnprep.results.report import json_by_lines
from tnprep.targets.text import as_path

FORMAT_VERSION = 1

# The keys of analysis.json, in order. Each is an attribute.
_DENSITY_KEYS = [
    *("variables", "bandwidths"),
    *("classical_fidelity", "probability_fidelity", "sampling_fidelity"),
]
_CURVE_KEYS = ["centres", "counts", "estimate", "target"]
_KEYS = [
    *("format_version", "shots", "accepted", "success_probability"),
    *("verdict", "least_distance", "expected_distance"),
    *("mean", "mean_error", "covariance", "covariance_error", "target_mean", "target_covariance"),
    *("bandwidth", *_DENSITY_KEYS, "function_mean", "function_covariance"),
    *("target_function_mean", "target_function_covariance", "marginals", "pairs", "tomography"),
    *("target", "source", "notices", "warnings"),
]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(Findings):
    """What `analyze` returns: its findings, which it can show as a page and save."""

    format_version: ClassVar[int] = FORMAT_VERSION

    def to_json(self) -> str:
        """Strict JSON, one key per line. The errors of a single shot are null."""
        fields = _fields(self, _KEYS) | {
            "marginals": [_fields(one, _DENSITY_KEYS + _CURVE_KEYS) for one in self.marginals],
            "pairs": [_fields(pair, _DENSITY_KEYS) for pair in self.pairs],
            "tomography": self.tomography and _state(self.tomography),
        }
        return json_by_lines(fields, default=_listed)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write analysis.json and report.html. `overwrite` replaces an earlier analysis only."""
        check_analysis_folder(as_path(folder, "an output folder"), overwrite=overwrite)
        write_analysis(Path(folder), self.to_json() + "\n", self._page, overwrite=overwrite)

    @cached_property
    def _page(self) -> str:
        return render_analysis(describe(self))

    def _repr_html_(self) -> str:
        return notebook_frame("tnprep analysis", self._page)

    def __repr__(self) -> str:
        return (
            f"<Analysis: {self.accepted} of {self.shots} shots accepted, "
            f"classical fidelity {self.classical_fidelity:.4f}, {self.verdict}>"
        )


def _fields(holder: object, keys: list[str]) -> dict[str, Any]:
    return {key: getattr(holder, key) for key in keys}


def _state(found: Tomography) -> dict[str, Any]:
    return {
        "fidelity": found.fidelity,
        "fidelity_error": found.fidelity_error,
        "purity": found.purity,
        "density_matrix": {"real": found.density_matrix.real, "imag": found.density_matrix.imag},
        "state": {"real": found.state.real, "imag": found.state.imag},
    }


def _listed(array: np.ndarray) -> Any:
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
