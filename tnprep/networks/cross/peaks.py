"""Multi-start hill climbing on the grid: to the target's peaks, and to a fit's worst errors."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.cross.blackbox import BlackBox, distinct
from tnprep.targets.grid import Grid
from tnprep.targets.target import Target, highest_entry

PROBE_INDICES = 2**16  # grid indices in the first look: many points for few variables
FEWEST_PROBES = 2048
LAST_RESORT_ROUNDS = 32  # further looks before an all-zero target is refused
WALKERS = 48  # climbs for peaks; a peak is found if one starts on its slopes
PEAK_ROUNDS, USUAL_ROUNDS = 24, 4  # a climb normally ends earlier, when it stops gaining
MOVES = 48  # single-variable moves per walker and round; at least FEWEST_MOVES per variable
FEWEST_MOVES = 3
LEAST_GAIN = 0.25  # in the log of the height, for a climb to go on
MIXES = (1.0, 0.5, 0.25)  # shares of the gaining moves that are also tried together


def search_values(grid: Grid) -> int:
    """About the values that `find_peaks` takes."""
    climbs = WALKERS * max(FEWEST_MOVES * grid.variables, MOVES) * USUAL_ROUNDS
    return min(_probes(grid), 2**grid.total_qubits) + climbs


def search_seconds(target: Target) -> float:
    """About the time that those values take."""
    return search_values(target.grid) * target.seconds_per_value


def _probes(grid: Grid) -> int:
    return max(FEWEST_PROBES, PROBE_INDICES // grid.variables)


def find_peaks(box: BlackBox, rng: np.random.Generator, table: np.ndarray | None) -> np.ndarray:
    """One point on each peak of |target| that was found, highest first, and then the hints."""
    hints = box.target.hints
    if table is not None:
        hints = np.concatenate([highest_entry(table)[None], hints])
    count = _probes(box.target.grid)
    for attempt in range(1 + LAST_RESORT_ROUNDS):
        given = [] if attempt else [hints, _landmarks(box, rng)]
        points = distinct(np.concatenate([*given, box.uniform(count, rng)]))
        heights = box.log_sizes(points)
        if len(live := np.flatnonzero(heights > -np.inf)):
            break
    else:
        raise InputError(
            f"The target is zero at all {box.evaluations} points that were tried. If it is not "
            "zero everywhere, give a hint: a point where it is large, as hints = [[...]]."
        )
    highest = live[np.argsort(-heights[live], kind="stable")[: WALKERS // 4]]
    others = rng.permutation(live)[: WALKERS - len(highest)]
    starts = distinct(np.concatenate([hints[:WALKERS], points[highest], points[others]]))
    points, heights = climb(box, box.log_sizes, starts, PEAK_ROUNDS, rng)
    points, heights = points[heights > -np.inf], heights[heights > -np.inf]
    peaks = []
    while len(points):  # points that no valley parts from the highest are on its peak
        peaks.append(top := points[0])
        points, heights = points[1:], heights[1:]
        valley = np.minimum(*(box.log_sizes(points + (top - points) // k) for k in (2, 3)))
        apart = valley < heights - math.log(2)
        points, heights = points[apart], heights[apart]
    return distinct(np.concatenate([np.array(peaks), hints]))


def climb(
    box: BlackBox,
    height: Callable[[np.ndarray], np.ndarray],
    starts: np.ndarray,
    rounds: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Where walkers end that go up the logarithmic `height`, and their heights, highest first.

    A round tries steps of every length in each variable, and then the gaining steps together.
    """
    points, heights = starts.copy(), height(starts)
    variables = points.shape[1]
    moves = max(FEWEST_MOVES, MOVES // variables)
    each = np.arange(variables)
    active = np.arange(len(points))
    for _ in range(rounds):
        here = points[active]
        shape = (len(here), moves, variables)
        octaves = (np.arange(moves)[:, None] + rng.random(shape)) / moves * box.widths
        steps = np.exp2(octaves).astype(np.int64) * rng.choice([-1, 1], shape)
        moved = np.clip(here[:, None] + steps, 0, box.last)
        singles = np.broadcast_to(here[:, None, None], (*shape, variables)).copy()
        singles[:, :, each, each] = moved
        found = height(singles.reshape(-1, variables)).reshape(shape)
        best = np.take_along_axis(moved, found.argmax(axis=1)[:, None], 1)
        found = found.max(axis=1, keepdims=True)  # (walkers, 1, variables), as is `best`
        taken = rng.random((len(here), len(MIXES), variables)) < np.array(MIXES)[:, None]
        taken = np.concatenate([taken, each == found.argmax(axis=2, keepdims=True)], axis=1)
        mixed = np.where(taken & (found > heights[active, None, None]), best, here[:, None])
        reached = height(mixed.reshape(-1, variables)).reshape(len(here), -1)
        gained = reached.max(axis=1) > heights[active] + LEAST_GAIN
        points[active] = mixed[np.arange(len(here)), reached.argmax(axis=1)]
        heights[active] = reached.max(axis=1)
        if not len(active := active[gained]):
            break
    order = np.argsort(-heights, kind="stable")
    return points[order], heights[order]


def _landmarks(box: BlackBox, rng: np.random.Generator) -> np.ndarray:
    """The diagonal, and points at every distance from its two ends and from the centre."""
    fractions = np.arange(256)[:, None] / 256
    points = [(fractions * (box.last + 1)).astype(np.int64)]
    shifts = np.arange(1, box.widths.max() + 1).repeat(4)[:, None]
    for centre in 0 * box.last, (box.last + 1) // 2, box.last:
        offsets = box.uniform(len(shifts), rng) >> shifts
        points.append(np.abs(centre - offsets))
    return np.concatenate(points)
