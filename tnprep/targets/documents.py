"""Reads JSON and TOML files (jobs, layouts, noise models, values), and matches their keywords."""

from __future__ import annotations

import json
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from tnprep.errors import InputError
from tnprep.targets.text import read_text

MAX_DOCUMENT_BYTES = 2**24  # a covariance matrix of several hundred variables fits
MAX_KEY_DEPTH = 32  # tomllib's memory grows with the square of a dotted key's length

_LONG_KEY = re.compile(rf"^[ \t\[]*(?:[\w\"' -]+\.){{{MAX_KEY_DEPTH}}}", re.MULTILINE)
_ODD_CHARACTERS = {
    "\N{NO-BREAK SPACE}": "Replace its no-break space with a plain one.",
    "\N{LEFT DOUBLE QUOTATION MARK}": 'Replace its curly quotes with plain ones, ".',
    "\N{RIGHT DOUBLE QUOTATION MARK}": 'Replace its curly quotes with plain ones, ".',
    "\N{MINUS SIGN}": "Replace its typographic minus with a hyphen.",
    "\\": "Write a path with / between folders.",
    "//": "Remove the comment.",
}


def read_document(path: Path, *, limit: int = MAX_DOCUMENT_BYTES) -> dict[str, Any]:
    """The table at the top of a JSON or TOML file. A repeated key is refused."""
    text = read_text(path, limit=limit)
    if path.suffix.lower() != ".json" and not text.lstrip().startswith("{"):
        return _parse_toml(text, path)
    content = _parse_json(text, path)
    if not isinstance(content, dict):
        raise InputError(f'{path} must hold one JSON object. Write it as {{"key": value, ...}}.')
    return content


def read_json(path: Path, *, limit: int = MAX_DOCUMENT_BYTES) -> Any:
    """Any JSON value. A repeated key is refused."""
    return _parse_json(read_text(path, limit=limit), path)


def fold_case(word: str) -> str:
    """A keyword, such as a method's name, without regard to letter case or surrounding spaces."""
    return word.strip().casefold()


def fold(name: str) -> str:
    """The name without regard to letter case, or to spaces and hyphens against underscores.

    >>> fold(" Data-Qubits ") == fold("data_qubits")
    True
    """
    return re.sub(r"[\s_-]+", "_", fold_case(unicodedata.normalize("NFKC", name)))


def fold_keys(table: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """The table with each key that folds to a known name spelled as that name."""
    spelling = {fold(name): name for name in known}
    written: dict[str, str] = {}
    for key in table:
        name = spelling.get(fold(key), key)
        if written.setdefault(name, key) != key:
            raise InputError(f"The keys {written[name]} and {key} are the same key. Keep one.")
    return {name: table[key] for name, key in written.items()}


def suggest(word: str, known: Sequence[str]) -> str:
    """The cure for a misspelt word.

    >>> suggest("Sead", ["seed", "effort"]), suggest("x", ["seed", "effort"])
    ('Did you mean seed?', 'Use one of: seed, effort.')
    """
    close = get_close_matches(fold_case(word), known, n=1)
    return f"Did you mean {close[0]}?" if close else f"Use one of: {', '.join(known)}."


def _parse_json(text: str, path: Path) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in pairs:
            if key in table:
                raise InputError(f"{path} has the key {key!r:.80} twice. Keep one.")
            table[key] = value
        return table

    try:
        return json.loads(text, object_pairs_hook=unique)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        cure = "JSON has keys in double quotes, no comments, and no comma after a last item."
        raise _malformed(path, "JSON", text, error, cure) from None


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    if _LONG_KEY.search(text):
        raise InputError(f"{path} has a key of more than {MAX_KEY_DEPTH} parts. Shorten it.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cure = "TOML has [sections] of key = value lines, with text in quotes and decimal points."
        raise _malformed(path, "TOML", text, error, cure) from None


def _malformed(path: Path, kind: str, text: str, error: Exception, cure: str) -> InputError:
    if not text.strip():
        return InputError(f"{path} is empty. Save it again.")
    if isinstance(error, RecursionError):
        return InputError(f"{path} is not valid {kind}: it is nested too deeply. {cure}")
    if place := re.search(r"line (\d+)", str(error)):
        line = "".join(text.split("\n")[int(place[1]) - 1 :][:1])
        cure = next((advice for odd, advice in _ODD_CHARACTERS.items() if odd in line), cure)
    return InputError(f"{path} is not valid {kind}: {error}. {cure}")
