"""Turns the flags of `tnprep prepare` into the tables of a job."""

import re
from collections.abc import Mapping
from typing import Any

from tnprep.errors import InputError

_AIMS = ("infidelity", "max_two_qubit_gates")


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


def override(sections: Mapping[str, Any], flags: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The job's tables with the flags that were given. A goal flag replaces the job's goal."""
    merged = dict(sections)
    for name, table in flags.items():
        given = {key: value for key, value in table.items() if value is not None}
        stated = merged.get(name, {})
        if given and isinstance(stated, dict):  # anything else is refused by the job's own check
            replaced = _AIMS if given.keys() & _AIMS else ()
            merged[name] = {key: stated[key] for key in stated if key not in replaced} | given
    return merged


def _words(text: str) -> list[str]:
    return re.split(r"\s*,\s*|\s+", text.strip("[]() "))
