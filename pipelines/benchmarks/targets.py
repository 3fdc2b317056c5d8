"""The targets that the benchmarks share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib import get_data_path
from PIL import Image

import tnprep
from tnprep.targets.families.gaussian import gaussian_target
from tnprep.targets.target import Encoding, Target

DATA = Path(__file__).parents[2] / "data"
_RADIUS = "((x - 0.5)**2 + (y - 0.5)**2)"


@dataclass(frozen=True)
class Formula:
    """An amplitude on the grid k/2ⁿ of the unit interval, square or cube."""

    expression: str
    qubits: tuple[int, ...]

    def target(self) -> Target:
        return tnprep.as_target(self.expression, tnprep.Grid(self.qubits))


TWELVE_QUBITS = {
    "gaussian": Formula("exp(-(x - 0.5)**2 / 0.02)", (12,)),
    "lognormal": Formula("where(x > 0, sqrt(exp(-log(x / 0.2)**2 / 0.5) / x), 0)", (12,)),
    "sinc": Formula("sinc(6 * x)", (12,)),
    "ricker": Formula(f"(1 - {_RADIUS} / 0.125) * exp(-{_RADIUS} / 0.125)", (6, 6)),
    "student": Formula(f"(1 + {_RADIUS} / 0.05)**-1.5", (6, 6)),
    "correlated": Formula(
        "exp(-(((x - 0.5) / 0.22)**2 - 0.8 * (x - 0.5) * (y - 0.5) / (0.22 * 0.18)"
        " + ((y - 0.5) / 0.18)**2) / (2 * (1 - 0.4**2)))",
        (6, 6),
    ),
}

# No constant of the search is tuned on these.
HELD_OUT = {
    "bimodal": Formula("exp(-(x - 0.3)**2 / 0.01) + 0.6 * exp(-(x - 0.72)**2 / 0.02)", (12,)),
    "put": Formula("maximum(0.6 - x, 0)", (12,)),
    "packet": Formula("exp(-(x - 0.45)**2 / 0.04 + 30j * x**2)", (12,)),
    "ring": Formula(f"exp(-(sqrt({_RADIUS}) - 0.3)**2 / 0.03)", (6, 6)),
    "front": Formula("1.2 + tanh(6 * (x - 0.7 * y - 0.2))", (6, 6)),
    "hydrogen": Formula("(z - 0.5) * exp(-6 * sqrt(" + _RADIUS + " + (z - 0.5)**2))", (4, 4, 4)),
}


def terrain() -> Target:
    return tnprep.as_target(DATA / "terrain.csv")


def photograph(side: int = 256) -> Target:
    """The top 512 rows of matplotlib's portrait of Grace Hopper, in grey, at `side` × `side`."""
    with Image.open(Path(get_data_path()) / "sample_data" / "grace_hopper.jpg") as image:
        square = image.convert("L").crop((0, 0, 512, 512))
    return tnprep.as_target(np.asarray(square.reduce(512 // side)))


def gaussian_chain(variables: int, *, reach: int = 1, encoding: Encoding = "amplitude") -> Target:
    """The Gaussians of Ballarín et al.: variance 0.05, and covariance 0.01/d² up to d = `reach`."""
    distance = np.abs(np.subtract.outer(np.arange(variables), np.arange(variables)))
    covariance = np.where(distance == 0, 0.05, 0.01 / np.maximum(distance, 1) ** 2)
    target = gaussian_target(
        tnprep.Grid([6] * variables),
        mean=np.full(variables, 0.5),
        covariance=covariance * (distance <= reach),
    )
    return replace(target, encoding=encoding)
