"""Reads a text file in whichever Unicode encoding it was saved."""

import codecs
from pathlib import Path

from tnprep.errors import InputError

MAX_TEXT_BYTES = 2**28  # 22 qubits of numbers at full precision take under half of this

# The little-endian mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_file(path: Path) -> None:
    """Refuses a path at which there is no file."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        if not path.exists():
            raise InputError(f"There is no file {path}. Check the name and the folder.")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def read_text(path: Path, *, numbers_only: bool = False, limit: int = MAX_TEXT_BYTES) -> str:
    """The text, with no byte-order mark and with "\\n" for every line end.

    With `numbers_only` a legacy code page is accepted too, since all agree on the digits.
    """
    require_file(path)
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its access.") from None
    if len(data) > limit:
        raise InputError(
            f"{path} is larger than {limit // 2**20} MB. Keep large arrays in .npy files."
        )
    try:
        text = data.decode(_encoding(data), errors="replace" if numbers_only else "strict")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not UTF-8 text. Save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")  # old Windows tools end a file with Ctrl-Z
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as text in UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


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
