"""What the shots say, as attributes and as analysis.json."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from tnprep.errors import Doubt
from tnprep.experiments.analysis.density import DensityEstimate
from tnprep.experiments.analysis.page import describe
from tnprep.experiments.analysis.reference import Moments, table_moments
from tnprep.experiments.analysis.tomography import Tomography
from tnprep.experiments.analysis.verdict import Verdict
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
    density: DensityEstimate
    marginals: tuple[DensityEstimate, ...]
    pairs: tuple[DensityEstimate, ...]
    tomography: Tomography | None
    notices: tuple[str, ...]
    judgement: Verdict = field(default_factory=Verdict)

    format_version: ClassVar[int] = FORMAT_VERSION

    @property
    def verdict(self) -> str:
        """One of "consistent", "deviates", "far" or, with too few shots to tell, "inconclusive"."""
        return self.judgement.word

    @property
    def least_distance(self) -> float:
        """The total variation from the target is at least this, with 99.9% confidence."""
        return self.judgement.distance

    @property
    def expected_distance(self) -> float:
        """The most that the circuit's own error and the noise of its report explain."""
        return self.judgement.expected

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notices that put the result in doubt."""
        return tuple(str(notice) for notice in self.notices if isinstance(notice, Doubt))

    @property
    def success_probability(self) -> float:
        return self.accepted / self.shots

    @property
    def bandwidth(self) -> float:
        """The kernel's standard deviation along the first variable of `density`."""
        return self.density.bandwidths[0]

    @property
    def classical_fidelity(self) -> float:
        """Between the target function and its estimate from the shots."""
        return self.density.fidelity

    @property
    def variables(self) -> tuple[int, ...]:
        return self.density.variables

    @property
    def bandwidths(self) -> tuple[float, ...]:
        return self.density.bandwidths

    @property
    def probability_fidelity(self) -> float:
        return self.density.probability_fidelity

    @property
    def sampling_fidelity(self) -> float:
        return self.density.sampling_fidelity

    @property
    def function_mean(self) -> np.ndarray:
        return self._function_moments[0].mean

    @property
    def function_covariance(self) -> np.ndarray:
        return self._function_moments[0].covariance

    @property
    def target_function_mean(self) -> np.ndarray:
        return self._function_moments[1].mean

    @property
    def target_function_covariance(self) -> np.ndarray:
        return self._function_moments[1].covariance

    @cached_property
    def _function_moments(self) -> list[Moments]:
        """Of the estimated function and of the target's."""
        density = self.density
        tables = density.estimate, density.target
        return [table_moments(table**density.power, list(density.axes)) for table in tables]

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
