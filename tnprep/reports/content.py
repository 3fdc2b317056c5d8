"""The plain data that each page shows. Every string in them is escaped, and shown as text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tnprep.reports.columns import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


Preview = Samples | Marginals


@dataclass(frozen=True, kw_only=True)
class Front:
    """The Pareto front as points of (two-qubit gates, infidelity), and the goal."""

    estimates: tuple[tuple[int, float], ...]
    checked: tuple[int, float]
    goal_infidelity: float | None
    goal_gates: int | None


@dataclass(frozen=True, kw_only=True)
class Page:
    """The page of a result. A table is a tuple of (label, value) rows."""

    target: str
    met: bool
    verdict: str
    headlines: tuple[tuple[str, str], ...]
    notices: tuple[str, ...]
    preview: Preview
    front: Front
    resources: tuple[tuple[str, str], ...]
    run: tuple[tuple[str, str], ...]


@dataclass(frozen=True, kw_only=True)
class ComparisonPage:
    """The page of a comparison. `links` says that the results' folders lie beside it."""

    target: str
    goal: str
    advice: str
    best: str | None
    noise: str
    rows: Sequence[Row]
    fronts: Mapping[str, Sequence[tuple[int, float]]]
    goal_infidelity: float | None
    goal_gates: int | None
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
    headlines: tuple[tuple[str, str], ...]
    notices: tuple[str, ...]
    panels: tuple[Panel, ...]
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
