"""Which measured bits make up each variable, and which are post-selected."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.documents import fold_keys, read_document
from tnprep.targets.packing import Packing

_EXAMPLE = '{"data_qubits": [[1, 2], [3, 4]], "postselect": {"0": 0}}'


@dataclass(frozen=True)
class ShotLayout:
    """Each variable's qubits, most significant first, and the accepted bit of every other."""

    data_qubits: tuple[tuple[int, ...], ...]
    postselect: Mapping[int, int]

    @property
    def width(self) -> int:
        return sum(map(len, self.data_qubits)) + len(self.postselect)

    def accepts(self, bits: np.ndarray) -> np.ndarray:
        """Whether each row of `bits` passes the post-selection."""
        return (bits[:, list(self.postselect)] == list(self.postselect.values())).all(axis=1)

    def indices(self, bits: np.ndarray) -> np.ndarray:
        """The grid indices (rows, variables) of `bits`."""
        order = [qubit for row in self.data_qubits for qubit in row]
        return Packing(map(len, self.data_qubits)).indices(bits[:, order])


def read_layout(source: str | os.PathLike[str] | Mapping[str, Any]) -> ShotLayout:
    """The layout in a JSON file or a mapping. A report.json is one."""
    name = "The layout"
    if isinstance(source, str | os.PathLike):
        name, source = str(source), read_document(Path(source))
    try:
        fields = fold_keys(source, ("data_qubits", "postselect"))
        data = tuple(tuple(map(_whole, row)) for row in fields["data_qubits"])
        postselect = {_whole(q): _whole(bit) for q, bit in (fields.get("postselect") or {}).items()}
        if not data or not all(data) or not set(postselect.values()) <= {0, 1}:
            raise ValueError
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(
            f"{name} needs data_qubits, with a list of qubits for each variable, and postselect, "
            f"with the accepted bit of every other qubit, as in {_EXAMPLE}."
        ) from None
    listed = Counter([*(qubit for row in data for qubit in row), *postselect])
    for qubit in range(listed.total()):
        if listed[qubit] != 1:
            raise InputError(
                f"{name} lists qubit {qubit} {listed[qubit]} times. Number the qubits from "
                "0, and put each once in data_qubits or postselect."
            )
    return ShotLayout(data, postselect)


def _whole(value: object) -> int:
    return int(str(value))  # by way of text, so that 1.5 and true are refused
