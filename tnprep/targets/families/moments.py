"""How well a grid stands for a law: each variable's mass, mean and variance beside the law's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import Doubt
from tnprep.targets.families.marginals import Marginal, Reals
from tnprep.targets.grid import Grid

NOTABLE_LOSS = 0.01  # of the probability, outside the domain
TOLERANCE = 0.05  # of the variance, and of the law's spread for the mean
BLOCKS = 1024  # a longer axis is summed in about twice this many blocks of cells
NORMAL_QUARTILES = 1.349  # standard deviations between a normal law's quartiles
NAMED = 3  # variables whose figures a warning gives


@dataclass(frozen=True)
class Comparison:
    """One variable on the grid, beside its `law`. `spread` is the unit of the mean's error."""

    law: Marginal
    outside: float
    mean: float
    deviation: float
    spread: float

    @property
    def moment_error(self) -> float:
        """The larger error of the mean and the variance, where 1 is the most that passes."""
        if self.law.deviation == 0:
            return 0.0 if math.isclose(self.mean, self.law.mean) else math.inf
        ratio = self.deviation / self.law.deviation
        errors = abs(self.mean - self.law.mean) / self.spread, abs(ratio * ratio - 1)
        is_known = math.isfinite(sum(errors) + self.law.deviation)
        return max(errors) / TOLERANCE if is_known else math.inf

    @property
    def error(self) -> float:
        """The same, with the probability outside the domain."""
        return max(self.moment_error, self.outside / NOTABLE_LOSS)


def blocks(law: Marginal, axis: Grid) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first and last indices (blocks, 1) of runs of cells that cover the axis.

    They shrink to single cells at the ends and the median, where a law may have a pole or a peak.
    """
    size = axis.shape[0]
    starts = np.arange(min(size, BLOCKS)) * max(size // BLOCKS, 1)
    if size > BLOCKS:
        median = axis.nearest(np.reshape(law.quantile(0.5), (1, 1)))[0, 0]
        reach = np.geomspace(1, size // 2, BLOCKS // 4).astype(np.int64)
        near = np.concatenate([reach, size - reach, median - reach + 1, median + reach])
        starts = np.union1d(starts, near.clip(0, size - 1))
    return starts[:, None], np.append(starts[1:], size)[:, None] - 1


def axis_masses(law: Marginal, axis: Grid, *, cells: bool) -> tuple[Reals, Reals]:
    """The middle of each block, and the probability that the cells or the points give it."""
    first, last = blocks(law, axis)
    middle = first + (last - first) / 2
    if cells or law.discrete:
        masses = law.between(law.edges(axis, first)[0], law.edges(axis, last)[1])
    else:
        masses = law.at_points(axis, middle) * (last - first + 1)[:, 0] * axis.steps[0]
    return axis.points(middle)[:, 0], masses


def lost(law: Marginal, axis: Grid) -> float:
    """The probability outside the domain."""
    low, high = axis.domain[0]
    if law.discrete:
        lows, highs = law.edges(axis, np.array([[0], [axis.shape[0] - 1]]))
        low, high = lows[0], highs[1]
    return float(law.cdf(low) + law.survival(high))


def compare(law: Marginal, axis: Grid, x: Reals, masses: Reals) -> Comparison:
    """The moments of these `masses` at the coordinates `x`, beside the law's."""
    # Heavy tails make the deviation far larger than the errors that matter in the mean.
    central = float(np.ptp(law.quantile(np.array([0.25, 0.75])))) / NORMAL_QUARTILES
    spread = min(central or math.inf, law.deviation)
    shares, span = masses / masses.sum(), np.ptp(axis.domain[0])
    mean = float(shares @ x)
    deviation = float(span * np.sqrt(shares @ ((x - mean) / span) ** 2))
    return Comparison(law, lost(law, axis), mean, deviation, spread)


def mass_doubts(comparisons: Sequence[Comparison], places: Sequence[str]) -> list[Doubt]:
    """A warning for the variable that loses most. A place, such as " in 'age'", names each."""
    outside, place = max(zip((own.outside for own in comparisons), places, strict=True))
    doubt = Doubt(
        f"{outside:.0%} of its probability lies outside that domain{place}. Widen the domain or "
        "leave it out, unless the distribution is meant to be cut off."
    )
    return [doubt] if outside > NOTABLE_LOSS else []


def moment_doubts(comparisons: Sequence[Comparison], places: Sequence[str]) -> list[Doubt]:
    """A warning with both figures for the variables whose moments differ most."""
    pairs = sorted(zip(comparisons, places, strict=True), key=lambda pair: -pair[0].moment_error)
    wrong = [(own, at) for own, at in pairs if own.moment_error > 1 and math.isfinite(own.mean)]
    figures = "; ".join(_figures(own) + place for own, place in wrong[:NAMED])
    others = f"; {len(wrong) - NAMED} more variable(s) differ" if wrong[NAMED:] else ""
    doubt = Doubt(
        f"The grid does not stand for the distribution: it has {figures}{others}. A coarse grid "
        "needs more qubits, and a long tail a wider domain as well."
    )
    return [doubt] if wrong else []


def _figures(own: Comparison) -> str:
    size = abs(own.mean) / (own.spread or math.inf)
    digits = 3 + int(math.log10(size)) if 1 < size < math.inf else 3  # enough to show the error
    mean, variance = own.law.mean, own.law.deviation * own.law.deviation
    true_mean = f"{mean:.{digits}g}" if math.isfinite(mean) else "no finite one"
    true_variance = f"{variance:.3g}" if math.isfinite(variance) else "no finite one"
    return (
        f"mean {own.mean:.{digits}g} for {true_mean} and variance "
        f"{own.deviation * own.deviation:.3g} for {true_variance}"
    )
