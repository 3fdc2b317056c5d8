"""Reading an output folder. Nothing in it is run, and nothing outside it is needed."""

from __future__ import annotations

import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from tnprep.errors import InputError
from tnprep.networks.tree.comb import Comb
from tnprep.results.check.fidelity import QubitRoles
from tnprep.results.points import NORM_TOLERANCE, Points
from tnprep.results.report import (
    FORMAT_VERSION,
    WHOLE_GRID_QUBITS,
    Report,
    grid_of,
)
from tnprep.results.store import folder as files
from tnprep.results.store.contents import Contents, read_series
from tnprep.results.store.disk import locked
from tnprep.targets.text import as_path

# What json, NumPy, zipfile and pytket raise on a file of the wrong shape.
_MALFORMED = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    RuntimeError,
    EOFError,
    OverflowError,
    MemoryError,
    zipfile.BadZipFile,
    zlib.error,
)
MAX_ARCHIVE_BYTES = 2**32  # the exact network of the largest table takes about 3 GB


@contextmanager
def opened(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """The folder, held so that no writer changes it between one file and the next."""
    path = as_path(folder, "a saved result's folder")
    cure = "Give a folder that `tnprep prepare` or `Result.save` wrote."
    try:
        if not path.is_dir():
            raise InputError(f"{path} is not a folder. {cure}")
        with locked(path):
            if not files.locate(path, files.REPORT).exists():
                raise InputError(f"{path} holds no result: it has no {files.REPORT}. {cure}")
            yield path
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. {cure}") from error


@contextmanager
def reading(folder: Path, name: str) -> Iterator[Path]:
    """The path of a file. A failure while it is read becomes an InputError that names it."""
    cure = "Restore it from a copy, or prepare the result again."
    try:
        yield files.locate(folder, name)
    except OSError as error:
        raise InputError(f"{folder / name} cannot be read: {error.strerror}. {cure}") from error
    except _MALFORMED as error:
        raise InputError(f"{folder / name} is damaged: {_cause(error)}. {cure}") from error


def read_contents(folder: Path) -> Contents:
    """The stored files, each checked for its form and against the report's qubits."""
    report = _read_report(folder)
    data_qubit_count = sum(report.grid.qubits)
    with reading(folder, files.CIRCUIT) as path:
        circuit_json = path.read_text(encoding="utf-8-sig")
        width = len(json.loads(circuit_json)["qubits"])
        if not QubitRoles.of(report.data_qubits, report.postselect).covers(width):
            raise ValueError(f"its {width} qubits are not the ones that {files.REPORT} lists")
    with reading(folder, files.JOB) as path:
        job_toml = path.read_text(encoding="utf-8-sig")
    if report.has_points:
        with reading(folder, files.POINTS) as path:
            points = Points.from_arrays(_read_arrays(path), data_qubit_count)
        return Contents(circuit_json, report, job_toml, None, None, points=points)
    with reading(folder, files.NETWORK) as path:
        arrays = _read_arrays(path)
        comb, series = Comb.from_arrays(arrays), read_series(arrays, data_qubit_count)
        if comb.qubit_count != data_qubit_count or not abs(comb.norm() - 1) < NORM_TOLERANCE:
            raise ValueError(f"it is not a network of unit norm on {data_qubit_count} qubits")
    amplitudes = None
    if data_qubit_count <= WHOLE_GRID_QUBITS:
        with reading(folder, files.AMPLITUDES) as path:
            amplitudes = _read_arrays(path)["amplitudes"]
            shape = tuple(2**count for count in report.grid.qubits)
            unit = abs(np.linalg.norm(amplitudes) - 1) < NORM_TOLERANCE
            if amplitudes.shape != shape or not unit:
                raise ValueError(f"it is not an array of unit norm and shape {shape}")
            amplitudes = amplitudes.reshape(-1)
    return Contents(circuit_json, report, job_toml, comb, amplitudes, series)


def _read_report(folder: Path) -> Report:
    with reading(folder, files.REPORT) as path:
        fields = json.loads(path.read_bytes())
        version = fields["format_version"]
        if type(version) is not int or version < 1:
            raise ValueError("its format_version is not a positive whole number")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, and this tnprep reads up to version "
            f"{FORMAT_VERSION}. Upgrade tnprep to open it."
        )
    with reading(folder, files.REPORT):
        report = TypeAdapter(Report).validate_python(fields)
        report.to_json()  # refuses NaN and infinity
        grid_of(report)  # refuses a grid that is not valid
        if tuple(map(len, report.data_qubits)) != report.grid.qubits:
            raise ValueError("its data_qubits do not match its grid")
        if not (0 <= report.infidelity <= 1 and 0 <= report.network_error <= 1):
            raise ValueError("its infidelity or network_error is not between 0 and 1")
    return report


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    with path.open("rb") as file:
        if not zipfile.is_zipfile(file):
            raise ValueError("it is not a whole .npz archive")
        file.seek(0)
        with np.load(file, allow_pickle=False) as archive:
            if sum(entry.file_size for entry in archive.zip.infolist()) > MAX_ARCHIVE_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_ARCHIVE_BYTES // 2**30} GB")
            return dict(archive)


def _cause(error: Exception) -> str:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}"
    if isinstance(error, KeyError):
        return f"it has no {error}"
    return str(error).partition("\n")[0].rstrip(".") or type(error).__name__
