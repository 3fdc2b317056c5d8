"""Strongly correlated densities, as plain Python functions of points (count, variables)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import tnprep
from tnprep.targets.target import Target

DATA = Path(__file__).parents[2] / "data"
Density = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Case:
    """`reach` is the gate count to beat at an infidelity of 1e-2."""

    density: Density
    grid: tnprep.Grid
    reach: int
    family: dict[str, Any] | None = None

    def target(self, *, as_family: bool = False, shuffle: int | None = None) -> Target:
        """With the seed `shuffle`, the function's variables come in a random order."""
        if as_family and self.family:
            return tnprep.as_target(None, self.grid, encoding="probability", **self.family)
        order = np.arange(self.grid.variables)
        if shuffle is not None:
            order = np.random.default_rng(shuffle).permutation(order)
        return tnprep.as_target(
            lambda x: self.density(x[:, order]), self.grid, encoding="probability"
        )


def normal(covariance: np.ndarray, qubits: int, reach: int = 0) -> Case:
    precision, grid = np.linalg.inv(covariance), tnprep.Grid([qubits] * len(covariance), (-4, 4))
    family = {"family": "gaussian", "parameters": {"mean": 0, "covariance": covariance}}
    return Case(lambda x: np.exp(-np.sum(x @ precision * x, axis=1) / 2), grid, reach, family)


def neighbours(count: int, correlation: float) -> np.ndarray:
    return np.asarray(correlation ** np.abs(np.subtract.outer(range(count), range(count))))


def equal(count: int, correlation: float) -> np.ndarray:
    return correlation + (1 - correlation) * np.eye(count)


def chain(step: Callable[[np.ndarray, np.ndarray], np.ndarray], reach: int) -> Case:
    """From a standard normal, with each step normalised on the grid."""
    grid = tnprep.Grid([4] * 12, (-4, 4))
    table = step(grid.axis(0)[:, None], grid.axis(0))
    table /= table.sum(axis=1, keepdims=True)

    def density(x: np.ndarray) -> np.ndarray:
        index = grid.nearest(x)
        return np.asarray(np.exp(-(x[:, 0] ** 2) / 2) * table[index[:, :-1], index[:, 1:]].prod(1))

    return Case(density, grid, reach)


def student(scale: np.ndarray, freedom: int, reach: int) -> Case:
    precision, power = np.linalg.inv(scale), -(freedom + len(scale)) / 2
    parameters = {"mean": 0, "covariance": scale, "freedom": freedom}
    return Case(
        lambda x: (1 + np.sum(x @ precision * x, axis=1) / freedom) ** power,
        tnprep.Grid([4] * len(scale), (-5, 5)),
        reach,
        {"family": "student", "parameters": parameters},
    )


def cases() -> dict[str, Case]:
    industries = np.loadtxt(
        DATA / "industries.csv", delimiter=",", skiprows=1, usecols=range(3, 15)
    )
    nuclei = np.loadtxt(DATA / "cell-nuclei.csv", delimiter=",", skiprows=1)
    times = np.arange(1.0, 9)
    return {
        "neighbours": normal(neighbours(12, 0.8), 4, 230),
        "brownian": normal(
            np.minimum.outer(times, times) / np.sqrt(np.outer(times, times)), 5, 215
        ),
        "equal": normal(equal(6, 0.5), 4, 140),
        "industries-6": normal(industries[:6, :6], 4, 150),
        "industries-8": normal(industries[:8, :8], 4, 260),
        "industries-12": normal(industries, 4, 600),
        "nuclei": normal(np.asarray(np.corrcoef(np.delete(nuclei, [2, 3], axis=1).T)), 5, 450),
        "volatility": chain(lambda u, x: np.exp(-((x - 0.3 * u) ** 2) / (0.8 + 0.7 * u**2)), 290),
        "heavy-tails": chain(lambda u, x: (1 + (x - 0.8 * u) ** 2 / 1.5) ** -3.0, 290),
        "student": student(equal(8, 0.4), 5, 1000),
    }
