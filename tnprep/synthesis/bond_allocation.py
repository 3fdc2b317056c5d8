"""Rate-distortion allocation of bond dimensions, by dynamic programming over the tree.

A bond of width w is carried by w wires (qubits), so it keeps 2^w Schmidt values. The widths are
chosen for every Lagrange multiplier at once: each is a price, in infidelity per gate.

A block is an isometry from `fed` qubits to `wires` qubits. Each of its columns has 2^wires − 2^fed
free entries, and a gate fixes two of them, real or complex. A column is worth gates only while its
weight is above their price, which is an infidelity per gate.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel
from tnprep.networks.tree.tree import Branch, Leaf, Tree
from tnprep.synthesis.pieces import gate_count

PRICES = 10.0 ** (-np.arange(105) / 4)  # falling, to below any error that a float can certify
FIT_WIRES = 6  # a fit multiplies matrices of the block's full size
SPAN = 10.0  # e-folds by which a column's loss falls before its last gate makes it exact
LOSS = 2.0  # how far the loss that fits leave lies above that of the ideal exponential fall

_COLUMNS = np.arange(len(PRICES))
_PRICE_STEP = math.log(PRICES[0] / PRICES[1])
_MOST_WIRES = 30  # a block of more would not fit in memory
# A leaf of no qubit or one has just that width, which costs nothing.
_LEAF_TOTALS = np.zeros((1, 2, len(PRICES))), np.zeros((2, 2, len(PRICES)))
_LEAF_TOTALS[1][0, 1] = np.inf


@dataclass(frozen=True)
class Fitting:
    """A block that needs at most `gates` is fitted. Others are decomposed down to `leaf` qubits."""

    gates: int
    leaf: int = 2


@dataclass(frozen=True, eq=False)
class Curve:
    """Gates, and the loss beyond the discarded Schmidt weights, at each of `PRICES`."""

    gates: Array
    excess: Array
    is_fitted: Array


@cache
def _decomposed_gates(leaf: int) -> Array:
    """`gate_count` by fed wires and all wires."""
    sizes = range(_MOST_WIRES + 1)
    return np.array(
        [[gate_count(min(fed, n), n, leaf) if n else 0 for n in sizes] for fed in sizes], float
    )


@kernel
def _forecast(weights: Array, fed: int, wires: int, fit_gates: int, decomposed: Array) -> Array:
    """The rows of a `Curve`, (3, prices)."""
    rows, kept = np.zeros((3, len(PRICES))), weights[: 1 << fed]
    full = ((1 << wires) - (1 << fed) - (wires - fed) / (1 << fed)) / 2
    for weight in kept[: len(kept) if full > 0 and wires <= FIT_WIRES else 0]:
        folds = math.log(max(weight, 1e-99) * SPAN / full)
        for price in range(len(PRICES)):
            rows[0, price] += full * min(max((folds + price * _PRICE_STEP) / SPAN, 0), 1)
            rows[1, price] += LOSS * min(weight, PRICES[price] * full / SPAN)
    for price in range(len(PRICES)):
        rows[2, price] = full <= 0 or (wires <= FIT_WIRES and rows[0, price] <= fit_gates)
        rows[0, price] = rows[0, price] if rows[2, price] else decomposed[fed, wires]
    return rows


def forecast(weights: Array, fed: int, wires: int, fitting: Fitting) -> Curve:
    """The curve of a block, fitted or decomposed."""
    rows = _forecast(weights, fed, wires, fitting.gates, _decomposed_gates(fitting.leaf))
    return Curve(rows[0], rows[1], rows[2] > 0)


@dataclass(frozen=True, eq=False)
class BondAllocation:
    """The width of each node's bond to its parent, and what the blocks are expected to cost."""

    tree: Tree
    widths: Array  # (nodes,)
    fitting: Fitting
    cuts: Array | None = None  # (nodes,): what each bond loses after those before it, if measured

    def wires(self, node: int) -> int:
        return sum(_width(self.widths, child) for child in self.tree.children[node])

    def curve(self, node: int) -> Curve:
        wires = self.wires(node)
        fed = min(int(self.widths[node]), wires)
        return forecast(self.tree.weights[node], fed, wires, self.fitting)

    def decomposed_gates(self, price: int) -> float:
        """Of the blocks that are not fitted at this place in `PRICES`."""
        return float(self.gates[0, price] - self.fitted_gates[0, price])

    @cached_property
    def curves(self) -> list[Curve]:
        return [self.curve(node) for node in range(len(self.widths))]

    @cached_property
    def discarded(self) -> Array:
        """The Schmidt weight cut from each node on. Cutting one bond never raises another's."""
        if self.cuts is not None:
            return _from_here_on(self.cuts)
        pairs = zip(self.tree.weights, self.widths.tolist(), strict=True)
        return _from_here_on(np.array([weights[1 << fed :].sum() for weights, fed in pairs]))

    @cached_property
    def gates(self) -> Array:
        """The gates from each node on, (nodes + 1, prices)."""
        return _from_here_on(np.array([curve.gates for curve in self.curves]))

    @cached_property
    def fitted_gates(self) -> Array:
        """As `gates`, of the blocks that are fitted."""
        return _from_here_on(np.array([curve.gates * curve.is_fitted for curve in self.curves]))

    @cached_property
    def fixed_gates(self) -> Array:
        """The gates from each node on of the blocks that are too large to fit."""
        return _from_here_on(np.array([c.gates[0] * ~c.is_fitted[0] for c in self.curves]))

    @cached_property
    def excess(self) -> Array:
        """Likewise the loss beyond `discarded`."""
        return _from_here_on(np.array([curve.excess for curve in self.curves]))


@dataclass(frozen=True, eq=False)
class Roundings:
    """The best widths at each of `PRICES`, with their expected gates and loss."""

    widths: Array  # (prices, nodes)
    gates: Array
    loss: Array

    def distinct(self, prices: Array) -> list[Array]:
        """The widths at these places in `PRICES`, in their order and without repeats."""
        return list({row.tobytes(): row for row in self.widths[prices]}.values())


@kernel
def _best_splits(
    weights: Array, first: Array, second: Array, fit_gates: int, decomposed: Array
) -> tuple[Array, Array]:
    """For each width of a node's bond, the totals below it and the children's widths.

    Totals (widths, 2, prices) are gates and loss, which is infinite for a width that cannot be.
    """
    rank, most = 1, len(first) + len(second) - 2
    for weight in weights[1:]:
        rank += weight > PRICES[-1]
    widths = 1
    while widths <= most and 1 << widths - 1 < rank:
        widths += 1
    totals, splits = np.empty((widths, 2, len(PRICES))), np.zeros((widths, len(PRICES), 2), np.int8)
    for fed in range(widths):
        cut = 0.0
        for weight in weights[1 << fed :]:
            cut += weight
        for price in range(len(PRICES)):
            totals[fed, 0, price], totals[fed, 1, price] = 0, np.inf
        for a in range(len(first)):
            for b in range(max(fed - a, 0), len(second)):
                if first[a, 1, 0] + second[b, 1, 0] == np.inf:
                    continue
                own = _forecast(weights, fed, a + b, fit_gates, decomposed)
                for price in range(len(PRICES)):
                    gates = first[a, 0, price] + second[b, 0, price] + own[0, price]
                    loss = first[a, 1, price] + second[b, 1, price] + own[1, price] + cut
                    best = PRICES[price] * totals[fed, 0, price] + totals[fed, 1, price]
                    if PRICES[price] * gates + loss < best:
                        totals[fed, 0, price], totals[fed, 1, price] = gates, loss
                        splits[fed, price, 0], splits[fed, price, 1] = a, b
    return totals, splits


def best_roundings(tree: Tree, fitting: Fitting) -> Roundings:
    """Minimise loss + price × gates over all widths, by dynamic programming from the leaves."""
    totals: dict[Branch, Array] = {}
    choices, limits = [], (fitting.gates, _decomposed_gates(fitting.leaf))
    for node, (weights, pair) in enumerate(zip(tree.weights, tree.children, strict=True)):
        first, second = (
            _LEAF_TOTALS[len(child.qubits)] if isinstance(child, Leaf) else totals.pop(child)
            for child in pair
        )
        totals[node], splits = _best_splits(weights, first, second, *limits)
        choices.append(splits)
    widths = np.zeros((len(PRICES), len(choices)), np.int8)
    for node in reversed(range(len(choices))):
        picked = choices[node][widths[:, node], _COLUMNS]
        for side, child in enumerate(tree.children[node]):
            if isinstance(child, int):
                widths[:, child] = picked[:, side]
    return Roundings(widths, *totals[len(choices) - 1][0])


def _width(widths: Array, branch: Branch) -> int:
    return len(branch.qubits) if isinstance(branch, Leaf) else int(widths[branch])


def _from_here_on(values: Array) -> Array:
    padded = np.concatenate([values, np.zeros_like(values[:1])])
    return np.cumsum(padded[::-1], axis=0)[::-1]
