"""What an analysis reads: the counts, and the role of each measured qubit.

Counts come from a file, a mapping, pytket or Qiskit, and are brought to one bit order and width.
"""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.experiments.counts import Counts, keyed
from tnprep.experiments.output import is_counts_file
from tnprep.targets.documents import fold_keys, read_document, read_json
from tnprep.targets.grid import Packing
from tnprep.targets.tables.reader import read_table

_LAYOUT_EXAMPLE = '{"data_qubits": [[1, 2], [3, 4]], "postselect": {"0": 0}}'

BIT_ORDERS = ("q0-left", "q0-right")
SPREADSHEET_DIGITS = 15  # a spreadsheet turns the later digits of a number into zeros
MAX_COUNT = 2**53
_BITS_COLUMN = ("bitstring", "bitstrings", "bits", "outcome", "state")
_COUNT_COLUMN = ("count", "counts", "shots", "frequency")
_AS_TEXT = "Use the original file, or import the column into the spreadsheet as text."

Rows = Iterable[tuple[Any, Any]]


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
    name, rows, implied = _open(source)
    if not (bit_order or implied):
        raise InputError(
            f"{name}: the bit order is not stated. Give --bit-order (bit_order=): q0-right for "
            "Qiskit's counts of circuit.qasm; q0-left if qubit 0 is leftmost, as in Qiskit's "
            "counts of to_qiskit(), which reverses the qubits."
        )
    parsed = [(*_outcome(key, width, name), _count(count, key, name)) for key, count in rows]
    if not any(count for _, _, count in parsed):
        raise InputError(f"{name} holds no shots. Give counts of at least one.")
    notices = _check_width({bits for _, bits, _ in parsed}, width, name)
    step = -1 if bit_order == "q0-right" else 1
    tally: Counter[str] = Counter()
    for basis, bits, count in parsed:
        tally[keyed(basis, bits.zfill(width)[::step])] += count
    earlier = source.notices if isinstance(source, Counts) and source.missing else ()
    return Counts(dict(+tally), name, notices=(*earlier, *notices))


def _open(source: Any) -> tuple[str, Rows, bool]:
    """A name, the rows, and whether the source puts qubit 0 leftmost by its own convention."""
    name = "The counts"
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if path.suffix.lower() != ".json" or is_counts_file(path):  # run writes CSV under any name
            return str(path), _table_rows(path), True
        name, source = str(path), read_json(path)
        if isinstance(source, dict) and "bits" in source:
            source = _backend_result(source, name)
    if isinstance(source, Counts):
        return source.source, source.items(), True
    if hasattr(source, "get_counts"):  # pytket's BackendResult, or a result of Qiskit's
        try:
            source = source.get_counts()
        except Exception as error:  # each library has its own class for a result without shots
            raise InputError(f"{name}: the result holds no shots ({error}).") from None
    if not isinstance(source, Mapping):
        raise InputError(
            f"{name}: a {type(source).__name__} cannot be read as counts. Give a counts file, a "
            "mapping from bit strings to counts, a pytket BackendResult or Qiskit's counts."
        )
    return name, source.items(), all(isinstance(key, tuple) for key in source)


def _backend_result(document: dict[str, Any], name: str) -> object:
    from pytket.backends.backendresult import BackendResult

    try:
        return BackendResult.from_dict(document)
    except (ValueError, TypeError, LookupError, AssertionError, RuntimeError):
        raise InputError(f"{name} is damaged. Write it with BackendResult.to_dict().") from None


def _table_rows(path: Path) -> Rows:
    table = read_table(path, names=("basis", *_BITS_COLUMN, *_COUNT_COLUMN))
    bits, count = table.column(*_BITS_COLUMN), table.column(*_COUNT_COLUMN)
    if table.header is None and table.rows and len(table.rows[0]) == 2:
        bits, count = 0, 1
    if bits is None or count is None:
        raise InputError(f"{path} lacks the columns bitstring and count. Name them in its header.")
    basis = table.column("basis")
    keys = [keyed("" if basis is None else row[basis].upper(), row[bits]) for row in table.rows]
    return zip(keys, table.numbers([count], whole=True)[:, 0].tolist(), strict=True)


def _outcome(key: object, width: int, name: str) -> tuple[str, str]:
    """The basis and the bits, without the marks that other programs put around them."""
    text = key
    if isinstance(key, tuple) and all(bit in (0, 1, "0", "1") for bit in key):
        text = "".join(str(int(bit)) for bit in key)
    if not isinstance(text, str):
        raise InputError(f"{name}: the outcome {key!r} is no bit string. Give text such as '0110'.")
    basis, _, text = text.rpartition(":")
    if re.fullmatch("0x[0-9a-fA-F]+", text):  # Qiskit's raw form
        return basis, f"{int(text, 16):0{width}b}"
    if re.fullmatch(r"\d([.,]\d*)?[eE]\+?\d+", text):
        raise InputError(
            f"{name}: a spreadsheet has rounded a bit string to the number {text}. {_AS_TEXT}"
        )
    bits = re.sub(r"^0b|\.0$|[\s,_'\"=()\[\]|>⟩]", "", text)
    if not bits or bits.strip("01") or basis.strip("XYZ"):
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
    numbers = all(bits == "0" or bits[0] == "1" for bits in strings)
    tails = [bits[SPREADSHEET_DIGITS:] for bits in strings]
    if shortest == longest == width:
        return ()
    if numbers and longest <= width and any(tails) and not any("1" in tail for tail in tails):
        raise InputError(
            f"{name}: a spreadsheet has kept only {SPREADSHEET_DIGITS} digits of each bit string, "
            f"and dropped the leading zeros. {_AS_TEXT}"
        )
    if numbers and longest == width:
        return (f"{name}: the bit strings had lost their leading zeros, which were put back.",)
    found = str(longest) if shortest == longest else f"{shortest} to {longest}"
    cure = "Give the layout of the circuit that was run, and measure every qubit once."
    if numbers and longest < width:
        cure = f"None starts with 0, so a spreadsheet may have dropped leading zeros. {_AS_TEXT}"
    raise InputError(
        f"{name}: the bit strings have {found} bits, but the layout has {width} qubits. {cure}"
    )
