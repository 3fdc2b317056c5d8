"""The columns in which a terminal or a page shows the rows of results.csv."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Row = Mapping[str, Any]
LARGE = 1e6  # from here on, a figure is written with an exponent


@dataclass(frozen=True)
class Column:
    """A figure with its heading on a page, its heading in a terminal, and its format."""

    key: str
    heading: str
    short: str
    style: str

    def text(self, row: Row) -> str:
        value = row.get(self.key)
        if value is None:
            return "-"
        return format(value, ".1e" if isinstance(value, float) and value >= LARGE else self.style)


GATES = Column("two_qubit_gates", "two-qubit gates", "gates", "d")
DEPTH = Column("two_qubit_depth", "depth", "depth", "d")
ERROR = Column("infidelity", "infidelity", "error", ".2e")
SUCCESS = Column("success_probability", "success probability", "success", ".3g")
NOISY = Column("noisy_infidelity", "noisy infidelity", "noisy", ".2e")
SECONDS = Column("seconds", "seconds", "seconds", ".1f")
COMPARED = (
    GATES,
    ERROR,
    DEPTH,
    Column("ancillas", "ancillas", "ancillas", "d"),
    SUCCESS,
    Column("gates_per_accepted_shot", "gates per accepted shot", "gates/shot", ".0f"),
    NOISY,
    Column("cost_hqc", "cost in HQC", "HQC", ".0f"),
    SECONDS,
)
BATCHED = (GATES, ERROR, DEPTH, Column("qubits", "qubits", "qubits", "d"), SUCCESS, NOISY, SECONDS)


def text_table(rows: Sequence[Row], columns: Sequence[Column]) -> list[str]:
    """Aligned lines: the name and the status to the left, and figures to the right.

    >>> text_table([{"name": "fsl", "status": "met", "two_qubit_gates": 12}], [GATES, DEPTH])
    ['method  status  gates  depth', 'fsl     met        12      -']
    """
    table = [["method", "status", *(column.short for column in columns)]]
    table += [[row["name"], row["status"], *(c.text(row) for c in columns)] for row in rows]
    widths = [max(map(len, cells)) for cells in zip(*table, strict=True)]
    return [
        "  ".join(f"{text:{'<' if k < 2 else '>'}{widths[k]}}" for k, text in enumerate(line))
        for line in table
    ]
