"""The circuit for one tensor: fitted gates if it is small, and else a decomposition."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from tnprep.clock import Clock, OutOfTime
from tnprep.engine.circuits.ansatz import PAULIS, Ansatz, Array, rotations_towards
from tnprep.engine.optimise.dense import Fit
from tnprep.engine.statevector.staged_statevector import Stages
from tnprep.networks.tree.linalg import svd
from tnprep.synthesis.blocks.growth import BlockSearch
from tnprep.synthesis.blocks.leaves import FittingWriter
from tnprep.synthesis.bond_allocation import FIT_WIRES, Fitting
from tnprep.synthesis.pieces import Piece, decompose, gate_count
from tnprep.synthesis.planning import Score

_OPTIMAL_WIRES = 2  # up to here no fit beats the decomposition
_PRUNED_GATES = 64  # a larger block is pruned once only, since every fit is slow
_PRUNING_MISSES = 2  # pruning ends this many gates below the best circuit


@dataclass(frozen=True, eq=False)
class Block:
    """A circuit that acts as `isometry` (2^wires, 2^fed), and the weight outside its span."""

    piece: Piece
    isometry: Array
    loss: float
    is_decomposed: bool = False


@dataclass(frozen=True)
class BlockMaker:
    """Makes blocks, with `rounds` of pruning and regrowing for those that are fitted."""

    fitting: Fitting
    rounds: int
    rng: np.random.Generator
    clock: Clock
    is_owed: bool = False  # a budget counts on the fits, so that only Ctrl-C ends them

    def has_stopped(self) -> bool:
        return self.clock.has_stopped() and (not self.is_owed or self.clock.reason == "interrupted")

    def make(self, target: Array, fed: int, score: Score, *, is_fitted: bool) -> Block:
        """The best block for the unit `target` (2^wires, columns). Its last `fed` wires are fed."""
        wires = len(target).bit_length() - 1
        best = _product_block(target, fed)
        if fed == wires:
            return best
        columns, values, _ = svd(target)
        floor = float((values[1 << fed :] ** 2).sum())
        if score(0, best.loss) <= score(1, floor) and score(0, best.loss) < math.inf:
            return best
        count = gate_count(fed, wires, self.fitting.leaf)
        if is_fitted and 1 < wires <= FIT_WIRES and not self.has_stopped():
            leading, weights = columns[:, : 2 << fed], values[: 2 << fed] ** 2
            search = BlockSearch(leading, weights, wires - fed, self.rng)
            beyond = float((values[2 << fed :] ** 2).sum())
            fit = self._fitted(search, lambda gates, loss: score(gates, loss + beyond), count)
            isometry = np.eye(len(target), 1 << fed, dtype=target.dtype)
            Stages(fit.ansatz, [], 1 << fed).apply(0, isometry.reshape(-1))
            fitted = _measured(Piece(fit.ansatz), isometry, target)
            best = min(best, fitted, key=lambda block: _judged(block, score))
            # One gate is a fair price for a circuit that stays real.
            count += not np.iscomplexobj(target)
        if (score(count, floor), floor) < _judged(best, score):
            with suppress(OutOfTime):
                block = _measured(*self._decomposed(leading_span(columns, 1 << fed), fed), target)
                block = replace(block, is_decomposed=wires > _OPTIMAL_WIRES)
                if block.piece.ansatz.gate_count <= count:
                    return block
                return min(best, block, key=lambda each: _judged(each, score))
        return best

    def _decomposed(self, span: Array, fed: int) -> tuple[Piece, Array]:
        """With fitted leaves, unless the span's own structure saves more gates."""
        plain, leaf = decompose(span, self.clock.check), self.fitting.leaf
        wires = plain[0].ansatz.qubit_count
        if plain[0].ansatz.gate_count > gate_count(fed, wires, leaf):
            with suppress(OutOfTime):
                if not self.has_stopped():
                    writer = FittingWriter(
                        wires,
                        leaf=leaf,
                        rng=self.rng,
                        clock=self.clock,
                        has_stopped=self.has_stopped,
                    )
                    return decompose(span, self.clock.check, writer)
        return plain

    def _fitted(self, search: BlockSearch, score: Score, decomposed: int) -> Fit:
        """The best circuit met on going up in gates until no more can pay, then down and up."""
        most = min(decomposed, 2 * self.fitting.gates)
        best = fit = search.start

        def judged(fit: Fit) -> tuple[float, float]:
            return score(fit.gate_count, fit.error), fit.error

        def room(fit: Fit) -> int:
            """How many more gates could still pay."""
            counts, bar = range(fit.gate_count + 1, most + 1), judged(best)[0]
            ahead = counts[: 1 + len(counts) // 4]  # so that batches shrink towards the limit
            return sum(bar == math.inf or score(count, search.floor) < bar for count in ahead)

        try:
            for _ in range(self.rounds):
                while (batch := room(fit)) and not self.has_stopped():
                    fit = search.grow(fit, batch)
                    best = min(best, fit, key=judged)
                misses = 0
                while fit.gate_count > 1 and not self.has_stopped():
                    fit = search.prune(fit)
                    best = min(best, fit, key=judged)
                    misses += fit.gate_count < best.gate_count
                    if misses >= _PRUNING_MISSES or fit.gate_count > _PRUNED_GATES:
                        break
        except KeyboardInterrupt:
            self.clock.interrupt()
        return best


def _judged(block: Block, score: Score) -> tuple[float, float]:
    return score(block.piece.ansatz.gate_count, block.loss), block.loss


def _product_block(target: Array, fed: int) -> Block:
    """No gate: each fresh wire in turn takes its likeliest state, given those before it."""
    wires = len(target).bit_length() - 1
    rest, states, loss = target, [], 0.0
    for _ in range(wires - fed):
        vectors, values, _ = svd(rest.reshape(2, -1))
        states.append(vectors[:, 0])
        rest = states[-1].conj() @ rest.reshape(2, -1)
        loss += float((values[1:] ** 2).sum())
    bloch = np.zeros((wires, 3))
    bloch[:, 2] = 1
    for wire, state in enumerate(states):
        bloch[wire] = (state.conj() @ PAULIS @ state).real
    ansatz = Ansatz.product(rotations_towards(bloch, is_complex=np.iscomplexobj(target)))
    isometry = reduce(np.kron, [*(state[:, None] for state in states), np.eye(1 << fed)])
    return Block(Piece(ansatz), isometry, loss)


def _measured(piece: Piece, isometry: Array, target: Array) -> Block:
    outside = target - isometry @ (isometry.conj().T @ target)
    return Block(piece, isometry, float(np.linalg.norm(outside) ** 2))


def leading_span(columns: Array, count: int) -> Array:
    """An orthonormal basis of the first `count` columns, completed if there are fewer."""
    first = columns[:, :count]
    return np.asarray(np.linalg.qr(np.pad(first, ((0, 0), (0, count - first.shape[1]))))[0])
