"""Reads a job file, and makes the target that a job describes."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tnprep.errors import InputError
from tnprep.targets.callables import callable_target, load_function
from tnprep.targets.expression import expression_target
from tnprep.targets.files import file_target
from tnprep.targets.gaussian import gaussian_target
from tnprep.targets.grid import Grid
from tnprep.targets.sources import configure
from tnprep.targets.target import Target
from tnprep.targets.text import read_text
from tnprep.workflows.job import Job

MAX_JOB_BYTES = 2**24  # a covariance matrix of several hundred variables fits


def read_sections(path: Path) -> dict[str, Any]:
    """The tables of a job file, not yet checked."""
    text = read_text(path, limit=MAX_JOB_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. "
            "A job has [sections] of key = value lines, with text in quotes."
        ) from None


@contextmanager
def naming(path: Path | None) -> Iterator[None]:
    """Puts the job file's name before the message of any bad input."""
    try:
        yield
    except InputError as error:
        if path is not None:
            error.args = (f"{path}: {error}",)
        raise


def job_target(job: Job, folder: Path) -> Target:
    """The job's target. Its paths are relative to `folder`."""
    return configure(_source(job, folder), encoding=job.target.encoding, hints=job.target.hints)


def _source(job: Job, folder: Path) -> Target:
    target, qubits = job.target, job.grid.qubits
    if target.file is not None:
        return file_target(
            folder / target.file, qubits=qubits, domain=job.grid.domain, endpoint=job.grid.endpoint
        )
    if qubits is None:
        raise InputError(
            "A function needs a grid. Give qubits under [grid], or --qubits, "
            "with one number for each variable."
        )
    grid = Grid(qubits, job.grid.domain, job.grid.endpoint)
    if target.expression is not None:
        return expression_target(target.expression, grid)
    if target.python is not None:
        return callable_target(load_function(target.python, folder), grid, target.python)
    assert target.parameters is not None  # a checked job has exactly one source
    return gaussian_target(
        grid, mean=target.parameters.mean, covariance=target.parameters.covariance
    )
