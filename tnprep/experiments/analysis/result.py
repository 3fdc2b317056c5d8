"""What the shots say, as attributes, as analysis.json and as a page."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tnprep.experiments.analysis.density import DensityEstimate
from tnprep.experiments.analysis.reference import table_moments
from tnprep.experiments.analysis.tomography import Tomography
from tnprep.experiments.output import check_analysis_folder, write_analysis
from tnprep.reports.content import AnalysisPage, Panel
from tnprep.reports.render import notebook_frame, render_analysis
from tnprep.results.report import json_by_lines
from tnprep.targets.text import as_path

FORMAT_VERSION = 1
SHOWN_MARGINALS = 18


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

    @property
    def bandwidth(self) -> float:
        """The kernel's standard deviation along the first variable of `density`."""
        return self.density.bandwidths[0]

    @property
    def classical_fidelity(self) -> float:
        """Between the target function and its estimate from the shots."""
        return self.density.fidelity

    def to_json(self) -> str:
        """Strict JSON, one key per line. The errors of a single shot are null."""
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
        check_analysis_folder(as_path(folder, "an output folder"), overwrite=overwrite)
        write_analysis(Path(folder), self.to_json() + "\n", self._page, overwrite=overwrite)

    @cached_property
    def _page(self) -> str:
        return render_analysis(_describe(self))

    def _repr_html_(self) -> str:
        return notebook_frame("tnprep analysis", self._page)

    def __repr__(self) -> str:
        return (
            f"<Analysis: {self.accepted} of {self.shots} shots accepted, "
            f"classical fidelity {self.classical_fidelity:.4f}>"
        )


def _figures(density: DensityEstimate) -> dict[str, Any]:
    return {
        "variables": density.variables,
        "bandwidths": density.bandwidths,
        "classical_fidelity": density.fidelity,
        "probability_fidelity": density.probability_fidelity,
        "sampling_fidelity": density.sampling_fidelity,
    }


def _curves(marginal: DensityEstimate) -> dict[str, Any]:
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


def _describe(analysis: Analysis) -> AnalysisPage:
    density, state = analysis.density, analysis.tomography
    headlines = [
        ("shots", f"{analysis.shots:,}"),
        (f"accepted ({analysis.accepted / analysis.shots:.1%})", f"{analysis.accepted:,}"),
        ("classical fidelity", f"{analysis.classical_fidelity:.4f}"),
        ("bandwidth", f"{analysis.bandwidth:.3g}"),
    ]
    if state:
        headlines.append(("state fidelity", _with_error(state.fidelity, state.fidelity_error)))
        headlines.append(("purity", f"{state.purity:.3f}"))
    scope = "the joint density"
    if len(density.variables) < len(analysis.mean):
        names = " and ".join(f"x{k}" for k in density.variables)
        scope = f"the worst marginal of one variable or two neighbours, that of {names}"
    return AnalysisPage(
        target=analysis.target,
        summary=(
            f"Shots from {analysis.source}. The classical fidelity compares the target function "
            f"with its estimate from {scope}. As many shots from the target itself would give "
            f"about {density.sampling_fidelity:.4f}."
        ),
        headlines=tuple(headlines),
        notices=analysis.notices,
        panels=tuple(_panels(analysis)),
        columns=("Variable", "Mean", "Target", "Variance", "Target", "Bandwidth", "Fidelity"),
        rows=tuple(
            (
                f"x{k}",
                _with_error(analysis.mean[k], analysis.mean_error[k]),
                f"{analysis.target_mean[k]:.5g}",
                _with_error(analysis.covariance[k, k], analysis.covariance_error[k, k]),
                f"{analysis.target_covariance[k, k]:.4g}",
                f"{marginal.bandwidths[0]:.3g}",
                f"{marginal.fidelity:.4f}",
            )
            for k, marginal in enumerate(analysis.marginals)
        ),
    )


def _panels(analysis: Analysis) -> Iterator[Panel]:
    from tnprep.reports import shots as figures

    count = len(analysis.mean)
    if state := analysis.tomography:
        yield Panel(
            "Amplitudes and phases",
            figures.tomography_figure(state.state, state.target),
            "The dominant eigenvector of the reconstructed density matrix, beside the target.",
        )
    if count > 1:
        pair = min(analysis.pairs or [analysis.density], key=lambda pair: pair.fidelity)
        which = "" if count == 2 else " This is the pair of neighbours with the lowest fidelity."
        yield Panel(
            "Measured and target density",
            figures.density_figure(pair),
            f"The estimate smooths the accepted shots with a cross-validated kernel.{which}",
        )
    caption = "The probability density of each variable, summed over all the others."
    if count > SHOWN_MARGINALS:
        caption += f" The first {SHOWN_MARGINALS} of the {count} variables are shown."
    yield Panel(
        "Marginals" if count > 1 else "Measured and target density",
        figures.marginals_figure(analysis.marginals[:SHOWN_MARGINALS]),
        caption if count > 1 else "The estimate smooths the shots with a cross-validated kernel.",
    )
    if count > 1:
        matrices = analysis.covariance, analysis.covariance_error, analysis.target_covariance
        yield Panel(
            "Covariances",
            figures.covariance_figure(*matrices),
            "Variances first, then variables further and further apart. "
            "The bars are two standard deviations.",
        )


def _with_error(value: float, error: float) -> str:
    """Both to the second digit of the error.

    >>> _with_error(0.49871, 0.00712), _with_error(0.5, float("nan"))
    ('0.4987 ± 0.0071', '0.5')
    """
    if not 0 < error < math.inf:
        return f"{value:.5g}"
    decimals = 1 - math.floor(math.log10(error))
    if not 0 <= decimals <= 8:
        return f"{value:.5g} ± {error:.2g}"
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"
