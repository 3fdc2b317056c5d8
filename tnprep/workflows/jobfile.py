"""Reads a job file, and makes the target that a job describes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from os.path import expanduser, lexists
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tnprep.errors import InputError
from tnprep.targets.documents import read_document
from tnprep.targets.families.catalogue import family_target
from tnprep.targets.files.values import is_file_name
from tnprep.targets.functions.callables import callable_target
from tnprep.targets.functions.expression import expression_target
from tnprep.targets.functions.usercode import load_function
from tnprep.targets.grid import GridRequest
from tnprep.targets.sources import as_target, configure
from tnprep.targets.target import Target
from tnprep.workflows.job import Job, respell
from tnprep.workflows.states import given_state

if TYPE_CHECKING:
    from tnprep.networks.network import Network

PROMPT_QUBITS = 20  # a formula on a grid of this size is tabulated in a fraction of a second


def read_sections(path: Path) -> dict[str, Any]:
    """The tables of a job file in TOML or JSON, not yet checked."""
    if is_file_name(path.name) and path.suffix.lower() not in (".json", ".txt"):
        raise InputError(f"{path} holds values, not a job. Give it as --file, or as file in a job.")
    sections = read_document(path)
    with naming(path):
        return respell(sections)


@contextmanager
def naming(path: Path | None) -> Iterator[None]:
    """Puts the job file's name before the message of any bad input."""
    try:
        yield
    except InputError as error:
        if path is not None:
            error.args = (f"{path}: {error}",)
        raise


def job_target(job: Job, folder: Path, *, tabulate: bool = True) -> Target:
    """The job's target. Its paths are relative to `folder`."""
    stated, request = job.target, GridRequest(**job.grid.model_dump())
    if stated.state is not None:
        return job_state(job, folder)[0]
    if stated.expression is not None:
        target = expression_target(stated.expression, request.complete())
    elif stated.python is not None:
        grid = request.complete()
        target = callable_target(load_function(stated.python, folder), grid, stated.python)
    elif stated.family is not None:
        target = family_target(stated.family, stated.parameters or {}, request, folder)
    else:
        target = as_target(
            None if stated.file is None else locate_input(stated.file, folder),
            request,
            samples=None if stated.samples is None else locate_input(stated.samples, folder),
            columns=stated.columns,
            bandwidth=stated.bandwidth,
            model=stated.model,
            encoding=stated.encoding,
        )
    target = configure(target, encoding=stated.encoding, hints=stated.hints)
    if tabulate and job.goal.seconds is None and target.grid.total_qubits <= PROMPT_QUBITS:
        target.tabulate()  # kept for later; a bad value is refused before any method is imported
    return target


def job_state(job: Job, folder: Path) -> tuple[Target, Network | None]:
    """The target of a job that names a `state`, and the network that it brings."""
    stated, request = job.target, GridRequest(**job.grid.model_dump())
    given = stated.model_dump(include={"encoding", "columns", "axes", "hints"}, exclude_none=True)
    return given_state(locate_input(stated.state or "", folder), request, job, **given)


def locate_input(written: str, folder: Path) -> Path:
    """The file that a job names. It may start with ~, or have been written on Windows."""
    if "\0" in written:
        raise InputError(f"{written!r} cannot be the name of a file. Check it.")
    spellings = (written, expanduser(written.replace("\\", "/")))
    return next((folder / s for s in spellings if lexists(folder / s)), folder / written)
