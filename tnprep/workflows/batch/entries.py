"""From job files and folders to the list of a batch's jobs, each with a name and a fingerprint."""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tnprep import __version__
from tnprep.errors import InputError
from tnprep.results.store.folder import JOB
from tnprep.workflows.batch import sweep
from tnprep.workflows.batch.inputs import Collector, Input
from tnprep.workflows.job import Job, validate
from tnprep.workflows.jobfile import naming, read_sections
from tnprep.workflows.summary import INDEX, TABLE

MAX_NAME_BYTES = 120  # file systems allow 255, and Windows little more for a whole path
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # on Windows


@dataclass(frozen=True, slots=True)
class Entry:
    """A job in about a kilobyte: `sections` and `point`, its values of the sweep, are JSON.

    `fingerprint` changes with the job and its files. Jobs with one `target_key` share a network.
    A job that was refused has only a name, a point and a `fault`.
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


def list_entries(paths: Sequence[Path]) -> list[Entry]:
    """Every job, in the order given. It is an InputError if not one of them can run."""
    files = list({os.path.abspath(f): f for path in paths for f in _job_files(path)}.values())
    stems = Counter(file.stem.casefold() for file in files)
    names, collector, entries = Names(), Collector(), list[Entry]()
    for file in files:
        shared = stems[file.stem.casefold()] > 1
        stem = f"{Path(os.path.abspath(file)).parent.name}-{file.stem}" if shared else file.stem
        try:
            sections = read_sections(file)
            with naming(file):
                axes = sweep.read_axes(sections.pop("sweep", {}))
        except InputError as error:
            entries.append(Entry(names.take(stem, {}), fault=str(error)))
            continue
        if (total := len(entries) + sweep.size(axes)) > sweep.MAX_JOBS:
            raise InputError(
                f"{file} brings the batch to {total:,} jobs, and the limit is {sweep.MAX_JOBS:,}. "
                "Shorten the lists of its [sweep], or split the batch."
            )
        for point in sweep.points(axes):
            entries.append(_entry(names.take(stem, point), file, sections, axes, point, collector))
    if all(entry.fault for entry in entries):
        raise InputError(entries[0].fault if entries else "Give a job file, or a folder of them.")
    return entries


def _entry(
    name: str,
    file: Path,
    sections: dict[str, Any],
    axes: sweep.Axes,
    point: dict[str, Any],
    collector: Collector,
) -> Entry:
    try:
        with naming(file):
            job = sweep.for_own_method(validate(Job, sweep.apply(sections, point)), axes)
            portable = collector.portable(job, file.parent)
    except InputError as error:
        return Entry(name, _json(point), fault=str(error))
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
