"""`prepare_many`: objects in, results out, on the cluster of a batch and with no folder."""

from __future__ import annotations

import os
import pickle
import sys
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from tnprep.errors import InputError, ResultWarning
from tnprep.progress import ProgressCallback, callback
from tnprep.targets.arrays import is_instance
from tnprep.workflows.batch.batching import warn_of_failures
from tnprep.workflows.batch.driver import LOST, check_cluster, open_client, outcomes
from tnprep.workflows.batch.entries import Entry
from tnprep.workflows.batch.inputs import Collector
from tnprep.workflows.batch.screening import screen_settings
from tnprep.workflows.batch.store import INTERRUPTED
from tnprep.workflows.job import Settings, validate
from tnprep.workflows.keywords import VALUE_KEYS, pop_grid
from tnprep.workflows.request import read_request, read_settings
from tnprep.workflows.runner import Failure, attempt

if TYPE_CHECKING:
    from tnprep.results.result import Result
    from tnprep.targets.grid import Grid


@dataclass(frozen=True)
class Failed:
    """Stands in `prepare_many`'s list for a target that gave no result. It is false."""

    index: int
    reason: str

    def __bool__(self) -> bool:
        return False

    def __str__(self) -> str:
        return f"Target {self.index} failed: {self.reason}"

    def __getattr__(self, name: str) -> NoReturn:
        # Unpickling asks for private names before there are any fields.
        raise AttributeError(name if name.startswith("_") else f"{self} It has no {name}.")


def prepare_many(
    targets: Iterable[object],
    grid: Grid | None = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    progress: ProgressCallback | None = None,
    **keywords: Any,
) -> list[Result | Failed]:
    """A result for each target, in order, made in parallel. An array's first axis lists targets.

    The grid and the keywords are those of `prepare`, and hold for every target. `scheduler`,
    `workers` and `timeout` are those of `batch`.

    A bad target fails alone: a warning names it, and a `Failed` with its index and reason stands
    in its place. After Ctrl-C, what is finished is returned in the same way.
    """
    from tnprep.workflows.batch.cluster import ClusterLost, Group

    check_cluster(scheduler, workers, timeout)
    show = callback(progress)
    entries = _entries(_listed(targets), grid, keywords)
    answers: dict[str, Any] = {e.name: Failure(e.fault) for e in entries if e.fault}
    warn_of_failures({entry.name: entry.fault for entry in entries if entry.fault}, stacklevel=3)
    waiting, stopped = [entry for entry in entries if not entry.fault], ""
    try:
        with ExitStack() as stack:
            if waiting:
                client = open_client(stack, scheduler, workers, len(waiting), embedded=True)
                groups = (Group([entry], [entry]) for entry in waiting)
                for entry, got in outcomes(
                    client, groups, timeout, show, len(waiting), len(entries)
                ):
                    answers[entry.name] = got if isinstance(got, Failure) else pickle.loads(got)
    except (KeyboardInterrupt, ClusterLost) as error:
        stopped = LOST if isinstance(error, ClusterLost) else INTERRUPTED
    results: list[Result | Failed] = []
    late = {}
    for index, entry in enumerate(entries):
        answer = answers.get(entry.name, Failure(f"Not run. {stopped}"))
        if not isinstance(answer, Failure):
            for doubt in answer.report.warnings:
                warnings.warn(f"{entry.name}: {doubt}", ResultWarning, stacklevel=2)
        elif not entry.fault:
            late[entry.name] = answer.reason
        results.append(Failed(index, answer.reason) if isinstance(answer, Failure) else answer)
    warn_of_failures(late, stacklevel=3)
    return results


def _listed(targets: Any) -> list[object]:
    is_one = isinstance(targets, str | bytes | Mapping) or is_instance(
        targets, "pandas", "DataFrame"
    )
    if is_one or not isinstance(targets, Iterable) or getattr(targets, "ndim", 2) == 0:
        raise InputError(
            f"targets is a {type(targets).__name__}. Give a list of targets, or an array whose "
            "first axis lists them."
        )
    return list(targets)


def _entries(targets: list[object], grid: Grid | None, keywords: dict[str, Any]) -> list[Entry]:
    """Targets are read here, so that workers need no shared disk. Bad settings raise."""
    import cloudpickle

    for key in (*VALUE_KEYS, "samples", "family", "state"):
        if keywords.get(key) is not None:
            raise InputError(f"{key} gives one target. List the targets, as as_target makes them.")
    pop_grid(grid, dict(keywords))
    settings = read_settings(keywords)
    screen_settings(settings, Path())
    sections = settings.model_dump(exclude_none=True)
    sections["goal"]["expectations"] = settings.goal.expectations  # its keys may be functions
    inputs = Collector().settings_inputs(sections, Path())
    settings = validate(Settings, sections)
    places = list(map(os.path.abspath, sys.path))  # where a function's own module may lie

    def packed(target: object, progress: ProgressCallback) -> bytes:
        request = replace(read_request(target, grid, **keywords), settings=settings)
        return pickle.dumps((places, cloudpickle.dumps(request)))

    entries = []
    for index, target in enumerate(targets):
        entry = Entry(f"Target {index}", inputs=inputs, seconds=settings.goal.seconds)
        request = attempt(partial(packed, target), callback(None))
        entries.append(
            replace(entry, fault=request.reason)
            if isinstance(request, Failure)
            else replace(entry, request=request)
        )
    return entries
