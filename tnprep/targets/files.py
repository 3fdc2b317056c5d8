"""A target whose values are in a file. No file is ever unpickled."""

from __future__ import annotations

import json
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.arrays import array_target, as_values, qubits_for
from tnprep.targets.grid import Grid
from tnprep.targets.tables import Reading, read_table
from tnprep.targets.target import MAX_TABLE_QUBITS, Target
from tnprep.targets.text import read_text, require_file

_MAX_VALUES = 2**MAX_TABLE_QUBITS
_TABLES = (".csv", ".tsv", ".txt")
_IMAGES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".pgm", ".ppm")
_IMAGE_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM")


def file_target(
    path: Path,
    *,
    qubits: int | Sequence[int] | None = None,
    domain: Sequence[float] | Sequence[Sequence[float]] | None = None,
    endpoint: bool = False,
) -> Target:
    """The file's array on its own grid. `qubits`, if given, must agree with its shape."""
    reading = read_values(path)
    needed = qubits_for(reading.values.shape)
    if reading.doubt and (qubits is None or Grid(qubits).qubits != needed):
        rows, columns = reading.values.shape
        raise InputError(
            f"{path} is ambiguous: {reading.doubt}. If it is a grid of {rows} x {columns} values, "
            f"say so with qubits = {list(needed)}."
        )
    grid = Grid(needed if qubits is None else qubits, domain, endpoint)
    target = array_target(reading.values, grid, path.name)
    return replace(target, notices=reading.notices + target.notices)


def read_values(path: Path) -> Reading:
    """The array in a file, whose kind is told by its suffix."""
    require_file(path)
    suffix = path.suffix.lower()
    if suffix in _TABLES:
        return read_table(path)
    if suffix == ".json":
        return _read_json(path)
    if suffix in (".npy", ".npz"):
        return _read_numpy(path)
    if suffix in _IMAGES:
        return _read_image(path)
    raise InputError(
        f"{path} is not a kind of file that holds values. Save it as .npy, .npz, .csv, .tsv, "
        f".txt or .json, or as an image ({', '.join(_IMAGES)})."
    )


def _too_large(path: Path) -> InputError:
    return InputError(f"{path} has more than 2^{MAX_TABLE_QUBITS} values. Make it smaller.")


def _read_json(path: Path) -> Reading:
    text = read_text(path, numbers_only=True)
    try:
        # An object becomes a tuple of pairs, so that a repeated key is not lost.
        content = json.loads(text, object_pairs_hook=tuple)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. Give a list of numbers.") from None
    if isinstance(content, tuple) and len(content) == 1:
        content = content[0][1]
    if not isinstance(content, list):
        raise InputError(f"{path} must hold one list of numbers, or one list of such lists.")
    return Reading(as_values(content, str(path)))


def _read_numpy(path: Path) -> Reading:
    try:
        content = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(content, np.lib.npyio.NpzFile):
            with content as archive:
                content = archive[_only_array(archive, path)]
    except InputError:
        raise
    except MemoryError:
        raise _too_large(path) from None
    except (OSError, ValueError, EOFError, TokenError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{path} is damaged, or is not a NumPy array of plain numbers (pickled objects are "
            "not loaded). Save it again with numpy.save."
        ) from None
    if np.size(content) > _MAX_VALUES:
        raise _too_large(path)
    return Reading(as_values(content, str(path)))


def _only_array(archive: np.lib.npyio.NpzFile, path: Path) -> str:
    if len(archive.files) != 1:
        raise InputError(
            f"{path} holds {len(archive.files)} arrays {archive.files}. "
            "Save the one to load in a file of its own."
        )
    if archive.zip and archive.zip.infolist()[0].file_size > 17 * _MAX_VALUES:  # 16 bytes a value
        raise _too_large(path)
    return archive.files[0]


def _read_image(path: Path) -> Reading:
    """Brightness, of shape (rows from the top, columns from the left), as a viewer shows it."""
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, "r", _IMAGE_FORMATS) as raw:
            if raw.width * raw.height > _MAX_VALUES:
                raise _too_large(path)
            # Cameras store previews as further frames of a JPEG, which Pillow calls MPO.
            if getattr(raw, "n_frames", 1) > 1 and raw.format != "MPO":
                raise InputError(f"{path} holds several frames. Save the one to load on its own.")
            image = ImageOps.exif_transpose(raw)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise _too_large(path) from None
    except (OSError, ValueError, SyntaxError, EOFError):
        raise InputError(f"{path} is damaged or is not an image. Save it again as PNG.") from None
    if image.mode.startswith(("I", "F")):  # more than 8 bits, which a conversion would clip
        return Reading(as_values(image, str(path)))
    pixels = np.asarray(image.convert("RGBA"))
    values, notices = pixels[..., 0].astype(np.float64), []
    if (pixels[..., :3] != pixels[..., :1]).any():
        values = 0.299 * values + 0.587 * pixels[..., 1] + 0.114 * pixels[..., 2]  # ITU-R BT.601
        notices.append(f"{path.name} is in colour; its brightness was loaded.")
    if (pixels[..., 3] != 255).any():
        values *= pixels[..., 3] / 255
        notices.append(f"{path.name} has transparent pixels; they were laid on black.")
    return Reading(values, tuple(notices))
