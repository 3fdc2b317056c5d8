"""The plain data that each page shows. Every string in them is escaped, and shown as text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = Mapping[str, Any]
LARGE = 1e6  # from here on, a figure is written with an exponent

MARGINAL_COLUMNS = 5  # variables in a row of the figure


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
SPENT = Column("gates_per_accepted_shot", "gates per accepted shot", "gates/shot", ".0f")
COMPARED = (
    GATES,
    ERROR,
    DEPTH,
    Column("ancillas", "ancillas", "ancillas", "d"),
    SUCCESS,
    SPENT,
    NOISY,
    Column("cost_hqc", "cost in HQC", "HQC", ".0f"),
    SECONDS,
)
BATCHED = (GATES, ERROR, DEPTH, Column("qubits", "qubits", "qubits", "d"), SUCCESS, NOISY, SECONDS)


def text_table(rows: Sequence[Row], columns: Sequence[Column], first: str = "method") -> list[str]:
    """Aligned lines: the name and the status to the left, and figures to the right.

    >>> text_table([{"name": "fsl", "status": "met", "two_qubit_gates": 12}], [GATES, DEPTH])
    ['method  status  gates  depth', 'fsl     met        12      -']
    """
    table = [[first, "status", *(column.short for column in columns)]]
    table += [[row["name"], row["status"], *(c.text(row) for c in columns)] for row in rows]
    widths = [max(map(len, cells)) for cells in zip(*table, strict=True)]
    return [
        "  ".join(f"{text:{'<' if k < 2 else '>'}{widths[k]}}" for k, text in enumerate(line))
        for line in table
    ]


@dataclass(frozen=True, eq=False)
class Samples:
    """Amplitudes of one or two variables. Axis k of each array has the coordinates `axes[k]`."""

    axes: tuple[np.ndarray, ...]
    target: np.ndarray
    prepared: np.ndarray
    is_subgrid: bool


@dataclass(frozen=True, eq=False)
class Marginal:
    """The probability of each bin of one variable. All arrays have shape (bins,)."""

    variable: int
    centres: np.ndarray
    target: np.ndarray
    prepared: np.ndarray | None  # None if the circuit is too deep to draw


@dataclass(frozen=True)
class Marginals:
    """Some of the variables, and the weight that the simulation behind them truncated."""

    shown: tuple[Marginal, ...]
    variables: int
    lost_weight: float
    is_sampled: bool = False


Preview = Samples | Marginals


@dataclass(frozen=True, eq=False)
class Variables:
    """How to draw a target. A model's `observations` have the shape (observations, variables)."""

    names: tuple[str, ...] = ()
    spacing: str = "even"
    is_density: bool = False
    observations: np.ndarray | None = None


@dataclass(frozen=True)
class Drawing:
    """The first `shown` of a circuit's two-qubit gates, each as (column, qubit, qubit)."""

    labels: tuple[str, ...]
    shown: tuple[tuple[int, int, int], ...]
    gates: int


@dataclass(frozen=True, kw_only=True)
class Front:
    """The Pareto front as points of (two-qubit gates, infidelity), and the goal."""

    estimates: tuple[tuple[int, float], ...]
    checked: tuple[int, float]
    goal_infidelity: float | None
    goal_gates: int | None
    is_noisy: bool = False


@dataclass(frozen=True)
class Coupling:
    """A device's graph, and where a circuit lies on it."""

    qubits: tuple[int, ...]  # the device's
    gates: Mapping[tuple[int, int], int]  # on each edge
    physical_qubits: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Page:
    """The page of a result. A table is a tuple of (label, value) rows."""

    target: str
    met: bool
    outcome: str
    verdict: str
    headlines: tuple[tuple[str, str], ...]
    notices: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    is_unconfirmed: bool = False
    preview: Preview
    variables: Variables = Variables()
    front: Front
    drawing: Drawing | None = None
    files: tuple[str, ...] = ()  # those that lie beside the page
    resources: tuple[tuple[str, str], ...]
    run: tuple[tuple[str, str], ...]
    coupling: Coupling | None = None


@dataclass(frozen=True, kw_only=True)
class ComparisonPage:
    """The page of a comparison. `links` says that the results' folders lie beside it.

    The ranking is by `cost` within an infidelity, and otherwise by `error`.
    """

    target: str
    goal: str
    advice: str
    best: str | None
    noise: str
    rows: Sequence[Row]
    fronts: Mapping[str, Sequence[tuple[int, float]]]
    goal_infidelity: float | None
    goal_gates: int | None
    cost: Column
    error: Column
    links: bool


@dataclass(frozen=True)
class Panel:
    title: str
    figure: Figure
    caption: str


@dataclass(frozen=True, kw_only=True)
class AnalysisPage:
    """The page of an analysis of shots."""

    target: str
    summary: str
    verdict: str
    reason: str
    is_consistent: bool
    warnings: tuple[str, ...]
    headlines: tuple[tuple[str, str], ...]
    notices: tuple[str, ...]
    panels: tuple[Panel, ...]
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
