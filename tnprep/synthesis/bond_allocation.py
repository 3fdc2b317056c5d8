"""Rate-distortion allocation of bond dimensions, by dynamic programming over the tree.

A bond of width w is carried by w wires (qubits), so it keeps 2^w Schmidt values. The widths are
chosen for every Lagrange multiplier at once: each is a price, in infidelity per gate.

A block is an isometry from `fed` qubits to `wires` qubits. Each of its columns has 2^wires − 2^fed
free entries, and a gate fixes two of them, real or complex. A column is worth gates only while its
weight is above their price, which is an infidelity per gate.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.networks.tree.tree import Branch, Leaf, Tree
from tnprep.synthesis.pieces import gate_count

PRICES = 10.0 ** (-np.arange(105) / 4)  # falling, to below any error that a float can certify
FIT_WIRES = 6  # a fit multiplies matrices of the block's full size
SPAN = 10.0  # e-folds by which a column's loss falls before its last gate makes it exact
LOSS = 2.0  # how far the loss that fits leave lies above that of the ideal exponential fall

_COLUMNS = np.arange(len(PRICES))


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


def forecast(weights: Array, fed: int, wires: int, fitting: Fitting) -> Curve:
    """The curve of a block, fitted or decomposed."""
    kept = weights[: 1 << fed]
    full = ((1 << wires) - (1 << fed) - (wires - fed) / (1 << fed)) / 2
    if full <= 0:
        return Curve(0 * PRICES, 0 * PRICES, np.ones(len(PRICES), bool))
    count = gate_count(fed, wires, fitting.leaf)
    if wires > FIT_WIRES:
        return Curve(np.full(len(PRICES), float(count)), 0 * PRICES, np.zeros(len(PRICES), bool))
    level = PRICES[:, None] * (full / SPAN)
    fitted = full * np.clip(np.log(np.maximum(kept, 1e-99) / level) / SPAN, 0, 1).sum(axis=1)
    is_fitted = fitted <= fitting.gates
    excess = LOSS * np.minimum(kept, level).sum(axis=1)
    return Curve(np.where(is_fitted, fitted, count), excess, is_fitted)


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


def best_roundings(tree: Tree, fitting: Fitting) -> Roundings:
    """Minimise loss + price × gates over all widths, by dynamic programming from the leaves."""
    totals: dict[Branch, dict[int, Array]] = {}  # by width: gates and loss below, (2, prices)
    choices: list[dict[int, Array]] = []  # by width: the children's widths, (prices, 2)
    for node, (weights, pair) in enumerate(zip(tree.weights, tree.children, strict=True)):
        first, second = (
            {len(child.qubits): np.zeros((2, len(PRICES)))}
            if isinstance(child, Leaf)
            else totals.pop(child)
            for child in pair
        )
        splits = np.array([(a, b) for a in first for b in second])
        below = np.array([first[a] + second[b] for a, b in splits.tolist()])
        rank = max(1, int(np.count_nonzero(weights > PRICES[-1])))
        wires = splits.sum(axis=1)
        totals[node], chosen = {}, {}
        for fed in range(min((rank - 1).bit_length(), wires.max()) + 1):
            own = np.full((wires.max() + 1, 2, len(PRICES)), np.inf)
            for count in range(max(fed, wires.min()), len(own)):
                curve = forecast(weights, fed, count, fitting)
                own[count] = curve.gates, curve.excess + weights[1 << fed :].sum()
            options = below + own[wires]
            best = (PRICES * options[:, 0] + options[:, 1]).argmin(axis=0)
            totals[node][fed] = options[best, :, _COLUMNS].T
            chosen[fed] = splits[best].astype(np.int8)
        choices.append(chosen)
    widths = np.zeros((len(PRICES), len(choices)), np.int8)
    for node in reversed(range(len(choices))):
        picked = np.array(list(choices[node].values()))[widths[:, node], _COLUMNS]
        for side, child in enumerate(tree.children[node]):
            if isinstance(child, int):
                widths[:, child] = picked[:, side]
    return Roundings(widths, *totals[len(choices) - 1][0])


def _width(widths: Array, branch: Branch) -> int:
    return len(branch.qubits) if isinstance(branch, Leaf) else int(widths[branch])


def _from_here_on(values: Array) -> Array:
    padded = np.concatenate([values, np.zeros_like(values[:1])])
    return np.cumsum(padded[::-1], axis=0)[::-1]
