"""Turns a job, or the arguments of a Python call, into a target and checked settings.

A target that is given as a series or a tensor network brings its own network.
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
from tnprep.targets.grid import MAX_QUBITS_PER_VARIABLE, Grid, Packing
from tnprep.targets.sources import as_target
from tnprep.targets.target import Target, no_hints
from tnprep.workflows.job import GoalSection, GridSection, Job, Settings, validate
from tnprep.workflows.jobfile import job_target

if TYPE_CHECKING:
    from tnprep.networks.network import Network
    from tnprep.series.series import Series
    from tnprep.targets.grid import Grid
    from tnprep.targets.target import Target

TARGET_KEYS = ("samples", "family", "parameters", "columns", "bandwidth", "model", "hints")
ROUNDING = 1e-26  # discarded weight: removes only the bond directions that hold rounding noise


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
    return Request(job_target(job, folder), job, stated)


def read_request(target: object, grid: Grid | None, /, **keywords: Any) -> Request:
    """The keywords are those of `prepare`. Any that is not known is an option of the method."""
    for key in GridSection.model_fields:
        if key in keywords:
            raise InputError(f"{key} belongs to the grid. Give grid=Grid({key}=...).")
    given = {key: value for key in TARGET_KEYS if (value := keywords.pop(key, None)) is not None}
    goal = {key: keywords.pop(key) for key in GoalSection.model_fields if key in keywords}
    if isinstance(goal.get("noise"), PathLike):
        goal["noise"] = fspath(goal["noise"])
    encoding = keywords.pop("encoding", None)
    source, shape, method = (keywords.pop(key, "auto") for key in ("source", "shape", "method"))
    settings = validate(
        Settings,
        {
            "network": {"source": source, "shape": shape},
            "method": {**keywords, "name": method},
            "goal": goal,
        },
    )
    network = None
    if is_instance(target, "tnprep.series.series", "Series"):
        from tnprep.networks.series.given import given_series

        if given:
            raise InputError(f"A series is loaded as it is. Leave out {', '.join(given)}.")
        values, network = given_series(cast("Series", target), grid, encoding or "amplitude")
        network = network if (source, shape) == ("auto", "auto") else None
    elif _is_network(target):
        if given or encoding not in (None, "amplitude") or (source, shape) != ("auto", "auto"):
            raise InputError(
                "A tensor network is loaded as it is. Leave out encoding, hints, source and shape."
            )
        values, network = _given_network(target, grid)
    else:
        values = as_target(target, grid, encoding=encoding, **given)
    stated = _stated(target, given) | {"encoding": values.encoding}
    return Request(values, settings, stated, network)


def _stated(target: object, given: Mapping[str, Any]) -> dict[str, object]:
    """As much of [target] as a job file can hold: paths and settings, but no data or code."""
    stated = {key: _storable(value) for key, value in given.items() if key != "samples"}
    if isinstance(given.get("samples"), str | PathLike):
        stated["samples"] = fspath(given["samples"])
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


def _is_network(value: object) -> bool:
    """Whether the value is a network of ours or of quimb's. No module is imported to find out."""
    kinds = (
        ("tnprep.networks.tree.comb", "Comb"),
        ("tnprep.networks.network", "Network"),
        ("quimb.tensor", "TensorNetwork"),
    )
    return any(is_instance(value, module, name) for module, name in kinds)


def _given_network(value: Any, grid: Grid | None) -> tuple[Target, Network]:
    """The network as a target, and as that target's network. The grid only groups its qubits."""
    from tnprep.networks.network import Network
    from tnprep.networks.tree.comb import Comb
    from tnprep.networks.tree.linalg import exp_or_inf

    if isinstance(value, Network):
        value = value.comb.scaled(value.norm if 0 < value.norm < np.inf else 1)
    comb = value if isinstance(value, Comb) else Comb.from_quimb(value)
    count = comb.qubit_count
    grid = grid or Grid(count if count <= MAX_QUBITS_PER_VARIABLE else [1] * count)
    if not isinstance(grid, Grid) or grid.total_qubits != count:
        raise InputError(f"The network has {count} qubits. Give a Grid of that many, or none.")
    log_norm = comb.canonical()[1]
    if log_norm == -np.inf:
        raise InputError("The network is zero, so it gives no state. Check its tensors.")
    packing = Packing(grid.qubits)
    target = Target(
        grid=grid,
        values=lambda indices: comb.amplitudes(packing.bits(indices)),
        description=f"a tensor network of {count} qubits",
        hints=no_hints(grid),
        cure="Normalise the network.",
    )
    unit = comb.rounded(ROUNDING)
    return target, Network(unit, exp_or_inf(log_norm), log_norm, 0.0, "given", "converged", 0)
