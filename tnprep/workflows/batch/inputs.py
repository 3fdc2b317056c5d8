"""The files that a job takes along to a worker, which may share no disk with the driver."""

from __future__ import annotations

import ast
import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tnprep.devices.description import resolved_table
from tnprep.errors import InputError
from tnprep.targets.documents import fold
from tnprep.targets.families.catalogue import FILE_PARAMETERS
from tnprep.workflows.job import Job, path_options
from tnprep.workflows.jobfile import locate_input

MAX_INPUT_BYTES = 2**31  # a file; the largest table that a target may be takes half of this
MAX_PATH_CHARACTERS = 200  # a longer string is not taken for the name of a file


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
        self._code_files = cache(_code_files)

    def portable(self, job: Job, folder: Path) -> Portable:
        sections = job.model_dump(exclude_none=True)
        target, goal = sections["target"], sections["goal"]
        grid = sections.get("grid", {})
        # The first release's fingerprints know none of these keys, so their defaults are left out.
        for table, key, default in (grid, "spacing", "even"), (goal, "minimise", "gates"):
            if table.get(key) == default:
                del table[key]
        inputs: list[Input] = []

        def carry(path: Path) -> str:
            inputs.append(self._input(path, folder))
            return inputs[-1].name

        for key in target.keys() & {"file", "samples", "state"}:
            target[key] = carry(locate_input(target[key], folder))
        for key, value in target.get("parameters", {}).items():
            if fold(key) in FILE_PARAMETERS and isinstance(value, str):
                target["parameters"][key] = carry(folder / value)
        script, _, function = target.get("python", "").rpartition(":")
        if script.endswith(".py"):
            names = [carry(path) for path in self._code_files(folder / script, folder)]
            target["python"] = f"{names[0]}:{function}"
        return Portable(sections, tuple(inputs), self.settings_inputs(sections, folder))

    def settings_inputs(self, sections: dict[str, Any], folder: Path) -> tuple[Input, ...]:
        """The files that the settings name. Their paths in `sections` become the worker's."""
        goal, method, inputs = sections["goal"], sections["method"], []
        if device := resolved_table(sections.pop("device"), folder):
            sections["device"] = device  # a device file's content, in place of its name
        noise = goal.get("noise")
        if isinstance(noise, str) and noise.lower().endswith((".toml", ".json")):
            inputs.append(self._input(folder / noise, folder))
            goal["noise"] = inputs[-1].name
        for key, value in method.items():
            is_text = key != "name" and isinstance(value, str | Path)
            if is_text and fold(key) in path_options(method["name"]):
                path = folder / value
                method[key] = path.name  # one that is yet to be written stays on the worker
                if os.path.isfile(path):
                    inputs.append(self._input(path, folder))
                    method[key] = inputs[-1].name
        return tuple(inputs)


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


def _code_files(script: Path, folder: Path) -> list[Path]:
    """The script, the modules beside it that it imports, and the files that any of them names.

    They are found by parsing, and nothing is executed. A name counts if it is a relative path in
    quotes, whole or as a folder and a file, from the module, the script or the job's `folder`.
    """
    found, waiting = {os.path.abspath(script): script}, [script]
    while waiting:
        for path in _needs(waiting.pop(), script.parent, folder):
            if os.path.isfile(path) and os.path.abspath(path) not in found:
                found[os.path.abspath(path)] = path
                waiting += [path] * (path.suffix == ".py")
    return list(found.values())


def _needs(module: Path, root: Path, folder: Path) -> Iterator[Path]:
    try:
        nodes = list(ast.walk(ast.parse(module.read_bytes())))
    except (OSError, SyntaxError, ValueError, RecursionError):
        return  # the job reports it when it runs the file
    texts = sorted({node.value for node in nodes if _is_path(node)})  # type: ignore[attr-defined]
    places = list(dict.fromkeys((module.parent, root, folder)))
    places += [place / text for place in places for text in texts if os.path.isdir(place / text)]
    yield from (place / text for place in places for text in texts)
    for text in texts:  # as in importlib.import_module("helper")
        yield from _modules(root, text)
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            parent = f"{node.module}." if isinstance(node, ast.ImportFrom) and node.module else ""
            level = getattr(node, "level", 0)
            bases = [module.parent.joinpath(*[".."] * (level - 1))] if level else places
            for base in bases:
                for alias in node.names:
                    yield from _modules(base, parent + alias.name)


def _modules(base: Path, dotted: str) -> Iterator[Path]:
    """Every file that importing the dotted name from `base` may run."""
    for part in dotted.split("."):
        if not part.isidentifier():
            return
        yield base / f"{part}.py"
        base = base / part
        yield base / "__init__.py"


def _is_path(node: ast.AST) -> bool:
    if not isinstance(node, ast.Constant) or not isinstance(text := node.value, str):
        return False
    return 0 < len(text) <= MAX_PATH_CHARACTERS and text.isprintable() and not os.path.isabs(text)
