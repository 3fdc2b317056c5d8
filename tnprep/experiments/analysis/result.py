"""What the shots say, as attributes, as analysis.json and as a page."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tnprep.experiments.analysis.comparison import Comparison
from tnprep.experiments.analysis.moments import table_moments
from tnprep.experiments.analysis.tomography import Tomography
from tnprep.experiments.output import check_folder, write_analysis
from tnprep.reports.notebook import notebook_frame
from tnprep.results.report import json_by_lines
from tnprep.targets.text import as_path

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis:
    """Moments are of the accepted shots, in domain units, and errors are one standard deviation.

    `density` is the estimate behind `bandwidth` and `classical_fidelity`. It is the joint one if
    the grid allows, and otherwise the worst of the `marginals` and the neighbouring `pairs`.
    """

    target: str
    source: str
    shots: int
    accepted: int
    mean: np.ndarray
    mean_error: np.ndarray
    covariance: np.ndarray
    covariance_error: np.ndarray
    target_mean: np.ndarray
    target_covariance: np.ndarray
    density: Comparison
    marginals: tuple[Comparison, ...]
    pairs: tuple[Comparison, ...]
    tomography: Tomography | None
    notices: tuple[str, ...]

    @property
    def bandwidth(self) -> float:
        """The kernel's standard deviation along the first variable of `density`."""
        return self.density.bandwidths[0]

    @property
    def classical_fidelity(self) -> float:
        """Between the target function and its estimate from the shots."""
        return self.density.fidelity

    def to_json(self) -> str:
        """Strict JSON, one key a line. The errors of a single shot are null."""
        density, axes = self.density, list(self.density.axes)
        estimated = table_moments(density.estimate**density.power, axes)
        wanted = table_moments(density.target**density.power, axes)
        fields = {
            "format_version": FORMAT_VERSION,
            "shots": self.shots,
            "accepted": self.accepted,
            "success_probability": self.accepted / self.shots,
            "mean": self.mean,
            "mean_error": self.mean_error,
            "covariance": self.covariance,
            "covariance_error": self.covariance_error,
            "target_mean": self.target_mean,
            "target_covariance": self.target_covariance,
            "bandwidth": self.bandwidth,
            **_figures(density),
            "function_mean": estimated.mean,
            "function_covariance": estimated.covariance,
            "target_function_mean": wanted.mean,
            "target_function_covariance": wanted.covariance,
            "marginals": [_figures(one) | _curves(one) for one in self.marginals],
            "pairs": [_figures(pair) for pair in self.pairs],
            "tomography": self.tomography and _state(self.tomography),
            "target": self.target,
            "source": self.source,
            "notices": self.notices,
        }
        return json_by_lines(fields, default=_listed)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write analysis.json and report.html. `overwrite` replaces an earlier analysis only."""
        check_folder(as_path(folder, "an output folder"), overwrite=overwrite)
        write_analysis(Path(folder), self.to_json() + "\n", self._page, overwrite=overwrite)

    @cached_property
    def _page(self) -> str:
        from tnprep.experiments.analysis.page import analysis_page

        return analysis_page(self)

    def _repr_html_(self) -> str:
        return notebook_frame("tnprep analysis", self._page)

    def __repr__(self) -> str:
        return (
            f"<Analysis: {self.accepted} of {self.shots} shots accepted, "
            f"classical fidelity {self.classical_fidelity:.4f}>"
        )


def _figures(comparison: Comparison) -> dict[str, Any]:
    return {
        "variables": comparison.variables,
        "bandwidths": comparison.bandwidths,
        "classical_fidelity": comparison.fidelity,
        "probability_fidelity": comparison.probability_fidelity,
        "sampling_fidelity": comparison.sampling_fidelity,
    }


def _curves(marginal: Comparison) -> dict[str, Any]:
    return {
        "centres": marginal.axes[0],
        "counts": marginal.histogram,
        "estimate": marginal.estimate,
        "target": marginal.target,
    }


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
