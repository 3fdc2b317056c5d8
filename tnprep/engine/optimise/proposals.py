"""Trial circuits for a move: with the best-scored new gates, or without the least missed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.depth import DepthLimit, holds, room, schedule
from tnprep.engine.circuits.draws import bell, rising_order, uniform
from tnprep.engine.circuits.flat import Flat, inserted, selected, without
from tnprep.engine.circuits.model import GaussNewton
from tnprep.engine.circuits.shapes import choose_shapes
from tnprep.engine.circuits.slots import draw_slots, thinned
from tnprep.engine.compilation import as_variable, kernel
from tnprep.engine.optimise.gate_scoring import (
    Insertions,
    adjusted,
    score_insertions,
    score_removals,
)
from tnprep.engine.statevector.steps import coarse_first
from tnprep.objective import UNLIMITED

SLOTS_PER_GATE = 8  # scored beyond a search's own number, for each gate to be added
OVERDRAW = 4  # times as many slots are drawn under a depth limit, where most have no room
REORDERED = 0.7  # the share of moves that take the coarse gates first, which keeps the state small
SMALLEST_GAIN = 1e-100


class Rules(NamedTuple):
    """Where new gates may go, and the state of one search's choices."""

    pairs: Array  # (count, 2): those that may take a gate, each one way round
    weights: Array  # (count,): how often to try each, summing to 1
    slots: int  # how many to draw and score
    score_noise: float  # of the scores' logarithm, so that a search does not repeat itself
    limit: DepthLimit  # which the circuits keep to; then a move may have no trial
    visits: Array  # by shape
    stream: Array  # of random numbers


class Move(NamedTuple):
    gates: int  # that it adds; negative if it prunes
    damping: float  # of the scores
    trials: int  # if it changes one gate; a batch of gates has one trial
    nudge: float  # the size of random angles that take new gates off a saddle


@kernel
def open_slots(rules: Rules, circuit: Flat, count: int, fed: int) -> tuple[Flat, Array]:
    """The same circuit in an order that suits a move that adds `count` gates, and its slots.

    Under a limit it goes layer by layer, so that every gap in the layers is a slot.
    """
    most, stream, limit = rules.slots + SLOTS_PER_GATE * count, rules.stream, rules.limit
    if limit.depth == UNLIMITED:
        if uniform(stream) < REORDERED:
            circuit = selected(circuit, coarse_first(circuit.pairs, circuit.qubits, fed))
        return circuit, draw_slots(circuit.pairs, rules.pairs, rules.weights, most, stream)
    layers, times = schedule(limit, circuit.pairs, uniform(stream)), np.empty(len(circuit.pairs))
    for gate in range(len(times)):
        times[gate] = layers[gate] + uniform(stream)
    circuit = selected(circuit, rising_order(times))
    slots = draw_slots(circuit.pairs, rules.pairs, rules.weights, OVERDRAW * most, stream)
    return circuit, thinned(slots, room(limit, circuit.pairs, slots), as_variable(1), most, stream)


@kernel
def blurred(gains: Array, count: int, noise: float, stream: Array) -> Array:
    """The candidates' scores with noise. Lower is better."""
    scores = np.empty(len(gains))
    for k in range(len(gains)):
        size = gains[k] if count > 0 else -gains[k]
        size = size if size > SMALLEST_GAIN else SMALLEST_GAIN
        scores[k] = (1 / size if count > 0 else size) * math.exp(noise * bell(stream))
    return scores


@kernel
def choose_one(
    rules: Rules, circuit: Flat, scores: Array, positions: Array, pairs: Array, trials: int
) -> Array:
    """The candidates (trials, 1) of a good score, and for shapes seldom tried.

    They are new gates with these `positions` and `pairs`, or if there are none the old gates.
    """
    changes = np.zeros((len(scores), 3), np.int64)
    for k in range(len(scores)):
        changes[k, 0] = positions[k] if len(positions) else k
        for side in range(2 if len(positions) else 0):
            changes[k, 1 + side] = pairs[k, side]
    chosen = choose_shapes(scores, circuit, changes, rules.visits, trials)
    return chosen.reshape(len(chosen), 1)


@kernel
def choose_apart(scores: Array, pairs: Array, count: int) -> Array:
    """The best candidates for a batch.

    New gates on one pair would mostly be after the same gain, so they come last. Two old gates on
    one qubit may each count on the other to make up for it, so only one of them is taken.
    """
    order, chosen, found = rising_order(scores), np.empty(abs(count), np.int64), 0
    for is_lenient in range(2 if count > 0 else 1):
        for k in order:
            is_apart = found < len(chosen)
            for other in chosen[:found]:
                is_near = max(pairs[k, 0], pairs[k, 1]) == max(pairs[other, 0], pairs[other, 1])
                if count > 0:
                    is_near &= pairs[k, 0] + pairs[k, 1] == pairs[other, 0] + pairs[other, 1]
                is_apart &= k != other and (is_lenient > 0 or not is_near)
            if is_apart:
                chosen[found] = k
                found += 1
    return chosen[:found]


@kernel
def within_limit(
    limit: DepthLimit, circuit: Flat, new: Insertions, chosen: Array, copies: int
) -> Array:
    """The chosen candidates that fit beside those before them, each repeated `copies` times."""
    kept, count = np.empty(copies * len(chosen), np.int64), 0
    for k in chosen:
        for copy in range(copies):
            kept[count + copy] = k
        grown = inserted(circuit, new.positions, new.pairs, new.gates, kept[: count + copies])
        count += copies * (limit.depth == UNLIMITED or holds(limit, grown.pairs))
    return kept[:count]


@kernel
def propose(
    rules: Rules, circuit: Flat, model: GaussNewton, slots: Array, move: Move
) -> tuple[Array, Array]:
    """The trials' pairs (trials, gates, 2) and parameters, the most promising first."""
    count, stream = move.gates, rules.stream
    if count > 0:
        new = score_insertions(circuit, model, slots, move.damping)
    else:
        scored = score_removals(circuit, model, move.damping)
        new = Insertions(np.empty(0, np.int64), circuit.pairs, scored.steps, scored)
    scores = blurred(new.scores.gains, count, rules.score_noise, stream)
    if abs(count) == 1:
        choices = choose_one(rules, circuit, scores, new.positions, new.pairs, move.trials)
    else:
        batch = choose_apart(scores, new.pairs, count)
        batch = (
            within_limit(rules.limit, circuit, new, batch, as_variable(1)) if count > 0 else batch
        )
        choices = batch.reshape(1, len(batch))
    trials, change = len(choices), choices.shape[1] if count > 0 else -choices.shape[1]
    pairs = np.empty((trials, len(circuit.pairs) + change, 2), np.int64)
    xs = np.empty((trials, len(circuit.x) + change * circuit.width))
    reach = 1.0 if count <= 1 else 0.0  # the steps of several new gates would overshoot together
    for trial in range(trials):
        chosen = choices[trial]
        moved = adjusted(circuit, model.free, new.scores, chosen, reach)
        if count > 0:
            for k in chosen:
                for i in range(new.scores.steps.shape[1]):
                    new.gates[k, i] = reach * new.scores.steps[k, i] + move.nudge * bell(stream)
            moved = inserted(moved, new.positions, new.pairs, new.gates, chosen)
        else:
            moved = without(moved, chosen)
        for gate in range(len(moved.pairs)):
            pairs[trial, gate, 0], pairs[trial, gate, 1] = (
                moved.pairs[gate, 0],
                moved.pairs[gate, 1],
            )
        for i in range(len(moved.x)):
            xs[trial, i] = moved.x[i]
    return pairs, xs
