"""The trials of `fixed_moves` that add gates, each as its pairs and parameters."""

import math

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.draws import bell, rising_order
from tnprep.engine.circuits.flat import Flat, inserted
from tnprep.engine.circuits.vectors import Vector, added, cross, dot, scaled, unit, write_axis
from tnprep.engine.compilation import as_variable, kernel
from tnprep.engine.optimise.gate_scoring import Insertions
from tnprep.engine.optimise.proposals import (
    Rules,
    blurred,
    choose_apart,
    choose_one,
    within_limit,
)

SINGLE_TRIALS = 3  # the scores of single gates are rough
ROUGH_NOISE = 1.5  # of those scores' logarithm
JITTER = 0.02  # radians; takes a new gate off a saddle


@kernel
def _noise(circuit: Flat, stream: Array) -> Vector:
    return bell(stream), bell(stream) * (circuit.width == 6), bell(stream)


@kernel
def _best_axis(circuit: Flat, steps: Array, k: int, stream: Array) -> Vector:
    """The direction of the p that a gate of any angle would take."""
    p = (steps[k, 1], 0.0, steps[k, 0])
    if circuit.width == 6:
        p = (steps[k, 0], steps[k, 1], steps[k, 2])
    return unit(added(p, 1e-12, _noise(circuit, stream)))


@kernel
def _set_axes(gate: Array, first: Vector, second: Vector) -> None:
    size = len(gate) // 2
    write_axis(gate, as_variable(0), size, first)
    write_axis(gate, size, size, second)


@kernel
def with_couples(
    rules: Rules, circuit: Flat, new: Insertions, count: int, trials: int
) -> list[tuple[Array, Array]]:
    """Parting a couple's axes on one qubit turns that qubit, subject to the other's axis."""
    gains, steps, gates, stream = new.scores.gains, new.scores.steps, new.gates, rules.stream
    for k in range(0, len(gains) if circuit.width == 2 else 0, 2):  # one serves both ways round
        gains[k], gains[k + 1] = gains[k] + gains[k + 1], 0
    scores, made = blurred(gains, count, rules.score_noise, stream), []
    chosen = rising_order(scores)[:trials] if count == 1 else choose_apart(scores, new.pairs, count)
    for k in chosen:
        if circuit.width == 6:
            other = unit(cross((gates[k, 3], gates[k, 4], gates[k, 5]), _noise(circuit, stream)))
        else:
            other = _best_axis(circuit, steps, k ^ 1, stream)
        _set_axes(gates[k], _best_axis(circuit, steps, k, stream), other)
    for first in range(0, len(chosen), count):
        twice = within_limit(
            rules.limit, circuit, new, chosen[first : first + count], as_variable(2)
        )
        grown = inserted(circuit, new.positions, new.pairs, gates, twice)
        made.append((grown.pairs, grown.x))
    return made


@kernel
def _bloch(circuit: Flat, moments: Array, position: int, qubit: int) -> Vector:
    """The qubit's vector just before the gate at `position`."""
    pairs, gate = circuit.pairs, position - 1
    while gate >= 0 and qubit not in (pairs[gate, 0], pairs[gate, 1]):
        gate -= 1
    row = circuit.qubits + gate if gate >= 0 else qubit
    if gate >= 0 and qubit == pairs[gate, 1]:
        return moments[row, 0, 1], moments[row, 0, 2], moments[row, 0, 3]
    return moments[row, 1, 0], moments[row, 2, 0], moments[row, 3, 0]


@kernel
def with_single(
    rules: Rules, circuit: Flat, new: Insertions, moments: Array, cost: float
) -> list[tuple[Array, Array]]:
    """Each new gate has its second qubit's Bloch vector as an axis."""
    gains, positions, pairs, stream = new.scores.gains, new.positions, new.pairs, rules.stream
    for k in range(len(gains)):
        second = _bloch(circuit, moments, positions[k], pairs[k, 1])
        gains[k] /= math.sqrt(abs(1 - math.sqrt(dot(second, second))) + cost + 1e-30)
    scores, made = blurred(gains, as_variable(1), ROUGH_NOISE, stream), []
    for chosen in choose_one(rules, circuit, scores, positions, pairs, as_variable(SINGLE_TRIALS)):
        k = chosen[0]
        axis = _best_axis(circuit, new.scores.steps, k, stream)
        if dot(axis, _bloch(circuit, moments, positions[k], pairs[k, 0])) < 0:
            axis = scaled(axis, -1.0)
        second = _bloch(circuit, moments, positions[k], pairs[k, 1])
        _set_axes(
            new.gates[k],
            unit(added(axis, JITTER, _noise(circuit, stream))),
            unit(added(second, JITTER, _noise(circuit, stream))),
        )
        grown = inserted(circuit, positions, pairs, new.gates, chosen)
        made.append((grown.pairs, grown.x))
    return made
