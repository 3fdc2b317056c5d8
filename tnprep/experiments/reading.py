"""What an analysis reads: the counts, and the role of each measured qubit.

Counts in any form are brought to one bit order and width.
"""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from tnprep.errors import Doubt, InputError
from tnprep.experiments.counts import Counts, keyed
from tnprep.experiments.outcomes import read_outcomes
from tnprep.targets.documents import fold_keys, read_document
from tnprep.targets.grid import Packing
from tnprep.targets.tables import bitstrings

_LAYOUT_EXAMPLE = '{"data_qubits": [[1, 2], [3, 4]], "postselect": {"0": 0}}'

BIT_ORDERS = ("q0-left", "q0-right")
MAX_COUNT = 2**53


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
            f"with the accepted bit of every other qubit, as in {_LAYOUT_EXAMPLE}."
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


def read_counts(source: object, width: int, bit_order: str | None = None) -> Counts:
    """The counts of `width` qubits. `bit_order` is needed where the source does not fix it."""
    if bit_order not in (None, *BIT_ORDERS):
        raise InputError(f"The bit order is {bit_order!r}. Use {' or '.join(BIT_ORDERS)}.")
    found = read_outcomes(source, width)
    name, rows = found.name, list(found.rows)
    is_decimal = _is_decimal([key for key, _ in rows], width)
    if not bit_order and (is_decimal or not found.has_order):
        raise InputError(
            f"{name}: the bit order is not stated. Give --bit-order (bit_order=): q0-right for "
            "Qiskit's counts of circuit.qasm; q0-left if qubit 0 is leftmost, as in Qiskit's "
            "counts of to_qiskit(), which reverses the qubits."
        )
    if is_decimal:
        rows = [(int(key), count) for key, count in rows]
    parsed = [(*_outcome(key, width, name), _count(count, key, name)) for key, count in rows]
    if not any(count for _, _, count in parsed):
        raise InputError(f"{name} holds no shots. Give counts of at least one.")
    notices = _check_width({bits for _, bits, _ in parsed}, width, name)
    step = -1 if bit_order == "q0-right" else 1
    tally: Counter[str] = Counter()
    for basis, bits, count in parsed:
        tally[keyed(basis, bits.zfill(width)[::step])] += count
    doubts = _doubt_integers([key for key, _ in rows], name)
    return Counts(dict(+tally), name, notices=(*found.notices, *notices, *doubts))


def _is_decimal(keys: list[Any], width: int) -> bool:
    """Whether the keys are integers that a file has made text, and can be no bit strings."""
    if not all(isinstance(key, str) and re.fullmatch(r"0|[1-9][0-9]{0,999}", key) for key in keys):
        return False
    return any(key.strip("01") for key in keys) and all(int(key) < 2**width for key in keys)


def _doubt_integers(keys: list[Any], name: str) -> tuple[str, ...]:
    if not all(isinstance(key, Integral) and not str(key).strip("01") for key in keys):
        return ()
    doubt = (
        f"{name}: the outcomes were read as integers, but have no digit other than 0 and 1. "
        "If they are bit strings, give them as text."
    )
    return (Doubt(doubt),) if sum(key > 1 for key in keys) > 1 else ()


def _outcome(key: object, width: int, name: str) -> tuple[str, str]:
    """The basis and the bits. An integer is written in binary, most significant bit leftmost."""
    text = key
    if isinstance(key, Integral):
        if not 0 <= int(key) < 2**width:
            raise InputError(
                f"{name}: the outcome {key} is not an integer of {width} bits. Give the layout of "
                "the circuit that was run, and give bit strings as text."
            )
        return "", f"{int(key):0{width}b}"
    if isinstance(key, tuple) and all(bit in (0, 1, "0", "1") for bit in key):
        text = "".join(str(int(bit)) for bit in key)
    if not isinstance(text, str):
        raise InputError(
            f"{name}: the outcome {key!r:.80} is no bit string. Give text such as '0110'."
        )
    basis, _, text = text.rpartition(":")
    if re.fullmatch("0x[0-9a-fA-F]+", text):  # Qiskit's raw form
        return basis, f"{int(text, 16):0{width}b}"
    bitstrings.refuse_rounded(text, name)
    bits = bitstrings.bit_string(text)
    if bits is None or basis.strip("XYZ"):
        raise InputError(
            f"{name}: the outcome {key!r:.80} is no bit string. Use only 0 and 1, "
            "and X, Y and Z in a basis."
        )
    return basis, bits


def _count(count: Any, key: object, name: str) -> int:
    if isinstance(count, bool) or not isinstance(count, Real) or count % 1 or count < 0:
        raise InputError(
            f"{name}: the count of {key!r:.80} is {count!r}. Give whole numbers of shots, "
            "not probabilities, since the error bars need them."
        )
    if count > MAX_COUNT:  # type: ignore[operator]
        raise InputError(
            f"{name}: the count of {key!r:.80} is too large. Check the columns' order."
        )
    return int(float(count))


def _check_width(strings: set[str], width: int, name: str) -> tuple[str, ...]:
    """Refuses a wrong width. Gives a notice if the strings have only lost their leading zeros."""
    shortest, longest = min(map(len, strings)), max(map(len, strings))
    numbers = bitstrings.may_be_numbers(strings)
    if shortest == longest == width:
        return ()
    if numbers and longest <= width:
        bitstrings.refuse_cut(strings, name)
    if numbers and longest == width:
        return (f"{name}: the bit strings had lost their leading zeros, which were put back.",)
    found = str(longest) if shortest == longest else f"{shortest} to {longest}"
    cure = "Give the layout of the circuit that was run, and measure every qubit once."
    if numbers and longest < width:
        cure = "None starts with 0, so a spreadsheet may have dropped leading zeros. "
        cure += bitstrings.AS_TEXT
    raise InputError(
        f"{name}: the bit strings have {found} bits, but the layout has {width} qubits. {cure}"
    )
