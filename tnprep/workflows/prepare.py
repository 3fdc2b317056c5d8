"""The Python entry points: `prepare` for an object, and `prepare_job` for a job file."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.arrays import is_instance
from tnprep.targets.files import is_file_name
from tnprep.targets.sources import as_target
from tnprep.workflows.given import given_network, is_network
from tnprep.workflows.job import Job, Settings, validate
from tnprep.workflows.jobfile import naming, read_sections
from tnprep.workflows.pipeline import run, run_job

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from tnprep.methods.protocol import Effort, ProgressCallback
    from tnprep.results.result import Result
    from tnprep.series.series import Series
    from tnprep.targets.grid import Grid
    from tnprep.targets.target import Encoding
    from tnprep.workflows.job import Shape, Source


def prepare(
    target: object = None,
    grid: Grid | None = None,
    *,
    samples: object = None,
    family: str | None = None,
    parameters: Mapping[str, object] | None = None,
    columns: str | Sequence[str | int] | None = None,
    bandwidth: float | None = None,
    encoding: Encoding | None = None,
    hints: ArrayLike | None = None,
    source: Source = "auto",
    shape: Shape = "auto",
    method: str = "auto",
    infidelity: float | None = None,
    max_two_qubit_gates: int | None = None,
    noise: str | PathLike[str] | None = None,
    effort: Effort = "normal",
    seconds: float | None = None,
    seed: int = 0,
    progress: ProgressCallback | None = None,
    **options: object,
) -> Result:
    """A checked native circuit that prepares the target.

    `target` is anything that `as_target` takes, a quimb MPS, a `Comb` or a `Series`; `samples`
    or a `family` may stand in its place. The keywords are a job file's keys. Give `infidelity`
    for the fewest two-qubit gates within that error, or `max_two_qubit_gates` for the lowest error
    within that budget, or `noise` for the lowest error under that model. Any other keyword is an
    option of the method.

    A missed goal raises nothing: see `report.met`. After Ctrl-C the best circuit so far is
    returned, and `report.stop_reason` is "interrupted". Bad input raises `InputError`.
    """
    started = time.monotonic()
    goal = {
        "infidelity": infidelity,
        "max_two_qubit_gates": max_two_qubit_gates,
        "noise": fspath(noise) if isinstance(noise, PathLike) else noise,
        "effort": effort,
        "seconds": seconds,
        "seed": seed,
    }
    settings = validate(
        Settings,
        {
            "network": {"source": source, "shape": shape},
            "method": {**options, "name": method},
            "goal": goal,
        },
    )
    keys: dict[str, Any] = {
        "samples": samples,
        "family": family,
        "parameters": parameters,
        "columns": columns,
        "bandwidth": bandwidth,
        "hints": hints,
    }
    given = {key: value for key, value in keys.items() if value is not None}
    network = None
    if is_instance(target, "tnprep.series.series", "Series"):
        from tnprep.networks.series_given import given_series

        if given:
            raise InputError(f"A series is loaded as it is. Leave out {', '.join(given)}.")
        values, network = given_series(cast("Series", target), grid, encoding or "amplitude")
        network = network if (source, shape) == ("auto", "auto") else None
    elif is_network(target):
        if given or encoding not in (None, "amplitude") or (source, shape) != ("auto", "auto"):
            raise InputError(
                "A tensor network is loaded as it is. Leave out encoding, hints, source and shape."
            )
        values, network = given_network(target, grid)
    else:
        values = as_target(target, grid, encoding=encoding, **given)
    stated = _stated(target, given) | {"encoding": values.encoding}
    return run(values, settings, stated=stated, started=started, network=network, progress=progress)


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


def prepare_job(path: str | PathLike[str], *, progress: ProgressCallback | None = None) -> Result:
    """Runs a job file, as `tnprep prepare` does, but writes nothing."""
    file = Path(path)
    sections = read_sections(file)
    with naming(file):
        return run_job(validate(Job, sections), file.parent, progress)
