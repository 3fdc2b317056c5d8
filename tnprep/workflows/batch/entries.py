"""From files, folders and mappings to a batch's jobs, each with a name and a fingerprint."""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tnprep import __version__
from tnprep.devices.description import device_table
from tnprep.errors import InputError
from tnprep.results.store.folder import JOB
from tnprep.workflows.batch import sweep
from tnprep.workflows.batch.inputs import Collector, Input, Portable
from tnprep.workflows.batch.screening import screen_settings, screen_target
from tnprep.workflows.job import Job, respell, validate
from tnprep.workflows.jobfile import naming, read_sections
from tnprep.workflows.summary import INDEX, TABLE

MAX_NAME_BYTES = 120  # file systems allow 255, and Windows little more for a whole path
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # on Windows


@dataclass(frozen=True, slots=True)
class Entry:
    """A job in about a kilobyte: `sections` and `point`, its values of the sweep, are JSON.

    `fingerprint` changes with the job and its files. Jobs with one `target_key` share a network.
    A job that was refused has only a name, a point and a `fault`. One of `prepare_many` has
    a pickled `request` in place of its sections.
    """

    name: str
    point: str = "{}"
    method: str = ""
    sections: str = ""
    inputs: tuple[Input, ...] = ()
    fingerprint: str = ""
    target_key: str = ""
    infidelity: float | None = None
    seconds: float | None = None
    fault: str | None = None
    request: bytes | None = None


Given = Path | Mapping[str, Any]


@dataclass(frozen=True)
class _Origin:
    """A job file, or a mapping whose paths are relative to the current folder."""

    stem: str
    file: Path | None = None
    mapping: Mapping[str, Any] | None = None

    @property
    def folder(self) -> Path:
        return self.file.parent if self.file else Path()

    def sections(self) -> dict[str, Any]:
        if self.file:
            return read_sections(self.file)
        return respell(_plain({k: v for k, v in (self.mapping or {}).items() if k != "name"}))


def list_entries(jobs: Sequence[Given]) -> list[Entry]:
    """Every job, in the order given. It is an InputError if not one of them can run."""
    names, collector, entries = Names(), Collector(), list[Entry]()
    screened: set[str] = set()
    for origin in _origins(jobs):
        stem, file = origin.stem, origin.file
        try:
            sections = origin.sections()
            with naming(file):
                axes = sweep.read_axes(sections.pop("sweep", {}))
        except InputError as error:
            entries.append(Entry(names.take(stem, {}), fault=str(error)))
            continue
        if (total := len(entries) + sweep.size(axes)) > sweep.MAX_JOBS:
            raise InputError(
                f"{file or stem} brings the batch to {total:,} jobs, and the limit is "
                f"{sweep.MAX_JOBS:,}. Shorten the lists of its [sweep], or split the batch."
            )
        for point in sweep.points(axes):
            name = names.take(stem, point)
            try:
                with naming(file):
                    job = sweep.for_own_method(validate(Job, sweep.apply(sections, point)), axes)
                    entry = _entry(name, job, point, collector.portable(job, origin.folder))
                    screen_settings(job, origin.folder)
                    if entry.target_key not in screened:
                        screen_target(job, origin.folder)
                        screened.add(entry.target_key)
            except InputError as error:
                entry = Entry(name, _json(point), fault=str(error))
            entries.append(entry)
    if all(entry.fault for entry in entries):
        raise InputError(entries[0].fault if entries else "Give a job file, or a folder of them.")
    return entries


def _origins(jobs: Sequence[Given]) -> list[_Origin]:
    """Each file once. A mapping without a `name` is named after its place in the list."""
    found: dict[object, _Origin] = {}
    for index, job in enumerate(jobs):
        if isinstance(job, Mapping):
            found[index] = _Origin(str(job.get("name", f"job-{index}")), mapping=job)
        else:
            found |= {os.path.abspath(file): _Origin(file.stem, file) for file in _job_files(job)}
    stems = Counter(origin.stem.casefold() for origin in found.values())
    return [
        replace(origin, stem=f"{Path(str(place)).parent.name}-{origin.stem}")
        if origin.file and stems[origin.stem.casefold()] > 1
        else origin
        for place, origin in found.items()
    ]


def _plain(value: Any, place: str = "") -> Any:
    """A part of a mapping as a job file would hold it. None stands for a key that is left out."""
    if place == "device":
        value = device_table(value)
    if isinstance(value, Mapping):
        kept = ((str(key), entry) for key, entry in value.items() if entry is not None)
        return {key: _plain(entry, f"{place}.{key}".lstrip(".")) for key, entry in kept}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(entry, place) for entry in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, str | int | float | None):
        raise InputError(
            f"{place} is {value!r:.80}, which a job file cannot hold. Give text, numbers or "
            "lists. For functions and other objects, use prepare_many."
        )
    return value


def _entry(name: str, job: Job, point: dict[str, Any], portable: Portable) -> Entry:
    tables, inputs = portable.sections, portable.target_inputs + portable.other_inputs
    target = [tables[key] for key in ("target", "grid", "network")]
    return Entry(
        name,
        _json(point),
        method=sys.intern(job.method.name),
        sections=_json(tables),
        inputs=inputs,
        fingerprint=_digest(tables, inputs),
        target_key=sys.intern(_digest(target, portable.target_inputs)),
        infidelity=job.goal.infidelity_or_default,
        seconds=job.goal.seconds,
    )


def _job_files(path: Path) -> Iterator[Path]:
    if not os.path.isdir(path):
        if not os.path.isfile(path):
            raise InputError(f"There is no job file or folder {path}. Check the path.")
        yield path
        return
    files = [file for file in sorted(path.glob("*")) if _is_job(file)]
    if not files:
        raise InputError(f"{path} holds no job file. Give the folder that holds the .toml files.")
    yield from files


def _is_job(file: Path) -> bool:
    """A folder of jobs may also hold their data and noise models."""
    suffix = file.suffix.lower()
    if suffix not in (".toml", ".json") or file.name[0] == "." or file.name == JOB:
        return False
    try:
        sections = read_sections(file)
    except InputError:
        return suffix == ".toml" and file.is_file()
    return any(isinstance(sections.get(key), dict) for key in ("target", "sweep", "goal", "method"))


def _json(value: object) -> str:
    return json.dumps(value, default=str, separators=(",", ":"))


def _digest(tables: object, inputs: Sequence[Input]) -> str:
    files = sorted((file.name, file.digest) for file in inputs)
    text = json.dumps([__version__, tables, files], default=str, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


class Names:
    """Names each job's folder: one harmless path component, unlike every other.

    A name follows from the job's values, so it lasts when a sweep grows.

    >>> names = Names()
    >>> names.take("bell", {"goal.infidelity": 0.01, "method.name": "fsl"})
    'bell-infidelity=0.01-method=fsl'
    >>> names.take("../up", {}), names.take("UP", {}), names.take("results.csv", {})
    ('up', 'UP-2', 'results.csv-2')
    """

    def __init__(self) -> None:
        self._taken = {TABLE, INDEX}

    def take(self, stem: str, point: Mapping[str, Any]) -> str:
        values = [f"{_label(key)}={_text(value)}" for key, value in point.items()]
        written = unicodedata.normalize("NFKC", "-".join([stem, *values]))
        name = re.sub(r"[^\w.,=+-]+", "_", written).lstrip("._,=+-").rstrip("._") or "job"
        name = re.sub(r"\.\.+", ".", f"job-{name}" if _DEVICE.match(name) else name)
        if len(name.encode()) > MAX_NAME_BYTES or (point and name != written):
            # What was dropped may be all that tells two values apart, as in x*2 and x/2.
            mark = hashlib.sha256(written.encode(errors="replace")).hexdigest()[:8]
            name = f"{name.encode()[:MAX_NAME_BYTES].decode(errors='ignore')}-{mark}"
        unique, number = name, 1
        while unique.casefold() in self._taken:  # some file systems ignore letter case
            number += 1
            unique = f"{name}-{number}"
        self._taken.add(unique.casefold())
        return unique


def _label(key: str) -> str:
    return key.removesuffix(".name").rpartition(".")[2]


def _text(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f"{key}={_text(entry)}" for key, entry in value.items())
    return ",".join(map(_text, value)) if isinstance(value, list) else str(value)
