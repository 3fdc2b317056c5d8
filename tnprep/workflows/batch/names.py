"""The name of a job's folder: one harmless path component, unlike every other."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from tnprep.workflows.summary import TABLE

INDEX = "index.html"
MAX_NAME_BYTES = 120  # file systems allow 255, and Windows little more for a whole path
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # on Windows


class Names:
    """Hands out names. They follow from the values, so they last when a sweep grows.

    >>> names = Names()
    >>> names.take("bell", {"goal.infidelity": 0.01, "method.name": "fsl"})
    'bell-infidelity=0.01-method=fsl'
    >>> names.take("../up", {}), names.take("UP", {}), names.take("results.csv", {})
    ('up', 'UP-2', 'results.csv-2')
    """

    def __init__(self) -> None:
        self._taken = {TABLE, INDEX}

    def take(self, stem: str, point: Mapping[str, Any]) -> str:
        values = [f"{_label(key)}={_text(value)}" for key, value in point.items()]
        written = unicodedata.normalize("NFKC", "-".join([stem, *values]))
        name = re.sub(r"[^\w.,=+-]+", "_", written).lstrip("._,=+-").rstrip("._") or "job"
        name = re.sub(r"\.\.+", ".", f"job-{name}" if _DEVICE.match(name) else name)
        if len(name.encode()) > MAX_NAME_BYTES or (point and name != written):
            # What was dropped may be all that tells two values apart, as in x*2 and x/2.
            mark = hashlib.sha256(written.encode(errors="replace")).hexdigest()[:8]
            name = f"{name.encode()[:MAX_NAME_BYTES].decode(errors='ignore')}-{mark}"
        unique, number = name, 1
        while unique.casefold() in self._taken:  # some file systems ignore letter case
            number += 1
            unique = f"{name}-{number}"
        self._taken.add(unique.casefold())
        return unique


def _label(key: str) -> str:
    return key.removesuffix(".name").rpartition(".")[2]


def _text(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f"{key}={_text(entry)}" for key, entry in value.items())
    return ",".join(map(_text, value)) if isinstance(value, list) else str(value)
