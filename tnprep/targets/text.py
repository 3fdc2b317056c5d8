"""Reads a text file in whichever Unicode encoding it was saved."""

import codecs
import os
import re
from pathlib import Path

from tnprep.errors import InputError

MAX_TEXT_BYTES = 2**28  # 22 qubits of numbers at full precision take under half of this
LEGACY = "a legacy code page"

# The little-endian mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)


def as_path(value: object, wanted: str) -> Path:
    """An argument from Python that must name a file or a folder."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"Give the path of {wanted}, not a value of type {type(value).__name__}.")
    return Path(value)


def require_file(path: Path) -> None:
    """Refuses a path at which there is no file."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        if not path.exists():
            raise InputError(f"There is no file {path}. Check the name and the folder.")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def read_text(path: Path, *, limit: int = MAX_TEXT_BYTES) -> str:
    """The text, with no byte-order mark and with "\\n" for every line end."""
    return decode(read_bytes(path, limit), path)[0]


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes."""
    require_file(path)
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            data = None if size > limit else file.read(size + 1)  # a read reserves all it may get
            if data is not None and len(data) > size:  # a pipe has no size
                data += file.read(limit + 1 - len(data))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its access.") from None
    if data is None or len(data) > limit:
        raise InputError(
            f"{path} is larger than {limit / 2**20:g} MB. Keep large arrays in .npy files."
        )
    return data


def decode(data: bytes, path: Path, *, legacy: bool = False) -> tuple[str, str]:
    """The text and the name of its encoding.

    With `legacy` a code page is accepted too, since all agree on digits and separators. Which
    one it is cannot be told, so its other letters become U+FFFD.
    """
    encoding = _encoding(data)
    try:
        text, name = data.decode(encoding), encoding[:6].upper()
    except UnicodeDecodeError as error:
        if not legacy or encoding != "utf-8":
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}, is not {encoding[:6].upper()} text. Save it as UTF-8."
            ) from None
        text, name = data.decode(encoding, errors="replace"), LEGACY
    text = text.lstrip("\ufeff").rstrip("\x1a")  # old Windows tools end a file with Ctrl-Z
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as text in UTF-8.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.lstrip().startswith("```"):  # copied with its code fence; the line numbers stay
        text = _FENCE.sub("", text, count=2)
    return text, name


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16: in mostly ASCII text, every other byte is zero.
    start = data[:1024]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return "utf-8"
