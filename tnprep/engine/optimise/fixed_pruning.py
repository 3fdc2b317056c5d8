"""The trials of `fixed_moves` that remove gates, each as its pairs and parameters."""

import math

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.flat import Flat, first_parameter, with_arrays, without
from tnprep.engine.circuits.local_gauge import turn_among_fixed
from tnprep.engine.circuits.model import GaussNewton
from tnprep.engine.circuits.vectors import Vector, dot, read_axis, scaled, write_axis
from tnprep.engine.compilation import as_variable, kernel
from tnprep.engine.optimise.fixed_growth import ROUGH_NOISE, SINGLE_TRIALS
from tnprep.engine.optimise.gate_scoring import adjusted, bordered
from tnprep.engine.optimise.proposals import Rules, blurred, choose_apart, choose_one


@kernel
def _axis(circuit: Flat, gate: int, side: int) -> Vector:
    size = circuit.width // 2
    return read_axis(circuit.x, first_parameter(circuit, gate) + side * size, size)


@kernel
def _dissolved(circuit: Flat, gates: Array, reversals: Array) -> tuple[Array, Array]:
    """Each of the `gates` times the same gate with some axes reversed, (count, 2).

    That product has no two-qubit part: a reversed axis leaves a reflection about the other one.
    """
    rest = without(circuit, gates)
    for gate in range(len(circuit.pairs)):
        position = gate
        for other in gates:
            position -= other < gate
        for k in range(len(gates)):
            for side in range(2):
                if gates[k] == gate and reversals[k, 1 - side]:
                    turn = 0.0, _axis(circuit, gate, side)
                    turn_among_fixed(rest, position, circuit.pairs[gate, side], turn)
    return rest.pairs, rest.x


@kernel
def without_single(
    rules: Rules, circuit: Flat, moments: Array, cost: float
) -> list[tuple[Array, Array]]:
    """A gate changes the sign of one of four outcomes; reflections can shift that to any other."""
    count = len(circuit.pairs)
    gains, reversals = np.empty(count), np.empty((count, 2), np.bool_)
    for gate in range(count):
        a, b = _axis(circuit, gate, as_variable(0)), _axis(circuit, gate, as_variable(1))
        first, second, both, least, row = 0.0, 0.0, 0.0, np.inf, circuit.qubits + gate
        for i in range(3):
            first += a[i] * moments[row, 1 + i, 0]
            second += b[i] * moments[row, 0, 1 + i]
            for j in range(3):
                both += a[i] * moments[row, 1 + i, 1 + j] * b[j]
        for outcome in range(4):
            s, t = 1 - (outcome & 2), 1 - 2 * (outcome & 1)
            chance = 1 - s * first - t * second + s * t * both
            if chance < least:
                least, reversals[gate, 0], reversals[gate, 1] = chance, s < 0, t < 0
        gains[gate] = -math.sqrt(abs(least) + cost)
    scores, old = blurred(gains, as_variable(-1), ROUGH_NOISE, rules.stream), np.empty(0, np.int64)
    choices = choose_one(rules, circuit, scores, old, circuit.pairs, as_variable(SINGLE_TRIALS))
    return [_dissolved(circuit, chosen, reversals[chosen[0] :]) for chosen in choices]


@kernel
def find_couples(circuit: Flat) -> tuple[Flat, Array]:
    """The circuit with each pair in rising order and unit axes, and its couples (count, 2)."""
    pairs, x, size = circuit.pairs.copy(), circuit.x.copy(), circuit.width // 2
    latest, couples = np.zeros(circuit.qubits, np.int64), np.empty(pairs.shape, np.int64)
    count = 0
    for gate in range(len(pairs)):
        is_reversed = int(pairs[gate, 0] > pairs[gate, 1])
        for side in range(2):
            pairs[gate, side] = circuit.pairs[gate, side ^ is_reversed]
            axis = _axis(circuit, gate, side ^ is_reversed)
            write_axis(x, first_parameter(circuit, gate) + side * size, size, axis)
        a, b = pairs[gate, 0], pairs[gate, 1]
        couples[count, 0], couples[count, 1] = latest[a] - 1, gate
        count += latest[a] == latest[b] > 0
        latest[a] = latest[b] = gate + 1
    return with_arrays(circuit, pairs, x), couples[:count]


@kernel
def without_couples(
    rules: Rules, circuit: Flat, model: GaussNewton, couples: Array, damping: float, most: int
) -> tuple[Array, Array]:
    """The couples whose gaps cost least to close cancel.

    A gap is the second gate's parameters less those of the first's axes, or of their reverses.
    """
    count, width, size, x = len(couples), circuit.width, circuit.width // 2, circuit.x
    rows, pulls = np.zeros((count * width, len(x))), np.empty((count, width))
    is_opposed, pairs = np.empty((count, 2), np.bool_), np.empty((count, 2), np.int64)
    for k in range(count):
        first, second = couples[k, 0], couples[k, 1]
        for side in range(2):
            axis, pairs[k, side] = _axis(circuit, first, side), circuit.pairs[first, side]
            is_opposed[k, side] = dot(axis, _axis(circuit, second, side)) < 0
            sign = -1.0 if is_opposed[k, side] else 1.0
            write_axis(pulls[k], side * size, size, scaled(axis, sign))
            for i in range(side * size, (side + 1) * size):
                rows[k * width + i, first_parameter(circuit, first) + i] = -sign if size > 1 else -1
                rows[k * width + i, first_parameter(circuit, second) + i] = 1
                gap = x[first_parameter(circuit, second) + i] - pulls[k, i]
                pulls[k, i] = math.pi - (gap + math.pi) % (2 * math.pi)
    corners = np.zeros((count, width, width))
    scored = bordered(model.metric, np.zeros(len(x)), damping, rows, corners, pulls)
    chosen = choose_apart(
        blurred(scored.gains, -most, rules.score_noise, rules.stream), pairs, -most
    )
    gates, reversals = np.empty(2 * len(chosen), np.int64), np.zeros((2 * len(chosen), 2), np.bool_)
    for place, k in enumerate(chosen):
        for side in range(2):
            gates[2 * place + side] = couples[k, side]
            reversals[2 * place + 1, side] = is_opposed[k, side]
    return _dissolved(adjusted(circuit, model.free, scored, chosen, 1.0), gates, reversals)
