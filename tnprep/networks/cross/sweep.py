"""Sweeps of tensor cross interpolation (TCI) over a comb, one tensor at a time.

A bond's rank grows by trial columns, which are added to its pivots before each truncation.

Each side of a bond has an orthonormal basis of functions and as many pivots. Values at the pivots
give coefficients in the basis, so a small block of values can be truncated in the state's own norm.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from tnprep.networks.cross.blackbox import BlackBox, BlockCache, distinct
from tnprep.networks.svd import split_off
from tnprep.networks.tree.comb import Comb, CombLayout
from tnprep.networks.tree.linalg import NOISE_WEIGHT, rank_within, split_scale, svd

SMALLEST_SCALE = 1e-60  # of a pivot against the largest: products of three stay in range
# Pivots are chosen by size, but no smaller than this: a low, wide part of the function must not
# lose its pivots to the rounding noise of a tall, narrow one.
SMALLEST_PRIORITY = 1e-8
INCUMBENT_PRIORITY = 3.0  # a pivot stays unless another is this much better: its values are cached

WHOLE_QUBITS = 8  # a variable up to this size is one site; a larger one is a site per qubit
FEWEST_TRIALS = 8  # trial columns per bond and sweep: how fast a small bond can grow
TRIALS_PER_PIVOT = 0.5  # and how fast a large one can
TRIALS_PER_DIGIT = 0.53  # of the weight cut off: a smooth function's bonds grow with the digits

Node = tuple[int, int]  # (tooth, site on it); the site of a spine tensor is -1
SPINE = -1


@dataclass(frozen=True)
class PivotSet:
    """The pivots of one side of a bond, with the values of its basis functions there.

    `parts` (pivots, variables) lie on the qubits in `mask`. The basis functions have the values
    exp(log_scale) * scales[:, None] * basis there. `basis` is None where it is the identity.
    """

    parts: np.ndarray
    mask: np.ndarray
    scales: np.ndarray
    basis: np.ndarray | None = None
    log_scale: float = 0.0

    def coefficients(self, values: np.ndarray, axis: int) -> np.ndarray:
        """Values at the pivots along `axis` as coefficients, times exp(log_scale)."""
        if self.basis is None:
            return values
        moved = np.moveaxis(values, axis, 0)
        flat = moved.reshape(len(moved), -1) / self.scales[:, None]
        return np.moveaxis(np.linalg.solve(self.basis, flat).reshape(moved.shape), 0, axis)


def column_basis(
    block: np.ndarray,
    rows: tuple[PivotSet, PivotSet],
    known: PivotSet | None,
    column_qubits: int,
    weight: float,
    max_bond: int,
) -> np.ndarray:
    """An orthonormal basis (rows[0], rows[1], rank) for the columns of `block`, less `weight`.

    The first columns are the pivots of `known`, and count with their true weight. Each further one
    may stand for all 2**column_qubits columns, but for no more than the whole state.
    """
    block = split_scale(block)[0]
    peaks = np.maximum(np.abs(block).max(axis=(0, 1)), np.finfo(float).tiny)
    columns = rows[1].coefficients(rows[0].coefficients(block / peaks, 0), 1)
    columns = split_scale(columns.reshape(-1, len(peaks)))[0]
    count = len(known.parts) if known else 0
    norms = np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    logs = np.log(norms) + np.log(peaks)
    whole = logs.max()
    weighted = []
    if known:
        main, log = split_scale(known.coefficients(columns[:, :count] * peaks[:count], 1))
        if size := float(np.linalg.norm(main)):
            log += math.log(size) - known.log_scale
            whole = max(whole, log)
            weighted.append(main * (math.exp(log - whole) / size))
    shares = np.exp(np.minimum(logs + column_qubits * math.log(2) / 2 - whole, 0))
    weighted.append((columns / norms * shares)[:, count:])
    left, values, _ = svd(np.concatenate(weighted, axis=1))
    rank = min(rank_within(values, weight * float(values @ values)), max_bond)
    return left[:, :rank].reshape(*block.shape[:2], rank)


def next_pivots(
    basis: np.ndarray, rows: tuple[PivotSet, PivotSet], old: PivotSet | None
) -> PivotSet:
    """Pivots for `basis` among the pairs of the pivots of `rows`, so that they are nested.

    QR with column pivoting chooses them: the greedy form of the maximum-volume (maxvol) rule.
    """
    import scipy.linalg

    first, second = rows
    values = basis if second.basis is None else second.basis @ basis
    values = values if first.basis is None else np.tensordot(first.basis, values, 1)
    priority = np.outer(*(np.maximum(side.scales, SMALLEST_PRIORITY) for side in rows))
    if old:
        places = [{part.tobytes(): i for i, part in enumerate(side.parts)} for side in rows]
        for one, two in zip(old.parts & first.mask, old.parts & second.mask, strict=True):
            i, j = places[0].get(one.tobytes()), places[1].get(two.tobytes())
            if i is not None and j is not None:
                priority[i, j] *= INCUMBENT_PRIORITY
    rank = basis.shape[2]
    candidates = (values * priority[:, :, None]).reshape(-1, rank).T
    order = scipy.linalg.qr(candidates, mode="r", pivoting=True, check_finite=False)[1]
    left, right = np.divmod(order[:rank], len(second.parts))
    chosen = values[left, right] * (first.scales[left] * second.scales[right])[:, None]
    sizes = np.abs(chosen).max(axis=1)
    scales = np.maximum(sizes / sizes.max(), SMALLEST_SCALE)
    return PivotSet(
        parts=first.parts[left] + second.parts[right],
        mask=first.mask + second.mask,
        scales=scales,
        basis=chosen / (scales * sizes.max())[:, None],
        log_scale=first.log_scale + second.log_scale + math.log(sizes.max()),
    )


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
