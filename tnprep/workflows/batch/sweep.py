"""Expands a job's [sweep] into the Cartesian product of its lists."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from tnprep.errors import InputError
from tnprep.methods.registry import METHODS, load_options
from tnprep.targets.documents import fold
from tnprep.workflows.job import Job, MethodSection

MAX_JOBS = 100_000  # in one batch; each is a folder, and a slip in a sweep multiplies them

Axes = dict[str, list[Any]]
_EXAMPLE = '"goal.infidelity" = [1e-2, 1e-3]'


def read_axes(sweep: object) -> Axes:
    """The list of each dotted key, whether it was written in quotes or not.

    >>> read_axes({"goal": {"seed": [1, 2]}, "Method.Name": ["fsl"]})
    {'goal.seed': [1, 2], 'method.name': ['fsl']}
    """
    if not isinstance(sweep, dict):
        raise InputError(f"sweep must be a table. Write [sweep], and below it {_EXAMPLE}.")
    axes: Axes = {}
    for written, values in _flatten(sweep):
        key = ".".join(map(fold, written.split(".")))
        if key.split(".")[0] not in Job.model_fields:
            raise InputError(
                f"The sweep's key {written} is in no table of a job. Write {_EXAMPLE}."
            )
        if not isinstance(values, list) or not values:
            raise InputError(f"The sweep's {written} must list some values, as in {_EXAMPLE}.")
        if key in axes:
            raise InputError(f"The sweep has the key {key} twice. Keep one.")
        axes[key] = list({repr(value): value for value in values}.values())
    return axes


def size(axes: Axes) -> int:
    return math.prod(map(len, axes.values()))


def points(axes: Axes) -> Iterator[dict[str, Any]]:
    """Every choice of one value per key. The last key changes fastest."""
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def apply(sections: Mapping[str, Any], point: Mapping[str, Any]) -> dict[str, Any]:
    """The job's tables with the point's values.

    >>> apply({"goal": {"seed": 0}}, {"goal.seed": 1, "method.name": "fsl"})
    {'goal': {'seed': 1}, 'method': {'name': 'fsl'}}
    """
    job = copy.deepcopy(dict(sections))
    for key, value in point.items():
        *tables, last = key.split(".")
        table = job
        for name in tables:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(f"The sweep's {key} lies in {name}, which is no table. Mend it.")
        table[next((own for own in table if fold(own) == last), last)] = copy.deepcopy(value)
    return job


def for_own_method(job: Job, axes: Axes) -> Job:
    """In a sweep over methods, the job without the options that only the others know."""
    swept = [fold(str(name)).replace("_", "-") for name in axes.get("method.name", ())]
    given = job.method.model_extra or {}
    if not swept or not given:
        return job
    known = {key for name in METHODS if name in swept for key in load_options(name).model_fields}
    foreign = known - load_options(job.method.name).model_fields.keys()
    own = {key: value for key, value in given.items() if fold(key) not in foreign}
    return job.model_copy(update={"method": MethodSection(name=job.method.name, **own)})


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
