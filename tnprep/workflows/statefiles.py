"""The file that `state` names: a table of terms, an MPS, or a vector. Nothing is unpickled."""

from __future__ import annotations

import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.documents import read_json
from tnprep.targets.files.values import ARRAY_SUFFIXES, MAX_JSON_BYTES, read_array, require_table
from tnprep.targets.sources import _checked_columns
from tnprep.targets.tables import cells
from tnprep.targets.tables.terms import read_terms
from tnprep.targets.target import Encoding
from tnprep.targets.text import require_file

MAX_ARCHIVE_BYTES = 2**31  # once unpacked
# What NumPy and SciPy raise for a file that is damaged.
_DAMAGE = (
    *(OSError, ValueError, EOFError, OverflowError, RuntimeError, SyntaxError, TypeError),
    *(LookupError, MemoryError, TokenError, zipfile.BadZipFile, zlib.error),
)


def read_state(
    path: Path, columns: Any, qubits: tuple[int, ...] | None, encoding: Encoding
) -> tuple[object, tuple[str, ...]]:
    """What the file holds, as it would be given in Python, and notices of how it was read."""
    require_file(path)
    if (suffix := path.suffix.lower()) not in ARRAY_SUFFIXES:
        require_table(path, ".json, .npy or .npz")
        return read_terms(path, _checked_columns(columns), qubits=qubits, encoding=encoding)
    if columns is not None:
        raise InputError(f"{path} is not a table, so it has no columns. Leave columns out.")
    if suffix == ".npz":
        return _read_archive(path)
    content = read_json(path, limit=MAX_JSON_BYTES) if suffix == ".json" else None
    if not isinstance(content, dict):
        return read_array(path), ()
    # JSON has no complex numbers, so they come as text.
    return {k: cells.number(v.strip()) if isinstance(v, str) else v for k, v in content.items()}, ()


def _read_archive(path: Path) -> tuple[object, tuple[str, ...]]:
    from scipy.sparse import load_npz

    from tnprep.networks.given_mps import numbered
    from tnprep.networks.tree.comb import Comb

    try:
        with zipfile.ZipFile(path) as packed:
            if sum(member.file_size for member in packed.infolist()) > MAX_ARCHIVE_BYTES:
                raise InputError(f"{path} unpacks to more than 2 GB. Compress the state first.")
        with np.load(path, allow_pickle=False) as archive:
            if {"format", "shape", "data"} <= set(archive.files):
                return load_npz(path), ()
            arrays = dict(archive)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{path} is damaged, or holds pickled objects, which are not loaded. Save an MPS with "
            "numpy.savez(path, *tensors), or a sparse vector with scipy.sparse.save_npz."
        ) from None
    if "comb_version" in arrays:
        return Comb.from_arrays(arrays), ()
    if len(arrays) == 1:
        (array,) = arrays.values()
        return (list(array) if np.ndim(array) == 4 else array), ()
    names = numbered(list(arrays), str(path))
    others = ", ".join(name for name in arrays if name not in names)
    notices = (f"These arrays of {path.name} were left out: {others}.",) if others else ()
    return [arrays[name] for name in names], notices
