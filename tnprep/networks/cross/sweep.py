"""Sweeps of tensor cross interpolation (TCI) over a comb, one tensor at a time.

A bond's rank grows by trial columns, which are added to its pivots before each truncation.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from tnprep.networks.cross.blackbox import BlackBox, BlockCache, distinct
from tnprep.networks.cross.pivots import PivotSet, column_basis, next_pivots
from tnprep.networks.svd import split_off
from tnprep.networks.tree.comb import Comb, CombLayout
from tnprep.networks.tree.linalg import NOISE_WEIGHT, split_scale

WHOLE_QUBITS = 8  # a variable up to this size is one site; a larger one is a site per qubit
FEWEST_TRIALS = 8  # trial columns per bond and sweep: how fast a small bond can grow
TRIALS_PER_PIVOT = 0.5  # and how fast a large one can
TRIALS_PER_DIGIT = 0.53  # of the weight cut off: a smooth function's bonds grow with the digits

Node = tuple[int, int]  # (tooth, site on it); the site of a spine tensor is -1
SPINE = -1


@dataclass(frozen=True, kw_only=True)
class SweepSettings:
    """What one sweep looks at. Every bond tries all `anchors`, and the first few `trials`."""

    anchors: np.ndarray
    trials: np.ndarray
    weight: float
    max_bond: int


class Sweeper:
    """The pivots of both sides of every bond, and the cached values of every tensor."""

    def __init__(self, box: BlackBox, layout: CombLayout) -> None:
        self.box, self.layout = box, layout
        self.sites = [_sites(box, row) for row in layout]
        self.largest_bond = 1
        self._rightwards = False
        self._caches: dict[Node, BlockCache] = defaultdict(BlockCache)
        self._pivot_sets: dict[tuple[Node, int], PivotSet] = {}  # what a node sees along an axis
        self._cores: dict[Node, np.ndarray] = {}
        nothing = np.zeros((1, len(box.widths)), np.int64)
        ends = [((0, SPINE), 0), ((len(layout) - 1, SPINE), 2)]
        for t, sites in enumerate(self.sites):
            ends.append(((t, len(sites) - 1), 2))
            for j, qubits in enumerate(sites):
                parts = box.settings(qubits)
                self._pivot_sets[(t, j), 1] = PivotSet(parts, parts[-1], np.ones(len(parts)))
        self._pivot_sets.update(dict.fromkeys(ends, PivotSet(nothing, nothing[0], np.ones(1))))

    def sweep(self, settings: SweepSettings, must_stop: Callable[[], bool]) -> Comb | None:
        """The comb after one more sweep, or None if it had to stop on the way.

        It is not normalised, but its teeth are isometries.
        """
        self._rightwards = not self._rightwards
        self.largest_bond = 1
        root = (len(self.layout) - 1 if self._rightwards else 0, SPINE)
        for node, axis, neighbour in self._steps():
            if must_stop():
                return None
            if neighbour[0][0] in range(len(self.layout)):
                self._step(node, axis, neighbour, settings)
        sides = [self._pivot_sets[root, axis] for axis in range(3)]
        core = split_scale(self._caches[root].block(self.box, [f.parts for f in sides]))[0]
        for axis, side in enumerate(sides):
            core = side.coefficients(core, axis)
        self._cores[root] = core
        teeth = [
            tuple(tensor for j in range(len(sites)) for tensor in _by_qubit(self._cores[t, j]))
            for t, sites in enumerate(self.sites)
        ]
        spine = tuple(self._cores[t, SPINE] for t in range(len(teeth)))
        return Comb(spine, tuple(teeth), self.layout)

    def _steps(self) -> Iterator[tuple[Node, int, tuple[Node, int]]]:
        """(node, its axis, (neighbour, its axis)): down and up each tooth, then along the spine."""
        step, ahead = (1, 2) if self._rightwards else (-1, 0)
        for t in range(len(self.layout))[::step]:
            bonds = [((t, j - 1), 2 if j else 1, (t, j)) for j in range(len(self.sites[t]))]
            yield from ((upper, axis, (lower, 0)) for upper, axis, lower in bonds)
            yield from ((lower, 0, (upper, axis)) for upper, axis, lower in reversed(bonds))
            yield (t, SPINE), ahead, ((t + step, SPINE), 2 - ahead)

    def _step(
        self, node: Node, axis: int, neighbour: tuple[Node, int], settings: SweepSettings
    ) -> None:
        """Renews the basis and the pivots that `node` shows to its neighbour."""
        first, second = (self._pivot_sets.get((node, other)) for other in range(3) if other != axis)
        if first is None or second is None:
            return  # the first sweep has not yet seen what lies ahead
        known = self._pivot_sets.get((node, axis))
        outside = self.box.last - first.mask - second.mask
        pivots = known.parts if known else settings.anchors[:0]
        wanted = max(
            TRIALS_PER_PIVOT * len(pivots), -TRIALS_PER_DIGIT * math.log10(settings.weight)
        )
        count = max(FEWEST_TRIALS, math.ceil(wanted))
        columns = distinct(np.concatenate([pivots, settings.anchors & outside]))
        columns = distinct(np.concatenate([columns, settings.trials[: 3 * count] & outside]))[
            : len(columns) + count
        ]
        parts = [first.parts, second.parts]
        parts.insert(axis, columns)
        block = np.moveaxis(self._caches[node].block(self.box, parts), axis, 2)
        qubits = sum(index.bit_count() for index in outside.tolist())
        basis = column_basis(
            block, (first, second), known, qubits, settings.weight, settings.max_bond
        )
        self._cores[node] = np.moveaxis(basis, 2, axis)
        self._pivot_sets[neighbour] = next_pivots(
            basis, (first, second), self._pivot_sets.get(neighbour)
        )
        self.largest_bond = max(self.largest_bond, basis.shape[2])


def _sites(box: BlackBox, tooth: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The qubits of a tooth in groups: whole small variables, and single qubits otherwise."""
    owners = np.repeat(np.arange(len(box.widths)), box.widths)
    runs = [tuple(run) for _, run in groupby(tooth, lambda qubit: owners[qubit])]
    return [site for run in runs for site in ([run] if len(run) <= WHOLE_QUBITS else zip(run))]


def _by_qubit(core: np.ndarray) -> list[np.ndarray]:
    """A site's tensor (up, 2**n, down) as n tensors (up, 2, down)."""
    tensors = []
    while core.shape[1] > 2:
        rest, tensor = split_off(core.reshape(-1, 2 * core.shape[2]), NOISE_WEIGHT)
        tensors.append(tensor.reshape(-1, 2, core.shape[2]))
        core = rest.reshape(len(core), -1, len(tensor))
    return [core, *tensors[::-1]]
