"""The files that a job takes along to a worker, which may share no disk with the driver."""

from __future__ import annotations

import hashlib
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tnprep.errors import InputError
from tnprep.noise.files import BUILT_IN
from tnprep.targets.documents import fold
from tnprep.targets.families.catalogue import FILE_PARAMETERS
from tnprep.workflows.batch.code import code_files
from tnprep.workflows.job import Job, path_options
from tnprep.workflows.jobfile import locate_input

MAX_INPUT_BYTES = 2**31  # a file; the largest table that a target may be takes half of this


@dataclass(frozen=True, slots=True)
class Input:
    """A file on the driver. `name` is its path from the job's folder, and may start with ../."""

    name: str
    source: Path
    digest: str

    def read(self) -> bytes:
        """The content, which must be what the job's fingerprint stands for."""
        try:
            content = self.source.read_bytes()
        except OSError as error:
            raise _unreadable(self.source, error) from None
        if hashlib.sha256(content).hexdigest() != self.digest:
            raise InputError(f"{self.source} changed during the batch. Run the batch again.")
        return content


@dataclass(frozen=True)
class Portable:
    """A job's tables with every path relative, the target's files, and the other files."""

    sections: dict[str, Any]
    target_inputs: tuple[Input, ...]
    other_inputs: tuple[Input, ...]


class Collector:
    """Finds the inputs of jobs, and reads each file once however many jobs name it."""

    def __init__(self) -> None:
        self._input = cache(_input)
        self._code_files = cache(code_files)

    def portable(self, job: Job, folder: Path) -> Portable:
        sections = job.model_dump(exclude_none=True)
        target, goal, method = sections["target"], sections["goal"], sections["method"]
        inputs: list[Input] = []

        def carry(path: Path) -> str:
            inputs.append(self._input(path, folder))
            return inputs[-1].name

        for key in target.keys() & {"file", "samples"}:
            target[key] = carry(locate_input(target[key], folder))
        for key, value in target.get("parameters", {}).items():
            if fold(key) in FILE_PARAMETERS and isinstance(value, str):
                target["parameters"][key] = carry(folder / value)
        script, _, function = target.get("python", "").rpartition(":")
        if script.endswith(".py"):
            names = [carry(path) for path in self._code_files(folder / script, folder)]
            target["python"] = f"{names[0]}:{function}"
        of_target = len(inputs)
        noise = goal.get("noise", BUILT_IN[0])
        if noise.upper() not in BUILT_IN and noise.lower().endswith((".toml", ".json")):
            goal["noise"] = carry(folder / noise)
        for key, value in (job.method.model_extra or {}).items():
            if isinstance(value, str) and fold(key) in path_options(job.method.name):
                path = folder / value  # one that is yet to be written stays on the worker
                method[key] = carry(path) if os.path.isfile(path) else path.name
        return Portable(sections, tuple(inputs[:of_target]), tuple(inputs[of_target:]))


def _input(path: Path, folder: Path) -> Input:
    if not os.path.isfile(path):
        raise InputError(f"There is no file {path}. Paths are relative to the job file.")
    try:
        if path.stat().st_size > MAX_INPUT_BYTES:
            raise InputError(f"{path} is over 2 GB, too large to send to a worker. Reduce it.")
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise _unreadable(path, error) from None
    try:
        name = Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        name = f"{digest[:8]}/{path.name}"
    return Input(name, path, digest)


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} cannot be read: {error.strerror or error}. Put that right.")
