"""Turns the flags of `tnprep prepare` into the tables of a job."""

import os
import re
from collections.abc import Mapping
from typing import Any

from tnprep.errors import InputError
from tnprep.targets.documents import fold_case

# The goals of a job that each goal flag replaces. A gate budget and noise go together.
_REPLACES = {
    "infidelity": ("max_two_qubit_gates", "noise"),
    "max_two_qubit_gates": ("infidelity",),
    "noise": ("infidelity",),
}


def parse_qubits(texts: list[str] | None) -> list[int] | None:
    """The qubits of each variable, from every --qubits.

    >>> parse_qubits(["6,5", "4"])
    [6, 5, 4]
    """
    if not texts:
        return None
    try:
        return [int(word) for text in texts for word in _words(text)]
    except ValueError:
        raise InputError(
            f"--qubits is {','.join(texts)!r}. Give a whole number for each variable, as in 6,6."
        ) from None


def parse_domain(texts: list[str] | None) -> list[float] | list[list[float]] | None:
    """One interval for all variables, or one for each, from every --domain.

    >>> parse_domain(["-1,1"]), parse_domain(["0,1", "-2,2"])
    ([-1.0, 1.0], [[0.0, 1.0], [-2.0, 2.0]])
    """
    if not texts:
        return None
    intervals = []
    for text in texts:
        try:
            low, high = map(float, _words(text))
        except ValueError:
            raise InputError(
                f"--domain is {text!r}. Give two numbers, as in --domain -1,1, once for all "
                "variables or once for each."
            ) from None
        intervals.append([low, high])
    return intervals[0] if len(intervals) == 1 else intervals


def parse_columns(texts: list[str] | None) -> list[str | int] | None:
    """Names and positions, from every --columns.

    >>> parse_columns(["body mass, 0"])
    ['body mass', 0]
    """
    names = [name.strip() for text in texts or () for name in text.split(",")]
    return [int(name) if re.fullmatch("[0-9]{1,3}", name) else name for name in names] or None


def from_here(name: str) -> str:
    """A flag's file lies in the current folder, where the job's own lie beside the job."""
    return os.path.abspath(name) if os.path.isfile(name) else name


def override(sections: Mapping[str, Any], flags: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The job's tables with the flags that were given. A goal or a method replaces the job's."""
    merged = dict(sections)
    for name, table in flags.items():
        given = {key: value for key, value in table.items() if value is not None}
        stated = merged.get(name, {})
        if given and isinstance(stated, dict):  # anything else is refused by the job's own check
            replaced = {key for flag in given for key in _REPLACES.get(flag, ())}
            if "name" in given and fold_case(given["name"]) != fold_case(str(stated.get("name"))):
                replaced = set(stated)  # the options of another method
            merged[name] = {key: stated[key] for key in stated if key not in replaced} | given
    return merged


def _words(text: str) -> list[str]:
    return re.split(r"\s*,\s*|\s+", text.strip("[]() "))
