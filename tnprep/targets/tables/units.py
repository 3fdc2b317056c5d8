"""Numbers with a unit or a currency sign. A unit is taken off, and never converted."""

from __future__ import annotations

import re

from tnprep.errors import InputError
from tnprep.targets.tables import cells
from tnprep.targets.target import abbreviate

_CURRENCY = r"[A-Z]{0,2}\$|[€£¥₹₩₽₺\ufffd]|USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|INR|kr"
_LETTER = r"(?![²³¹⁰-⁹])[^\W\d_]"
_UNIT = rf"[%‰]|{_CURRENCY}|(?:[°\ufffd]|{_LETTER})(?:[^\W\d_]|[/·°⁻\ufffd]|\^-?\d){{0,11}}[23.]?"
_QUANTITY = re.compile(
    rf"(?P<sign>[+−-]?)(?:(?P<before>{_CURRENCY})\s?)?"
    rf"(?P<number>[+−-]?\.?\d(?:[\d.,'’\s]{{0,40}}\d)?(?:[eE][+-]?\d+)?)\s?(?P<after>{_UNIT})?"
)
_MAY_HOLD_UNIT = re.compile(r"[^\d\s.,eE+−'’-]")
_SYMBOL = (
    r"(?:[fpnuµμmcdhkMGT]?(?:m|g|s|l|L|A|V|W|J|N|K|F|T|Hz|Pa|eV|Wh|mol|rad|bar|[oO]hm|Ω|B)"
    r"|°[CF]?|deg ?[CF]?|degrees?|sec(?:ond)?s?|min(?:ute)?s?|h|hr|hours?|days?|yr|years?|in|ft"
    rf"|lbs?|oz|mph|rpm|ppm|dBm?|Å|[%‰]|a\.?u\.?|arb\.?(?: units)?|counts|{_CURRENCY}"
    r"|thousands?|millions?|billions?|met(?:er|re)s)(?:\^?-?[123]|[²³]|⁻[¹²³])?"
)
_KNOWN = re.compile(rf"(?:1/)?{_SYMBOL}(?:[/·* ]{_SYMBOL}){{0,3}}|\(\D.*\)|\[.*\]")


def split_unit(cell: str) -> tuple[str, str]:
    """The number and its unit. Any other cell comes back whole, with no unit.

    >>> split_unit("39.1 mm"), split_unit("-$1,200"), split_unit("2j"), split_unit("Run 3")
    (('39.1', 'mm'), ('-1,200', '$'), ('2j', ''), ('Run 3', ''))
    """
    found = _QUANTITY.fullmatch(cell)
    if not found or not (found["before"] or found["after"]):
        return cell, ""
    number = found["sign"] + found["number"]
    if cells.number(cell) is not None or cells.is_date(cell) or not cells.is_well_formed(number):
        return cell, ""
    return number, (found["before"] or "") + (found["after"] or "")


def is_quantity(cell: str) -> bool:
    """Whether the cell is a number, with a unit or without."""
    return cells.is_numeral(cell) or bool(split_unit(cell)[1])


def is_unit(cell: str) -> bool:
    """Whether the cell is a common unit on its own, or anything in brackets."""
    return _KNOWN.fullmatch(cell) is not None and not is_quantity(cell)  # $2 is no square


def without_units(texts: list[str], place: cells.Place, groups: int) -> list[str]:
    """The cells without their units. Those that lie `groups` apart must share one unit."""
    if not _MAY_HOLD_UNIT.search("\n".join(texts)):
        return texts
    parts = [split_unit(text) for text in texts]
    if not any(unit for _, unit in parts):
        return texts
    for group in range(groups):
        holders: dict[str, list[int]] = {}
        for position in range(group, len(texts), groups):
            number, unit = parts[position]
            if unit or (cells.is_numeral(number) and cells.number(number) != 0):
                singular = unit.removesuffix("s") if len(unit) > 3 else unit
                holders.setdefault(singular, []).append(position)
        if len(holders) > 1:
            usual, *others = sorted(holders, key=lambda unit: (-len(holders[unit]), unit != ""))
            odd = min(holders[unit][0] for unit in others)
            fault = "is not in the unit of" if usual else "is not a number like"
            raise InputError(
                f"{place(odd)}: {abbreviate(texts[odd])!r} {fault} "
                f"{abbreviate(texts[holders[usual][0]])!r}. Give them all one unit, or none."
            )
    return [number for number, _ in parts]
