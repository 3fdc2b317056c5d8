"""A target whose values are in a file. No file is ever unpickled."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.arrays import array_target, as_values, describe_shape, too_many_values
from tnprep.targets.documents import read_json
from tnprep.targets.files.images import IMAGE_SUFFIXES, read_image
from tnprep.targets.grid import GridRequest, Quantiles
from tnprep.targets.tables import cells
from tnprep.targets.tables.listing import Listing, listing_target
from tnprep.targets.tables.reader import TABLE_SUFFIXES, read_table
from tnprep.targets.tables.readings import Reading, table_reading
from tnprep.targets.tables.terms import terms_reading
from tnprep.targets.target import MAX_TABLE_QUBITS, Encoding, Target, Terms, Values, abbreviate
from tnprep.targets.terms import terms_target
from tnprep.targets.text import MAX_TEXT_BYTES, require_file

ARRAY_SUFFIXES = (".npy", ".npz", ".json")
MAX_JSON_BYTES = MAX_TEXT_BYTES // 2  # Python's lists take up to 30 times the text's memory
WIDEST_VALUE = 16  # bytes of a complex128


def file_target(
    path: Path,
    *,
    qubits: int | Sequence[int] | None = None,
    domain: Sequence[float] | Sequence[Sequence[float]] | None = None,
    endpoint: bool = False,
    spacing: str = "even",
    quantiles: Quantiles | None = None,
    encoding: Encoding = "amplitude",
    columns: Sequence[str | int] | None = None,
) -> Target:
    """The file's values on the grid. Its first notice says what the file was taken to be.

    `columns` names a table's coordinates or bit strings, if it has any, and then its values.
    """
    require_file(path)
    suffix, request = path.suffix.lower(), GridRequest(qubits, domain, endpoint, spacing, quantiles)
    if suffix in ARRAY_SUFFIXES or suffix in IMAGE_SUFFIXES:
        if columns is not None:
            raise InputError(f"{path} is not a table, so it has no columns. Leave columns out.")
        reading = read_image(path) if suffix in IMAGE_SUFFIXES else _array_reading(path)
    else:
        require_table(path, f"{', '.join(ARRAY_SUFFIXES)} or an image such as .png")
        names = [name for name in columns or () if isinstance(name, str)]
        table, counts = read_table(path, names), request.counts
        reading = terms_reading(table, counts, columns) or table_reading(table, counts, columns)
    return reading_target(reading, request, encoding, path.name)


def reading_target(reading: Reading, request: GridRequest, encoding: Encoding, name: str) -> Target:
    """The target for what was read, with the account of it as its first notice."""
    if isinstance(reading.content, Listing):
        target = listing_target(reading.content, request, encoding, name)
    elif isinstance(reading.content, Terms):
        target = terms_target(reading.content, request, encoding)
    else:
        target = array_target(reading.content, request, encoding, name, pixels=reading.pixels)
    return replace(target, notices=(*reading.notices(name, encoding), *target.notices))


def is_file_name(text: str) -> bool:
    """Whether the text ends as the name of a file of values does, which no expression can."""
    return text.lower().endswith((*TABLE_SUFFIXES, *ARRAY_SUFFIXES, *IMAGE_SUFFIXES))


def require_table(path: Path, others: str) -> None:
    """Refuses a suffix that is no table's. A file with none may be one, as /dev/stdin is."""
    if path.suffix and path.suffix.lower() not in (*TABLE_SUFFIXES, ".xls"):
        raise InputError(
            f"{path} is not a kind of file that can be read here. "
            f"Save it as .csv, .tsv, .txt, .xlsx, {others}."
        )


def read_array(path: Path) -> Values:
    """The array in a .npy, .npz or .json file."""
    require_file(path)
    return _read_json(path) if path.suffix.lower() == ".json" else _read_numpy(path)


def _array_reading(path: Path) -> Reading:
    values = read_array(path)
    return Reading(values, f"an array of {describe_shape(values.shape)} values")


def _read_json(path: Path) -> Values:
    content = read_json(path, limit=MAX_JSON_BYTES)
    if isinstance(content, dict):
        lists = [key for key, value in content.items() if isinstance(value, list)]
        if len(lists) > 1:
            raise InputError(
                f"{path} holds several lists ({abbreviate(', '.join(lists))}). Keep only the "
                "values, or save points and values as a .csv table."
            )
        content = content[lists[0]] if lists else None
    if not isinstance(content, list):
        raise InputError(f"{path} must hold one list of numbers, or one list of such lists.")
    try:
        return as_values(content, str(path))
    except InputError:
        return as_values(_with_numbers(content, path, []), str(path))


def _with_numbers(entry: Any, path: Path, index: list[int]) -> Any:
    """JSON has no complex numbers, so they come as text."""
    if isinstance(entry, list) and len(index) < MAX_TABLE_QUBITS:
        return [_with_numbers(item, path, [*index, k]) for k, item in enumerate(entry)]
    value = cells.number(entry.strip()) if isinstance(entry, str) else entry
    if not isinstance(value, int | float | complex):
        found = "null" if entry is None else f"{entry!r:.40}"
        raise InputError(f"{path}, index {index} from 0: {found} is not a number. Put one there.")
    return value


def _read_numpy(path: Path) -> Values:
    try:
        with path.open("rb") as file:
            if file.read(2) == b"PK":
                with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                    content = archive[_only_array(archive, path)]
            else:  # mapped, so that one that is too large is never read
                content = np.load(path, mmap_mode="r", allow_pickle=False)
    except InputError:
        raise
    except MemoryError:
        raise too_many_values(path) from None
    except (
        *(OSError, ValueError, EOFError, OverflowError, RuntimeError, SyntaxError, TypeError),
        *(TokenError, zipfile.BadZipFile, zlib.error),
    ):
        raise InputError(
            f"{path} is damaged, or is not a NumPy array of plain numbers (pickled objects are "
            "not loaded). Save it again with numpy.save."
        ) from None
    return as_values(content, str(path))


def _only_array(archive: np.lib.npyio.NpzFile, path: Path) -> str:
    if len(archive.files) != 1:
        raise InputError(
            f"{path} holds {len(archive.files)} arrays ({abbreviate(', '.join(archive.files))}). "
            "Save the one to load in a file of its own."
        )
    limit = (WIDEST_VALUE + 1) * 2**MAX_TABLE_QUBITS
    if archive.zip and archive.zip.infolist()[0].file_size > limit:
        raise too_many_values(path)
    return archive.files[0]
