"""Turns a job, or the arguments of a Python call, into a target and checked settings.

A target that is given as a series, a tensor network or a few terms brings its own network.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.arrays import is_instance
from tnprep.targets.files.values import is_file_name
from tnprep.targets.grid import GridRequest
from tnprep.targets.sources import as_target
from tnprep.workflows.job import GoalSection, GridSection, Job, Settings, validate
from tnprep.workflows.jobfile import job_state, job_target
from tnprep.workflows.keywords import VALUE_KEYS, pop_device, pop_grid, pop_target
from tnprep.workflows.states import given_state, is_mps, terms_network

if TYPE_CHECKING:
    from tnprep.networks.network import Network
    from tnprep.series.series import Series
    from tnprep.targets.grid import Grid
    from tnprep.targets.target import Target

DATA_KEYS = ("samples", "state")  # these hold data, or name its file
TARGET_KEYS = (*DATA_KEYS, "family", "parameters", "columns", "bandwidth", "model", "axes", "hints")


@dataclass(frozen=True)
class Request:
    """`stated` is the [target] table to store, and `network` one that is given or shared."""

    target: Target
    settings: Settings
    stated: Mapping[str, object]
    network: Network | None = None


def job_request(job: Job, folder: Path) -> Request:
    """The request of a checked job whose paths are relative to `folder`."""
    stated = job.target.model_dump(exclude_none=True)
    if job.target.state is not None:
        target, network = job_state(job, folder)
        return Request(target, job, stated, network)
    target = job_target(job, folder)
    return Request(target, job, stated, terms_network(target, job))


def read_settings(keywords: Mapping[str, Any]) -> Settings:
    """The settings among the keywords of `prepare`. One that is unknown is a method's option."""
    of_target = (*TARGET_KEYS, *VALUE_KEYS, *GridSection.model_fields, "encoding")
    own = {key: value for key, value in keywords.items() if key not in of_target}
    goal = {key: own.pop(key) for key in GoalSection.model_fields if key in own}
    if isinstance(goal.get("noise"), PathLike):
        goal["noise"] = fspath(goal["noise"])
    device = pop_device(own)
    source, shape, method = (own.pop(key, "auto") for key in ("source", "shape", "method"))
    network = {"source": source, "shape": shape}
    tables = {"network": network, "method": {**own, "name": method}, "device": device, "goal": goal}
    return validate(Settings, tables)


def read_request(target: object, grid: Grid | None, /, **keywords: Any) -> Request:
    """The keywords are those of `prepare`."""
    settings, encoding = read_settings(keywords), keywords.get("encoding")
    source, shape = settings.network.source, settings.network.shape
    grid = pop_grid(grid, keywords)
    target, named = pop_target(target, keywords)
    given = {key: value for key in TARGET_KEYS if (value := keywords.get(key)) is not None}
    if "axes" in given and "state" not in given and not isinstance(target, list | tuple):
        raise InputError("axes belongs to an MPS as a list of arrays, or to state. Remove it.")
    network = None
    if is_instance(target, "tnprep.series.series", "Series"):
        from tnprep.networks.series.given import given_series

        if given:
            raise InputError(f"A series is loaded as it is. Leave out {', '.join(given)}.")
        series = cast("Series", target)
        if isinstance(grid, GridRequest):
            grid = grid.complete(series.grid.qubits, series.grid.domain)
        values, network = given_series(series, grid, encoding or "amplitude")
        network = network if (source, shape) == ("auto", "auto") else None
    elif "state" in given or "axes" in given or is_mps(target):
        others = {key: value for key, value in given.items() if key != "state"}
        if (target is None) == ("state" not in given) or others.keys() & {"samples", "family"}:
            raise InputError("Give exactly one of: a target, samples, a family, a state.")
        state = given.get("state", target)
        values, network = given_state(state, GridRequest.of(grid), settings, encoding, **others)
    else:
        values = as_target(target, grid, encoding=encoding, **given)
        network = terms_network(values, settings)
    stated = _stated(target, given) | named | {"encoding": values.encoding}
    return Request(values, settings, stated, network)


def _stated(target: object, given: Mapping[str, Any]) -> dict[str, object]:
    """As much of [target] as a job file can hold: paths and settings, but no data or code."""
    stated = {key: _storable(value) for key, value in given.items() if key not in DATA_KEYS}
    for key in DATA_KEYS:
        if isinstance(given.get(key), str | PathLike):
            stated[key] = fspath(given[key])
    if isinstance(target, str | PathLike):
        is_file = isinstance(target, PathLike) or is_file_name(target)
        stated["file" if is_file else "expression"] = fspath(target)
    return stated


def _storable(value: Any) -> object:
    if isinstance(value, Mapping):
        return {key: _storable(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple):
        return [_storable(entry) for entry in value]
    array = np.asarray(value)
    return (array if array.dtype.kind in "biuf" else array.astype(str)).tolist()
