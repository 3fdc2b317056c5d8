"""A target from observations and the name of a model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.documents import fold, suggest
from tnprep.targets.families.gaussian import gaussian_target
from tnprep.targets.grid import GridRequest
from tnprep.targets.samples.kde import samples_target
from tnprep.targets.samples.observations import Observations
from tnprep.targets.samples.rows import DEFAULT_QUBITS, complete_rows, outside_notices
from tnprep.targets.target import Target, Values, describe_intervals

MODELS = ("kde", "gaussian")
REACH = 4.0  # standard deviations each way
DEPENDENT = 1e-12  # an eigenvalue of the correlations below this is rounding
INVOLVED = 1e-3  # the least weight of a column that is named in a linear relation


def model_target(
    observations: Observations, request: GridRequest, model: object, bandwidth: float | None
) -> Target:
    """The density of the model that is fitted to the observations, loaded as probabilities."""
    name = "kde" if model is None else fold(str(model))
    if name not in MODELS:
        raise InputError(f"There is no model {model!r:.80}. {suggest(name, MODELS)}")
    if name == "kde":
        return samples_target(observations, request, bandwidth)
    if bandwidth is not None:
        raise InputError(f'The model "{name}" has no bandwidth. Remove it, or use the model "kde".')
    points, notices = complete_rows(observations, request)
    _require_independent(points, observations)
    mean, reach = points.mean(axis=0), REACH * points.std(axis=0, ddof=1)
    spans = np.stack([mean - reach, mean + reach], axis=1).tolist()
    grid = request.complete([DEFAULT_QUBITS] * len(mean), spans)
    notices.insert(1, f"A Gaussian was fitted, and loaded on {describe_intervals(grid.domain)}.")
    return replace(
        gaussian_target(grid, mean=mean, covariance=np.atleast_2d(np.cov(points.T))),
        description=f"a Gaussian fitted to {', '.join(observations.names)}",
        encoding="probability",
        notices=(*notices, *outside_notices(points, grid)),
    )


def _require_independent(points: Values, observations: Observations) -> None:
    count, variables = points.shape
    if count <= variables:
        raise InputError(
            f"{observations.source} has {count} complete observations of {variables} variables, "
            f"so their covariance is not positive definite. Give at least {variables + 1}, or "
            "choose fewer columns."
        )
    correlations = np.atleast_2d(np.corrcoef((points / np.ptp(points, axis=0)).T))
    variances, directions = np.linalg.eigh(correlations)
    involved = (np.abs(directions[:, variances < DEPENDENT]) > INVOLVED).any(axis=1)
    if involved.any():
        names = ", ".join(observations.names[k] for k in np.flatnonzero(involved))
        raise InputError(
            f"In {observations.source}, {names} depend linearly on each other, so their "
            "covariance is not positive definite. Leave one of them out with columns."
        )
