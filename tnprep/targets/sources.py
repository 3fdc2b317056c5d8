"""`as_target`: turns any supported input into a `Target`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tnprep.errors import Doubt, InputError
from tnprep.targets.arrays import array_target, is_instance
from tnprep.targets.families.catalogue import family_target
from tnprep.targets.families.distributions import distribution_target, is_distribution
from tnprep.targets.families.gaussian import NarrowTarget
from tnprep.targets.files.images import image_reading
from tnprep.targets.files.values import file_target, is_file_name, reading_target
from tnprep.targets.functions.callables import EncodingDoubt, callable_target
from tnprep.targets.functions.expression import expression_target
from tnprep.targets.grid import Grid, GridRequest
from tnprep.targets.samples.models import model_target
from tnprep.targets.samples.observations import Columns, read_observations
from tnprep.targets.tables.dataframes import frame_reading, is_frame
from tnprep.targets.target import Encoding, Target
from tnprep.targets.terms import as_terms, terms_target

MAX_BANDWIDTH = 10  # a wider kernel hides the observations, and was meant in the domain's units
UNWEIGHTED = (
    "Each point's probability is the function's value there, though the cells of this grid differ "
    "in width. If the function is a density, give its distribution instead, or on a log grid "
    "multiply it by each variable."
)


def as_target(
    value: object = None,
    grid: Grid | GridRequest | None = None,
    *,
    samples: object = None,
    family: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    columns: str | Sequence[str | int] | None = None,
    bandwidth: float | None = None,
    model: str | None = None,
    encoding: Encoding | None = None,
    hints: ArrayLike | None = None,
) -> Target:
    """The target for a `value`, for `samples`, or for a `family` with its `parameters`.

    A value is an expression, a callable, an array or tensor, a pandas object, a Pillow image, the
    path of a file, a scipy.stats distribution, a list of independent ones, or a target.
    A callable gets coordinates of shape (points, variables) and returns one value per point. Axis k
    of an array is variable k, and it needs no grid. `samples` are observations, in a file, an array
    or a pandas object.

    Samples and distributions are loaded as probabilities, and the rest by default as amplitudes.
    `hints` are points, in the domain's units, at which the function is large.

    >>> as_target("1 + x", Grid(2)).tabulate().tolist()
    [1.0, 1.25, 1.5, 1.75]
    """
    request, picked = GridRequest.of(grid), _checked_columns(columns)
    if sum(source is not None for source in (value, samples, family)) != 1:
        raise InputError("Give exactly one of: a target, samples, a family.")
    if parameters is not None and (family is None or not isinstance(parameters, Mapping)):
        raise InputError("parameters is a table for a family. Remove it, or name a family.")
    if bandwidth is not None and samples is None:
        raise InputError("bandwidth smooths samples. Remove it, or give samples.")
    if model is not None and samples is None:
        raise InputError("model is fitted to samples. Remove it, or give samples.")
    if isinstance(value, str) and is_file_name(value):
        value = Path(value)
    has_table = samples is not None or isinstance(value, PathLike) or is_frame(value)
    if picked is not None and not has_table:
        raise InputError("columns chooses from a table. Remove it, or give a file or samples.")
    if samples is not None:
        if encoding == "amplitude":
            raise InputError("Samples are loaded as probabilities. Leave the encoding out.")
        observations = read_observations(samples, picked)
        target = model_target(observations, request, model, _factor(bandwidth))
    elif family is not None:
        target = family_target(str(family), parameters or {}, request)
    else:
        target = _value_target(value, request, encoding, picked)
    return configure(target, encoding=encoding, hints=hints)


def _value_target(
    value: Any, request: GridRequest, given: Encoding | None, columns: Columns
) -> Target:
    encoding = given or "amplitude"
    if isinstance(value, Target):
        own = value.grid
        if request != GridRequest() and request.complete(own.qubits, own.domain) != own:
            raise InputError("The target has a grid of its own. Leave the grid out.")
        return value
    if isinstance(value, str):
        return expression_target(value, request.complete())
    if isinstance(value, PathLike):
        return file_target(Path(value), **vars(request), encoding=encoding, columns=columns)
    if (terms := as_terms(value)) is not None:
        return terms_target(terms, request, encoding)
    if is_distribution(value):
        return distribution_target(value, request, given or "probability")
    if is_frame(value):
        reading = frame_reading(value, request.counts, columns)
        return reading_target(reading, request, encoding, f"The {type(value).__name__}")
    if is_instance(value, "PIL.Image", "Image"):
        return reading_target(image_reading(value, "The image"), request, encoding, "The image")
    if callable(value):
        return callable_target(value, request.complete())
    return array_target(value, request, encoding)


def configure(target: Target, *, encoding: Encoding | None, hints: ArrayLike | None) -> Target:
    """The target with this encoding, if any, and with the user's hints before its own."""
    if encoding == "probability" and isinstance(target, NarrowTarget):
        target = target.as_probabilities()
    is_uneven = target.grid.spacing != "even" and not (target.is_table or target.terms)
    if is_uneven and encoding == "probability" != target.encoding:
        target = replace(target, notices=(*target.notices, Doubt(UNWEIGHTED)))
    if encoding and any(isinstance(notice, EncodingDoubt) for notice in target.notices):
        others = (notice for notice in target.notices if not isinstance(notice, EncodingDoubt))
        target = replace(target, notices=tuple(others))
    if hints is None and encoding in (None, target.encoding):
        return target  # with its table, if that was made
    indices = np.concatenate([_hint_indices(hints, target.grid), target.hints])
    return replace(target, encoding=encoding or target.encoding, hints=indices)


def _checked_columns(columns: Any) -> Columns:
    if columns is None:
        return None
    listed = list(columns) if np.iterable(columns) and not isinstance(columns, str) else [columns]
    if not all(isinstance(c, str | Integral) and not isinstance(c, bool) for c in listed):
        raise InputError(f"columns is {columns!r:.80}. Give names, or positions counting from 0.")
    return [str(column) if isinstance(column, str) else int(column) for column in listed]


def _factor(bandwidth: Any) -> float | None:
    if bandwidth is None:
        return None
    if isinstance(bandwidth, bool) or not isinstance(bandwidth, Real | float):
        bandwidth = math.nan
    if not 0 < bandwidth <= MAX_BANDWIDTH:
        raise InputError(
            f"bandwidth must be above 0 and at most {MAX_BANDWIDTH}. It is the kernel's width as "
            "a share of the observations' own, such as 0.3."
        )
    return float(bandwidth)


def _hint_indices(hints: ArrayLike | None, grid: Grid) -> NDArray[np.int64]:
    wrong_form = InputError(
        f"hints must be a list of points with {grid.variables} coordinate(s) each, "
        f"such as {[[low for low, _ in grid.domain]]}."
    )
    try:
        points = np.asarray([] if hints is None else hints, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise wrong_form from None
    if points.ndim < 2 and (grid.variables == 1 or points.size in (0, grid.variables)):
        points = points.reshape(-1, grid.variables)
    if points.ndim != 2 or points.shape[1] != grid.variables:
        raise wrong_form
    low, high = np.array(grid.domain).T
    outside = ~((low <= points) & (points <= high)).all(axis=1)
    if outside.any():
        raise InputError(
            f"The hint {points[outside.argmax()].tolist()} lies outside the domain. "
            "Give hints as coordinates in the domain, not as grid indices."
        )
    return grid.nearest(points)
