"""The Python entry points: `prepare` for an object, and `prepare_job` for a job file."""

from __future__ import annotations

import time
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING

from tnprep.errors import InputError
from tnprep.targets.sources import as_target
from tnprep.workflows.given import given_network, is_network
from tnprep.workflows.job import Job, Settings, validate
from tnprep.workflows.jobfile import naming, read_sections
from tnprep.workflows.pipeline import run, run_job

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from tnprep.methods.protocol import Effort, ProgressCallback
    from tnprep.results.result import Result
    from tnprep.targets.grid import Grid
    from tnprep.targets.target import Encoding
    from tnprep.workflows.job import Shape, Source


def prepare(
    target: object,
    grid: Grid | None = None,
    *,
    encoding: Encoding = "amplitude",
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

    `target` is an expression or a callable on `grid`, an array, a quimb MPS or a `Comb`. The
    options are those of a job file. Give `infidelity` for the fewest two-qubit gates within that
    error, or `max_two_qubit_gates` for the lowest error within that budget, or `noise` for the
    lowest error under that model. Any other keyword is an option of the method.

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
    stated: dict[str, object] = {"expression": target} if isinstance(target, str) else {}
    stated["encoding"] = encoding
    network = None
    if is_network(target):
        if (encoding, source, shape) != ("amplitude", "auto", "auto") or hints is not None:
            raise InputError(
                "A tensor network is loaded as it is. Leave out encoding, hints, source and shape."
            )
        values, network = given_network(target, grid)
    else:
        values = as_target(target, grid, encoding=encoding, hints=hints)
        if hints is not None:
            stated["hints"] = values.grid.points(values.hints).tolist()
    return run(values, settings, stated=stated, started=started, network=network, progress=progress)


def prepare_job(path: str | PathLike[str], *, progress: ProgressCallback | None = None) -> Result:
    """Runs a job file, as `tnprep prepare` does, but writes nothing."""
    file = Path(path)
    sections = read_sections(file)
    with naming(file):
        return run_job(validate(Job, sections), file.parent, progress)
