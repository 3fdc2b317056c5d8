"""The Python entry points: `compare` for an object, and `compare_job` for a job file."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tnprep.errors import InputError, ResultWarning
from tnprep.methods.protocol import Progress, ProgressCallback, callback
from tnprep.methods.registry import needs_network
from tnprep.noise.model import NoiseModel, load_noise
from tnprep.targets.text import as_path
from tnprep.workflows.compare.comparison import EXTRA_COLUMNS, Comparison
from tnprep.workflows.compare.trials import (
    Packed,
    choose_methods,
    common_goal,
    estimated_cost,
    kind_of,
    noisy_figure,
    settings_by_method,
    try_method,
)
from tnprep.workflows.job import Job, validate
from tnprep.workflows.jobfile import naming, read_sections
from tnprep.workflows.pipeline import network_for
from tnprep.workflows.request import Request, job_request, read_request
from tnprep.workflows.runner import Failure, Runner, attempt, check_timeout, time_limit
from tnprep.workflows.summary import Row, failed_row, result_row

if TYPE_CHECKING:
    from tnprep.results.result import Result
    from tnprep.targets.grid import Grid

DEFAULT_NOISE = "H2-2"  # for the noisy error, if the goal names no model
NOT_RUN = "Not run: the comparison was interrupted."


def compare(
    target: object = None,
    grid: Grid | None = None,
    *,
    methods: str | Sequence[str] | None = None,
    timeout: float | None = None,
    progress: ProgressCallback | None = None,
    **keywords: Any,
) -> Comparison:
    """Every method, or those in `methods`, on one target, one network and one goal.

    The target and the keywords are those of `prepare`. An option goes to the methods that know
    it. `seconds` caps each method (60 by default), and `timeout` stops one that overruns its cap.
    A method that fails is a row with its reason. After Ctrl-C, what is finished is returned.
    """
    if "method" in keywords:
        raise InputError('A comparison takes methods, as in methods=["exact", "fsl"].')
    chosen = choose_methods(methods)
    check_timeout(timeout)
    return _compare(read_request(target, grid, **keywords), chosen, Path(), timeout, progress)


def compare_job(
    path: str | PathLike[str],
    *,
    methods: str | Sequence[str] | None = None,
    seconds: float | None = None,
    timeout: float | None = None,
    progress: ProgressCallback | None = None,
) -> Comparison:
    """Compares the methods on a job file, as `tnprep compare` does, but writes nothing."""
    file, chosen = as_path(path, "a job file"), choose_methods(methods)
    sections = read_sections(file)
    if seconds is not None and isinstance(goal := sections.setdefault("goal", {}), dict):
        goal["seconds"] = seconds
    return compare_sections(sections, file, chosen, timeout, progress)


def compare_sections(
    sections: Mapping[str, Any],
    file: Path | None,
    methods: list[str],
    timeout: float | None,
    progress: ProgressCallback | None,
) -> Comparison:
    """Compares the methods on the tables of a job, which come from `file` or from flags."""
    check_timeout(timeout)
    folder = file.parent if file else Path()
    with naming(file):
        request = job_request(validate(Job, sections), folder)
        return _compare(request, methods, folder, timeout, progress)


def _compare(
    request: Request,
    methods: list[str],
    folder: Path,
    timeout: float | None,
    progress: ProgressCallback | None,
) -> Comparison:
    from tnprep.networks.network import OutOfReachError

    progress = callback(progress)
    goal = common_goal(request.settings.goal, timeout)
    common = request.settings.model_copy(update={"goal": goal})
    entrants = settings_by_method(common, methods)
    model = load_noise(DEFAULT_NOISE if goal.noise is None else goal.noise, folder)
    network, refusal = request.network, ""
    try:
        network = network or network_for(
            request.target,
            common,
            [goal.infidelity],
            goal.seconds,
            progress,
            give_up=not any(map(needs_network, methods)),
        )
    except OutOfReachError as error:
        if all(map(needs_network, methods)):
            raise
        refusal = str(error)
    request, limit = replace(request, network=network), time_limit(goal.seconds, timeout)
    rows = {name: failed_row(name, name, NOT_RUN) for name in methods}
    results: dict[str, Result] = {}
    runner = Runner()
    try:
        with closing(runner):
            packed = _pack(request, folder, runner, limit)
            for name, settings in entrants.items():
                if runner.interrupted:
                    break
                if refusal and needs_network(name):
                    rows[name] = failed_row(name, name, refusal)
                    continue
                show = partial(_show, progress, f"{name} ({methods.index(name) + 1}/{len(rows)})")
                show(Progress("starting"))
                call = partial(try_method, packed or request, settings, folder)
                result = runner.run(call, limit, show) if packed else attempt(call, show)
                if isinstance(result, Failure):
                    rows[name] = failed_row(name, name, result.reason)
                    continue
                results[name], rows[name] = result, _row(name, result)
                runner.interrupted |= result.report.stop_reason == "interrupted"
                if goal.noise is None and not runner.interrupted:
                    rows[name] |= _noisy(result, model, runner, limit, show)
    except KeyboardInterrupt:
        runner.interrupted = True
    if runner.interrupted and not results:
        raise KeyboardInterrupt
    for warning in dict.fromkeys(w for r in results.values() for w in r.report.warnings):
        warnings.warn(warning, ResultWarning, stacklevel=3)
    return Comparison(
        target=request.target.description,
        goal=goal,
        noise=model.name,
        rows=tuple(
            dict.fromkeys(EXTRA_COLUMNS) | row | {"kind": kind_of(name)}
            for name, row in rows.items()
        ),
        results=results,
        interrupted=runner.interrupted,
    )


def _pack(request: Request, folder: Path, runner: Runner, limit: float | None) -> Packed | None:
    """None if the target cannot leave this process, as when its function holds an open file."""
    import cloudpickle

    pickled = attempt(lambda progress: cloudpickle.dumps(request), lambda update: None)
    if isinstance(pickled, Failure):
        return None
    python = request.stated.get("python")
    packed = Packed(pickled, python if isinstance(python, str) else None, folder)
    arrived = runner.run(packed.arrives, time_limit(limit, None))
    return None if isinstance(arrived, Failure) else packed


def _row(name: str, result: Result) -> Row:
    extra = {"ancillas": len(result.report.postselect), "cost_hqc": estimated_cost(result)}
    return result_row(name, asdict(result.report)) | extra | {"method": name}


def _noisy(
    result: Result,
    model: NoiseModel,
    runner: Runner,
    limit: float | None,
    progress: ProgressCallback,
) -> Row:
    found = runner.run(partial(noisy_figure, result, model), limit, progress)
    if isinstance(found, Failure):
        return {"noisy_checked_by": f"not simulated. {found.reason}"}
    return {
        "noisy_infidelity": float(found.infidelity),
        "noisy_error": float(found.error),
        "noisy_checked_by": found.checked_by,
    }


def _show(progress: ProgressCallback, method: str, update: Progress) -> None:
    progress(replace(update, stage=f"{method}: {update.stage}"))
