"""The report's figures of the measured distribution: expectations, total variation and moments."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tnprep.results.check.contraction import TooCostlyError
from tnprep.results.outcomes import Outcomes, State, outcomes
from tnprep.results.report import STANDARD_ERRORS
from tnprep.results.store.contents import Contents
from tnprep.targets.expectations import FUNCTION, Expectation, true_mean
from tnprep.targets.grid import Grid, Packing
from tnprep.targets.target import abbreviate

MOMENT_ENTRIES = 2**22  # the coordinates of sampled points from which moments are found
NO_SPREAD = 1e-9  # of the domain: a variable that is narrower has no relative errors
ROUNDING = 1e-6  # between two simulations' figures, relative to 1 or to the figure

Figure = dict[str, float]
Moments = tuple[np.ndarray, np.ndarray]  # the mean and the covariance


def with_figures(contents: Contents, state: State, expectations: Sequence[Expectation]) -> Contents:
    """The contents with these figures in their report. A mean that is not kept misses the goal."""
    if state is None and not expectations:
        return contents
    report, doubts = contents.report, []
    try:
        found = outcomes(contents, state)
    except TooCostlyError as error:
        doubts.append(f"The expectations could not be checked, so the goal is not met. {error}")
    else:
        means = {own.name: _stored_mean(own, found, contents) for own in expectations}
        report = replace(report, expectations=means, **_distances(found))
        doubts += [
            f"The expectation of {abbreviate(own.name)!r} is not confirmed: its sampled error may "
            "lie on either side of the goal. Allow it a larger error."
            for own in expectations
            if abs(means[own.name]["relative_error"] - own.tolerance)
            < STANDARD_ERRORS * means[own.name]["sampling_error"]
        ]
    report = replace(
        report,
        met=report.met and report.keeps_expectations,
        notices=(*report.notices, *doubts),
        warnings=(*report.warnings, *doubts),
    )
    return replace(contents, report=report)


def mean_figure(name: str, values: np.ndarray, found: Outcomes, network_error: float = 0) -> Figure:
    """One expectation. If it is sampled, its standard error is by the delta method.

    A network at the angle θ from the function moves a mean by up to 2θ standard deviations.
    """
    scale = float(np.abs(values).max()) or 1.0
    values, error = values / scale, 0.0
    deviations = found.target * (values - found.target @ values)
    noise = STANDARD_ERRORS * float(np.linalg.norm(deviations)) if found.is_sampled else 0.0
    target, prepared = true_mean(name, values, found.target, noise), float(found.prepared @ values)
    if found.is_sampled:
        influences = found.prepared * (values - prepared) - prepared / target * deviations
        error = math.hypot(np.linalg.norm(influences), np.abs(influences).max())
        variance = max(float(deviations @ (values - target)), 0)
        error += 2 * math.sqrt(network_error * variance) / STANDARD_ERRORS
    return {
        "target": scale * target,
        "prepared": scale * prepared,
        "relative_error": abs(prepared / target - 1),
        "sampling_error": error / abs(target),
    }


def wrong_figures(contents: Contents, state: State = None) -> list[str]:
    """Each of these figures that the report misstates. A Python function's cannot be repeated."""
    report = contents.report
    if not report.expectations and report.total_variation is None:
        return []
    found = outcomes(contents, state)
    problems = [*_differences("", vars(report), _distances(found))]
    for name, stated in report.expectations.items():
        if not name.startswith(FUNCTION):
            true = _stored_mean(Expectation(name, name, 0), found, contents)
            problems += _differences(f"For {abbreviate(name)!r}, ", stated, true)
    return problems


def _differences(prefix: str, stated: Mapping[str, Any], true: Mapping[str, Any]) -> Iterator[str]:
    for key, value in true.items():
        given, unit = stated.get(key), abs(true["target"]) if key in ("target", "prepared") else 1
        if value is not None and (
            given is None or abs(given - value) > ROUNDING * max(abs(value), unit)
        ):
            yield f"{prefix}{key} is reported as {given}, but is {value:.9g}."


def _stored_mean(own: Expectation, found: Outcomes, contents: Contents) -> Figure:
    network_error = contents.report.network_error if contents.points is None else 0.0
    return mean_figure(own.name, found.values(own.quantity), found, network_error)


def _distances(found: Outcomes) -> dict[str, Any]:
    """The largest errors of a mean and of a covariance are in the target's standard deviations."""
    (mean, covariance), (other_mean, other_covariance) = _moments(found)
    spreads = np.sqrt(np.diag(covariance).clip(0))
    units = np.where(spreads > NO_SPREAD, spreads, np.inf)
    errors = {
        "mean_error": abs(other_mean - mean) / units,
        "covariance_error": abs(other_covariance - covariance) / np.outer(units, units),
    }
    return {
        "total_variation": min(float(np.abs(found.prepared - found.target).sum()) / 2, 1.0),
        **{key: float(e.max()) if units.min() < np.inf else None for key, e in errors.items()},
    }


def _moments(found: Outcomes) -> list[Moments]:
    """Of the target and of the prepared state, in units of the domain."""
    grid, sides = found.grid, (found.target, found.prepared)
    if found.bits is None:
        cut = int(np.searchsorted(np.cumsum(grid.qubits), grid.total_qubits / 2)) + 1
        halves = [_places(grid, range(cut)), _places(grid, range(cut, grid.variables))]
        return [_table_moments(side.reshape(len(halves[0]), -1), *halves) for side in sides]
    stride = -(-len(found.bits) * grid.variables // MOMENT_ENTRIES) if found.is_sampled else 1
    low, high = np.array(grid.domain).T
    places = (grid.points(Packing(grid.qubits).indices(found.bits[::stride])) - low) / (high - low)
    tables = (side[::stride, None] / (side[::stride].sum() or 1.0) for side in sides)
    return [_table_moments(table, places, np.zeros((1, 0))) for table in tables]


def _places(grid: Grid, variables: range) -> np.ndarray:
    """Every point of these variables' own grid, as (points, variables)."""
    axes = [(grid.axis(k) - grid.domain[k][0]) / np.ptp(grid.domain[k]) for k in variables]
    mesh = np.meshgrid(*axes, indexing="ij")
    return np.stack(mesh, -1).reshape(-1, len(axes)) if axes else np.zeros((1, 0))


def _table_moments(table: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> Moments:
    """Of the probabilities table[i, j] at the points (rows[i], columns[j])."""
    down, across = table.sum(axis=1), table.sum(axis=0)
    means = down @ rows, across @ columns
    rows, columns = rows - means[0], columns - means[1]
    mixed = rows.T @ (table @ columns)
    blocks = [[(rows.T * down) @ rows, mixed], [mixed.T, (columns.T * across) @ columns]]
    return np.concatenate(means), np.block(blocks)
