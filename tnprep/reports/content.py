"""The plain data that a page shows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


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
    """Points of (two-qubit gates, infidelity), and the goal."""

    estimates: tuple[tuple[int, float], ...]
    checked: tuple[int, float]
    goal_infidelity: float | None
    goal_gates: int | None


@dataclass(frozen=True, kw_only=True)
class Page:
    """Every string is shown as text. A table is a tuple of (label, value) rows."""

    target: str
    met: bool
    verdict: str
    headlines: tuple[tuple[str, str], ...]
    notices: tuple[str, ...]
    preview: Preview
    front: Front
    resources: tuple[tuple[str, str], ...]
    run: tuple[tuple[str, str], ...]
