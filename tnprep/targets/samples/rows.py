"""The observations that a density is estimated from, whatever its model."""

from __future__ import annotations

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.grid import Grid, GridRequest
from tnprep.targets.samples.observations import Observations
from tnprep.targets.target import Values

DEFAULT_QUBITS = 6  # per variable
MAX_VARIABLES = 32  # far more than any number of observations can fill


def complete_rows(observations: Observations, request: GridRequest) -> tuple[Values, list[str]]:
    """The rows with no missing value, and the notices of how they were read."""
    source, points = observations.source, observations.points
    if points.imag.any():
        raise InputError(f"{source} holds complex observations. Give each part its own column.")
    if points.shape[1] > MAX_VARIABLES:
        raise InputError(
            f"{source} has {points.shape[1]} columns of numbers, and a density may have at most "
            f"{MAX_VARIABLES} variables. Choose some with columns; a grid of values is a file."
        )
    gaps = np.isnan(points.real)
    complete = points.real[~gaps.any(axis=1)]
    if len(complete) < 2:
        emptiest = observations.names[int(gaps.sum(axis=0).argmax())]
        cure = f"Leave {emptiest} out with columns." if gaps.any() else "Give at least two."
        raise InputError(f"{source} has {len(complete)} complete observation(s). {cure}")
    for name, column in zip(observations.names, complete.T, strict=True):
        if column.min() == column.max():
            raise InputError(
                f"In {source}, {name} is always {column[0]:g}, so it has no density. "
                "Choose the other variables with columns."
            )
    names = ", ".join(observations.names)
    request.require_variables(points.shape[1], f"{source}, with {names},")
    form = f" ({observations.form})" if observations.form else ""
    notices = [f"{source} was read as {len(complete)} observations of {names}{form}."]
    if lost := len(points) - len(complete):
        notices.append(f"{lost} row(s) with a missing value were left out.")
    return complete, notices


def log_start(points: Values) -> Values:
    """Where a log axis starts if the model of positive observations reaches below zero."""
    return np.asarray(points.min(axis=0) / 2)


def outside_notices(points: Values, grid: Grid) -> list[str]:
    low, high = np.array(grid.domain).T
    outside = int(((points < low) | (points > high)).any(axis=1).sum())
    if outside == len(points):
        raise InputError("No observation lies in the domain. Leave it out, to take it from them.")
    return [f"{outside} observation(s) lie outside the domain."] if outside else []
