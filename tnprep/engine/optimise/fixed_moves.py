"""The moves for fixed-angle gates, which have no small angle to grow from or to shrink to.

Two things stand in for it. A *couple* is two successive gates on one pair: with equal axes they
cancel, so it is scored like a small gate. And a single gate does nothing if one of its axes is the
Bloch vector of a pure qubit, so it is cheap to add or remove where a qubit is nearly pure.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np

from tnprep.engine.circuits.ansatz import PAULIS, Ansatz, Array
from tnprep.engine.circuits.local_gauge import absorb, half_turn
from tnprep.engine.optimise.dense import DenseProblem
from tnprep.engine.optimise.gate_scoring import (
    Insertions,
    Modelled,
    score_cancellations,
    score_insertions,
)
from tnprep.engine.optimise.moves import DAMPING, SLOTS_PER_GATE, TRIALS, Moves, is_first

SINGLE_TRIALS = 3  # the scores of single gates are rough
ROUGH_NOISE = 1.5  # of those scores' logarithm
JITTER = 0.02  # radians; takes a new gate off a saddle
_MOVE_WORK = 4e5  # of a move's own arithmetic

_WITH_IDENTITY = np.concatenate([np.eye(2)[None], PAULIS])
_PRODUCTS = np.einsum("aij,bkl->jlikab", _WITH_IDENTITY, _WITH_IDENTITY).reshape(16, 16)
_SIGNS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])


@dataclass
class FixedAngleMoves(Moves):
    """Its problems are dense ones, which can give the state of any gate's qubits."""

    def grown(
        self, problem: Modelled, ansatz: Ansatz, cost: float, count: int, angle: float = 0.0
    ) -> Iterator[Ansatz]:
        """Trials with count // 2 more couples, or else with one more gate."""
        ansatz = self._rescheduled(ansatz)
        slots = self._slots(ansatz, self.slots + SLOTS_PER_GATE * count)
        if count > 1 and self.limit:
            roomy = slots[self.limit.room(ansatz.pairs, slots) > 1]
            slots, count = (roomy, count) if len(roomy) else (slots, 1)
        self.work += _MOVE_WORK
        if not len(slots):
            return iter(())
        scored = score_insertions(problem, ansatz, slots, DAMPING * cost)
        self.work += scored.work
        steps = scored.steps
        if not ansatz.is_complex:
            steps = np.column_stack([steps[:, 1], np.zeros(len(steps)), steps[:, 0]])
        axes = _unit(steps + 1e-12 * self._noise(ansatz, steps.shape))
        if count > 1:
            return self._with_couples(ansatz, scored, axes, count // 2)
        return self._with_single(cast(DenseProblem, problem), ansatz, cost, scored, axes)

    def pruned(
        self, problem: Modelled, ansatz: Ansatz, cost: float, count: int
    ) -> Iterator[Ansatz]:
        """A trial without up to count // 2 couples, or one at least, and some without one gate."""
        self.work += _MOVE_WORK
        if len(couples := _couples(ansatz)):
            yield self._without_couples(problem, ansatz, cost, couples, max(count // 2, 1))
        moments = _moments(cast(DenseProblem, problem), ansatz)[ansatz.qubit_count :]
        # A gate changes the sign of one of four outcomes; reflections can shift that to any other.
        axes = ansatz.axes()
        first = (moments[:, 1:, 0] * axes[:, 0]).sum(axis=1)
        second = (moments[:, 0, 1:] * axes[:, 1]).sum(axis=1)
        both = np.einsum("gi,gij,gj->g", axes[:, 0], moments[:, 1:, 1:], axes[:, 1])
        chances = 1 - np.column_stack([first, second]) @ _SIGNS.T + both[:, None] * [1, -1, -1, 1]
        scores = np.sqrt(np.abs(chances.min(axis=1)) + cost)
        for gate in self._removals(ansatz, scores, ROUGH_NOISE, SINGLE_TRIALS)[:, 0]:
            yield _without(ansatz, [gate], _SIGNS[[chances[gate].argmin()]])

    def _with_couples(
        self, ansatz: Ansatz, scored: Insertions, axes: Array, count: int
    ) -> Iterator[Ansatz]:
        """Parting a couple's axes on one qubit turns that qubit, subject to the other's axis."""
        if ansatz.is_complex:
            others = _unit(np.cross(scored.gates[:, 3:], self._noise(ansatz, axes.shape)))
            gains = scored.gains
        else:  # one couple serves both ways round
            others = axes.reshape(-1, 2, 3)[:, ::-1].reshape(-1, 3)
            gains = np.outer(scored.gains.reshape(-1, 2).sum(axis=1), [1, 0]).ravel()
        gates, order = ansatz.gates_about(np.stack([axes, others], axis=1)), self._ranking(-gains)
        for chosen in self._choices(ansatz, scored, order, count, size=2)[:TRIALS]:
            k = np.repeat(chosen, 2)
            yield ansatz.inserted(scored.positions[k], scored.pairs[k], gates[k])

    def _with_single(
        self, problem: DenseProblem, ansatz: Ansatz, cost: float, scored: Insertions, axes: Array
    ) -> Iterator[Ansatz]:
        moments, qubits = _moments(problem, ansatz), ansatz.qubit_count
        vectors = np.stack([moments[:, 1:, 0], moments[:, 0, 1:]], axis=1).reshape(-1, 3)
        latest = np.zeros((ansatz.gate_count + 1, qubits), np.int64)  # each qubit's row of those
        latest[0] = 2 * np.arange(qubits)
        rows = np.arange(ansatz.gate_count)[:, None]
        latest[rows + 1, ansatz.pairs] = 2 * (qubits + rows) + [0, 1]
        bloch = vectors[np.maximum.accumulate(latest)[scored.positions[:, None], scored.pairs]]
        axes = axes * np.where((axes * bloch[:, 0]).sum(axis=1) < 0, -1, 1)[:, None]
        harms = np.abs(1 - np.linalg.norm(bloch[:, 1], axis=1))
        both = np.stack([axes, bloch[:, 1]], axis=1)
        gates = ansatz.gates_about(_unit(both + JITTER * self._noise(ansatz, both.shape)))
        gains = scored.gains / np.sqrt(harms + cost + 1e-30)
        for k in self._insertions(ansatz, scored, gains, ROUGH_NOISE, SINGLE_TRIALS):
            yield ansatz.inserted(scored.positions[k], scored.pairs[k], gates[k])

    def _without_couples(
        self, problem: Modelled, ansatz: Ansatz, cost: float, couples: Array, count: int
    ) -> Ansatz:
        # Both gates of a couple must list their qubits in one order. Each pair is sorted for that.
        axes, is_reversed = ansatz.axes(), ansatz.pairs[:, 0] > ansatz.pairs[:, 1]
        axes[is_reversed] = axes[is_reversed, ::-1]
        ansatz = Ansatz(ansatz.rotations, np.sort(ansatz.pairs), ansatz.gates_about(axes), 0, True)
        first, second = axes[couples.T]
        signs = np.where((first * second).sum(axis=2) < 0, -1, 1)
        gaps = ansatz.gates_about(second) - ansatz.gates_about(first * signs[..., None])
        if not ansatz.is_complex:
            gaps = (gaps + np.pi) % (2 * np.pi) - np.pi
        flips = np.repeat(signs, 3, axis=1) if ansatz.is_complex else np.ones(gaps.shape)
        scored = score_cancellations(problem, ansatz, couples, gaps, flips, DAMPING * cost)
        self.work += scored.work
        order = self._ranking(scored.losses)
        chosen = order[is_first(ansatz.pairs[couples[order, 0], 1])][:count]
        moved = ansatz.with_parameters(ansatz.parameters + scored.shifts[chosen].sum(axis=0))
        leftovers = np.stack([np.ones_like(signs[chosen]), signs[chosen]], axis=1)
        return _without(moved, couples[chosen].ravel().tolist(), leftovers.reshape(-1, 2))

    def _noise(self, ansatz: Ansatz, shape: tuple[int, ...]) -> Array:
        return np.asarray(self.rng.normal(size=shape) * [1, ansatz.is_complex, 1])


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True)))


def _moments(problem: DenseProblem, ansatz: Ansatz) -> Array:
    """⟨σᵢ ⊗ σⱼ⟩ with σ₀ = 1 for each of `problem.densities`, (qubits + gates, 4, 4)."""
    return np.asarray((problem.densities(ansatz).reshape(-1, 16) @ _PRODUCTS).real).reshape(
        -1, 4, 4
    )


def _couples(ansatz: Ansatz) -> Array:
    """The gates (count, 2) that follow each other on both their qubits."""
    latest, found = [-1] * ansatz.qubit_count, []
    for gate, (a, b) in enumerate(ansatz.pairs.tolist()):
        if latest[a] == latest[b] >= 0:
            found.append((latest[a], gate))
        latest[a] = latest[b] = gate
    return np.array(found, np.int64).reshape(-1, 2)


def _without(ansatz: Ansatz, gates: list[int], signs: Array) -> Ansatz:
    """Each of the `gates` times the same gate with these `signs` (count, 2) on its axes.

    That product has no two-qubit part: a reversed axis leaves a reflection about the other one.
    """
    kept, axes = np.ones(ansatz.gate_count, bool), ansatz.axes()
    kept[gates] = False
    turns = [
        (int(kept[:gate].sum()), int(ansatz.pairs[gate, side]), half_turn(axes[gate, side]))
        for gate, both in zip(gates, signs.tolist(), strict=True)
        for side in range(2)
        if both[1 - side] < 0
    ]
    return absorb(ansatz.selected(kept), turns) if turns else ansatz.selected(kept)
