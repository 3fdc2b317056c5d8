"""A target from observations and the name of a model, with the model's held-out likelihood."""

from __future__ import annotations

import ast
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.documents import fold, suggest
from tnprep.targets.families.discretise import Discretised, best_discretised
from tnprep.targets.families.distributions import REACH, SHORT_TAIL, TAIL, span
from tnprep.targets.families.laws import Law
from tnprep.targets.families.marginals import Curve
from tnprep.targets.families.uneven import on_uneven_grid
from tnprep.targets.grid import GridRequest
from tnprep.targets.samples import fits
from tnprep.targets.samples.kde import kernel_log_density, samples_target
from tnprep.targets.samples.observations import Observations
from tnprep.targets.samples.rows import DEFAULT_QUBITS, complete_rows, log_start, outside_notices
from tnprep.targets.target import Fit, Target, Values, describe_domain

_FITS = {
    "gaussian": (fits.fit_gaussian, "Gaussian"),
    "student": (fits.fit_student, "Student's t"),
    "mixture": (fits.fit_mixture, "Gaussian mixture"),
    "copula": (fits.fit_copula, "Gaussian copula"),
}
MODELS = ("kde", *_FITS)
DEPENDENT = 1e-12  # an eigenvalue of the correlations below this is rounding
INVOLVED = 1e-3  # the least weight of a column that is named in a linear relation
KEPT = 2000  # observations that are cross-validated, and that a target keeps
FOLDS = 5


def model_target(
    observations: Observations, request: GridRequest, model: object, bandwidth: float | None
) -> Target:
    """The density of the model that is fitted to the observations, loaded as probabilities."""
    name = "kde" if model is None else fold(str(model))
    if name not in MODELS:
        raise InputError(f"There is no model {model!r:.80}. {suggest(name, MODELS)}")
    if bandwidth is not None and name != "kde":
        raise InputError(f'The model "{name}" has no bandwidth. Remove it, or use the model "kde".')
    points, reading = complete_rows(observations, request)
    kept = fits.subsample(points, KEPT)
    if name == "kde":
        target = samples_target(points, observations.names, request, bandwidth)
        likelihood = _held_out(kept, partial(kernel_log_density, bandwidth=bandwidth))
    else:
        _require_independent(points, observations)
        target = _fitted_target(points, observations.names, request, name)
        likelihood = _held_out(kept, lambda rows: _FITS[name][0](rows).log_density)
    score = f"is {likelihood:.3f} per observation" if likelihood is not None else "is not known"
    notices = reading[0], target.notices[0], *reading[1:], *target.notices[1:]
    return replace(
        target,
        notices=(*notices, f'The held-out log-likelihood of the model "{name}" {score}.'),
        names=_plain(observations.names),
        fit=Fit(name, likelihood, kept),
    )


def _fitted_target(points: Values, names: list[str], request: GridRequest, model: str) -> Target:
    fit, title = _FITS[model]
    law = fit(points)
    found = _on_grid(law, points, request, model)
    title += f" ({law.summary})" if law.summary else ""
    return Target(
        grid=found.grid,
        values=found.values,
        description=f"a {title} fitted to {len(points)} observations of {', '.join(names)}",
        hints=found.grid.nearest(law.modes),
        encoding="probability",
        notices=(
            f"A {title} was fitted, and loaded on {describe_domain(found.grid)}.",
            *found.notices(names),
            *outside_notices(points, found.grid),
        ),
    )


def _on_grid(law: Law, points: Values, request: GridRequest, model: str) -> Discretised:
    qubits = [DEFAULT_QUBITS] * len(law.marginals)
    if request.spacing != "even":
        return on_uneven_grid(law, request, qubits, log_start(points))
    if model == "gaussian":
        domains = [
            [[own.mean + r * own.deviation for r in (-REACH, REACH)] for own in law.marginals]
        ]
    else:
        domains = [[span(own, tail) for own in law.marginals] for tail in (TAIL, SHORT_TAIL)]
    return best_discretised(law, dict.fromkeys(request.complete(qubits, own) for own in domains))


def _held_out(points: Values, fit: Callable[[Values], Curve]) -> float | None:
    """The mean log density of each observation, under a fit to the folds that do not hold it."""
    folds, total = np.arange(len(points)) % FOLDS, 0.0
    for own in np.unique(folds):
        others = points[folds != own]
        if len(others) <= points.shape[1] or _dependent(others).any():
            return None
        with np.errstate(all="ignore"):
            total += fit(others)(points[folds == own]).sum()
    return float(total / len(points)) if np.isfinite(total) else None


def _dependent(points: Values) -> Values:
    """Whether each column is constant, or part of a linear relation."""
    if (constant := np.ptp(points, axis=0) == 0).any():
        return constant
    standard = fits.standardised(points)[0]
    variances, directions = np.linalg.eigh(standard.T @ standard / len(points))
    return np.asarray((np.abs(directions[:, variances < DEPENDENT]) > INVOLVED).any(axis=1))


def _require_independent(points: Values, observations: Observations) -> None:
    count, variables = points.shape
    if count <= variables:
        raise InputError(
            f"{observations.source} has {count} complete observations of {variables} variables, "
            f"so their covariance is not positive definite. Give at least {variables + 1}, or "
            "choose fewer columns."
        )
    if names := ", ".join(observations.names[k] for k in np.flatnonzero(_dependent(points))):
        raise InputError(
            f"In {observations.source}, {names} depend linearly on each other, so their "
            "covariance is not positive definite. Leave one of them out with columns."
        )


def _plain(names: list[str]) -> tuple[str, ...]:
    """The names without the quotes of a message, or none if no column has one of its own."""
    plain = [ast.literal_eval(name) if name[0] in "'\"" else name for name in names]
    return () if plain == names else tuple(plain)
