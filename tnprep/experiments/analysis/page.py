"""An analysis as the text and the figures of its page."""

from __future__ import annotations

import math
from collections.abc import Iterator

from tnprep.experiments.analysis.findings import Findings
from tnprep.reports.content import AnalysisPage, Panel

SHOWN_MARGINALS = 18


def describe(analysis: Findings) -> AnalysisPage:
    """What the page shows."""
    density, state = analysis.density, analysis.tomography
    headlines = [
        ("shots", f"{analysis.shots:,}"),
        (f"accepted ({analysis.success_probability:.1%})", f"{analysis.accepted:,}"),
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
        verdict=analysis.judgement.headline,
        reason=analysis.judgement.reason,
        is_consistent=analysis.verdict == "consistent",
        warnings=analysis.warnings,
        notices=tuple(notice for notice in analysis.notices if notice not in analysis.warnings),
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


def _panels(analysis: Findings) -> Iterator[Panel]:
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
