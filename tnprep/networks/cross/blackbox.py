"""A target as cross interpolation sees it: points in, values out, every evaluation counted.

A point is a row of int64 grid indices. A part of a point has zeros in the bits of the other
qubits, so that parts on different qubits add up to a point.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from tnprep.clock import Clock
from tnprep.targets.grid import Packing
from tnprep.targets.target import Target

BATCH_INDICES = 2**18  # grid indices per call of the target: stays in the processor's cache


class BlackBox:
    """Evaluates a target in batches, and converts between its points and its qubits.

    Whoever fits it should settle for the best fit so far once `clock` has stopped. Once `deadline`
    has, every call raises OutOfTime.
    """

    def __init__(self, target: Target, seconds: float | None = None) -> None:
        self.target, self.clock, self.deadline = target, Clock(seconds), Clock()
        self.evaluations = 0
        self.widths = np.array(target.grid.qubits, np.int64)
        self.last = (1 << self.widths) - 1  # the largest index of each variable
        self.batch = max(1, BATCH_INDICES // len(self.widths))
        packing = Packing(target.grid.qubits)
        self.bits, self.points = packing.bits, packing.indices

    def __call__(self, points: np.ndarray) -> np.ndarray:
        self.deadline.check()
        self.evaluations += len(points)
        starts = range(0, max(1, len(points)), self.batch)
        return np.concatenate([self.target.amplitudes(points[i : i + self.batch]) for i in starts])

    def log_sizes(self, points: np.ndarray) -> np.ndarray:
        """log |target|, which is -inf at a zero."""
        with np.errstate(divide="ignore"):
            return np.log(np.abs(self(points)))

    def uniform(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(0, self.last + 1, (count, len(self.last)))

    def mask(self, qubits: Iterable[int]) -> np.ndarray:
        """The part in which all of `qubits` are 1."""
        bits = np.zeros((1, self.widths.sum()), np.uint8)
        bits[0, list(qubits)] = 1
        return self.points(bits)[0]

    def settings(self, qubits: Sequence[int]) -> np.ndarray:
        """All parts on `qubits`, with the first the most significant."""
        counter = np.arange(2 ** len(qubits))[:, None] >> np.arange(len(qubits))[::-1] & 1
        return counter @ np.array([self.mask([qubit]) for qubit in qubits])


class BlockCache:
    """The values at all sums of three sets of parts. Those of the last call are not asked again."""

    def __init__(self) -> None:
        self._places: list[dict[bytes, int]] = [{}, {}, {}]
        self._values = np.zeros((0, 0, 0))

    def block(self, box: BlackBox, parts: Sequence[np.ndarray]) -> np.ndarray:
        keys = [[part.tobytes() for part in axis] for axis in parts]
        old = [
            np.array([places.get(key, -1) for key in axis])
            for places, axis in zip(self._places, keys, strict=True)
        ]
        held = np.ix_(*(place >= 0 for place in old))
        missing = np.ones([len(axis) for axis in parts], bool)
        missing[held] = False
        i, j, k = np.nonzero(missing)
        batches = [slice(start, start + box.batch) for start in range(0, len(i), box.batch)]
        new = [box(parts[0][i[b]] + parts[1][j[b]] + parts[2][k[b]]) for b in batches]
        fresh = np.concatenate([np.zeros(0), *new])
        values = np.empty(missing.shape, np.result_type(self._values, fresh))
        values[held] = self._values[np.ix_(*(place[place >= 0] for place in old))]
        values[missing] = fresh
        self._places = [{key: place for place, key in enumerate(axis)} for axis in keys]
        self._values = values
        return values


def distinct(points: np.ndarray) -> np.ndarray:
    """The rows of `points` without repeats, in their order."""
    return points[list({row.tobytes(): place for place, row in enumerate(points)}.values())]
