"""Bit strings as programs and spreadsheets write them, for sparse states and counts alike."""

from __future__ import annotations

import re
from collections.abc import Collection

from tnprep.errors import InputError

SPREADSHEET_DIGITS = 15  # a spreadsheet turns the later digits of a number into zeros
AS_TEXT = "Use the original file, or import the column into the spreadsheet as text."
COLUMN_NAMES = (
    *("bitstring", "bitstrings", "bit_string", "bits", "outcome", "state", "basis_state"),
    *("determinant", "configuration", "ket"),
)

_MARKS = re.compile(r"^0b|\.0$|[\s,_'\"=()\[\]|>⟩]")
_ROUNDED = re.compile(r"\d([.,]\d*)?[eE]\+?\d+")


def bit_string(text: str) -> str | None:
    """The bits, without the marks that other programs put around them.

    >>> bit_string("|01 10>"), bit_string("0b11"), bit_string("110.0"), bit_string("012")
    ('0110', '11', '110', None)
    """
    bits = _MARKS.sub("", text)
    return bits if bits and not bits.strip("01") else None


def refuse_rounded(text: str, place: str) -> None:
    """Refuses what a spreadsheet makes of a long bit string, such as 1.01E+23."""
    if _ROUNDED.fullmatch(text):
        raise InputError(
            f"{place}: a spreadsheet has rounded a bit string to the number {text}. {AS_TEXT}"
        )


def may_be_numbers(strings: Collection[str]) -> bool:
    """Whether no string has a leading zero, as when they were stored as numbers."""
    return all(bits == "0" or bits[0] == "1" for bits in strings)


def refuse_cut(strings: Collection[str], place: str) -> None:
    """Refuses strings that were stored as numbers, and lost their last digits."""
    tails = [bits[SPREADSHEET_DIGITS:] for bits in strings]
    if any(tails) and not any("1" in tail for tail in tails):
        raise InputError(
            f"{place}: a spreadsheet has kept only {SPREADSHEET_DIGITS} digits of each bit string, "
            f"and dropped the leading zeros. {AS_TEXT}"
        )
