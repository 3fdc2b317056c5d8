"""Second-order scores for adding or removing a gate, once the other parameters have adjusted.

Both border a Gauss–Newton model's metric with a few rows, and take the Schur complement. A new
gate's rows are its crossings. An old one's hold its parameters, as in optimal brain surgeon
(Hassibi and Stork).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.flat import Flat, first_parameter, with_arrays
from tnprep.engine.circuits.model import GaussNewton
from tnprep.engine.compilation import inlined_kernel, kernel
from tnprep.engine.optimise.cholesky import unwhiten, whiten

_SQUARINGS = 5  # of a matrix, to find its leading eigenvector


class Scores(NamedTuple):
    gains: Array  # (candidates,): the predicted fall in cost, which is negative for a removal
    steps: Array  # (candidates, rows of each): a new gate's p, or the force that holds an old one
    table: Array  # from `whiten`


class Insertions(NamedTuple):
    """New gates at the identity."""

    positions: Array  # (candidates,)
    pairs: Array  # (candidates, 2)
    gates: Array  # (candidates, parameters per gate)
    scores: Scores


@kernel
def bordered(
    metric: Array, slope: Array, damping: float, rows: Array, corners: Array, pulls: Array
) -> Scores:
    """For each candidate, solve [[metric, rowsᵀ], [rows, corner]] [δ, step] = [slope, pull].

    The shapes are (candidates × width, parameters), (candidates, width, width) and (candidates,
    width). The last two are overwritten.
    """
    (count, width), size = pulls.shape, len(slope)
    while True:
        table, is_positive = whiten(metric, damping, slope, rows)
        if is_positive or not damping < 1:
            break
        damping *= 10
    # The product of each whitened row with the slope, with itself, and with those that follow.
    products = np.zeros((1 + width, len(rows)))
    for i in range(size):
        along, line = table[i, size], table[i, size + 1 :]
        for j in range(len(rows)):
            products[0, j] += line[j] * along
        for shift in range(width):
            later = line[shift:]
            for j in range(len(rows) - shift):
                products[1 + shift, j] += line[j] * later[j]
    steps, gains = np.empty((count, width)), np.zeros(count)
    for k in range(count):
        for i in range(width):
            steps[k, i] = pulls[k, i] = pulls[k, i] - products[0, k * width + i]
            for j in range(width):
                corners[k, i, j] -= products[1 + abs(i - j), k * width + min(i, j)]
        for pivot in range(width):
            for i in range(width):
                ratio = (i != pivot) * corners[k, i, pivot] / corners[k, pivot, pivot]
                steps[k, i] -= ratio * steps[k, pivot]
                for j in range(pivot + 1, width):
                    corners[k, i, j] -= ratio * corners[k, pivot, j]
        for i in range(width):
            steps[k, i] /= corners[k, i, i]
            gains[k] += steps[k, i] * pulls[k, i]
    return Scores(gains, steps, table)


@kernel
def adjusted(circuit: Flat, free: Array, scores: Scores, chosen: Array, reach: float) -> Flat:
    """The circuit moved by the share `reach` of the δ that goes with the chosen candidates."""
    table, width = scores.table, scores.steps.shape[1]
    shift, x = np.empty(len(table)), circuit.x.copy()
    for i in range(len(table)):
        shift[i] = table[i, len(table)]
        for k in chosen:
            for j in range(width):
                shift[i] -= table[i, len(table) + 1 + k * width + j] * scores.steps[k, j]
    unwhiten(table, shift)
    for i in range(len(table)):
        x[free[i] if len(free) else i] += reach * shift[i]
    return with_arrays(circuit, circuit.pairs, x)


@kernel
def _steepest_axis(slopes: Array, stride: int, axis: Array) -> None:
    """Write the leading singular vector of the nine `slopes`, for their index of this stride."""
    powers = np.zeros((1 + _SQUARINGS, 3, 3))
    for turn in range(1 + _SQUARINGS):
        for entry in range(9):
            i, j, total = entry // 3, entry % 3, 0.0
            for k in range(3):
                if turn:
                    total += powers[turn - 1, i, k] * powers[turn - 1, k, j]
                else:
                    other = 3 // stride * k
                    total += slopes[stride * i + other] * slopes[stride * j + other]
            powers[turn, i, j] = total + 1e-200 * (entry == 8)  # z, if there is no slope
        trace = powers[turn, 0, 0] + powers[turn, 1, 1] + powers[turn, 2, 2]
        for entry in range(9):
            powers[turn, entry // 3, entry % 3] /= trace
    last, best = powers[_SQUARINGS], 0
    for i in range(3):
        best = i if last[i, i] > last[best, best] else best
    length = math.sqrt(last[best, 0] ** 2 + last[best, 1] ** 2 + last[best, 2] ** 2)
    for i in range(3):
        axis[i] = last[best, i] / length


@inlined_kernel
def score_insertions(circuit: Flat, model: GaussNewton, slots: Array, damping: float) -> Insertions:
    """Score a gate each way round in each slot, or one way if its second qubit is a control."""
    positions, pairs, gates, rows, corners, pulls = _new_rows(circuit, model, slots, damping)
    scores = bordered(model.metric, model.slope, damping, rows, corners, pulls)
    return Insertions(positions, pairs, gates, scores)


@kernel
def _new_rows(circuit: Flat, model: GaussNewton, slots: Array, damping: float) -> tuple[Array, ...]:
    """A complex gate's axis q is fixed along the steepest slope, and its p stays free."""
    count, size, is_complex = len(slots), len(model.slope), circuit.width == 6
    for slot in range(len(slots)):
        count += slots[slot, 2] < circuit.own_qubits
    width, terms = (3, 3) if is_complex else (2, 1)  # entries of p and of q
    positions, pairs = np.empty(count, np.int64), np.empty((count, 2), np.int64)
    gates, rows = np.zeros((count, circuit.width)), np.zeros((count * width, size))
    corners, pulls = np.zeros((count, width, width)), np.zeros((count, width))
    k, crossings, metrics, slopes = 0, model.crossings, model.new_metrics, model.new_slopes
    for slot in range(len(slots)):
        for way in range(2 if slots[slot, 2] < circuit.own_qubits else 1):
            positions[k] = slots[slot, 0]
            pairs[k, way], pairs[k, 1 - way] = slots[slot, 1], slots[slot, 2]
            # The generator for pᵢ qₘ has the number first + i × by_p + m × by_q.
            first, by_p, by_q = (0, 3 - 2 * way, 1 + 2 * way) if is_complex else (2 * way, 1, 0)
            if is_complex:
                _steepest_axis(slopes[slot], by_q, gates[k, 3:])
            for i in range(width):
                corners[k, i, i] = damping
                for m in range(terms):
                    own, q = first + i * by_p + m * by_q, gates[k, 3 + m] if is_complex else 1.0
                    pulls[k, i] += q * slopes[slot, own]
                    for p in range(size):
                        rows[k * width + i, p] += q * crossings[slot, own, p]
                    for entry in range(width * terms):
                        j, n = entry % width, entry // width
                        both = q * gates[k, 3 + n] if is_complex else 1.0
                        corners[k, i, j] += both * metrics[slot, own, first + j * by_p + n * by_q]
            k += 1
    return positions, pairs, gates, rows, corners, pulls


@inlined_kernel
def score_removals(circuit: Flat, model: GaussNewton, damping: float) -> Scores:
    """Score the removal of every gate."""
    rows, corners, pulls = _held_rows(circuit, model.free, len(model.slope))
    return bordered(model.metric, np.zeros(len(model.slope)), damping, rows, corners, pulls)


@kernel
def _held_rows(circuit: Flat, free: Array, size: int) -> tuple[Array, Array, Array]:
    """p goes to zero while q is held, or the linear model would cancel p by doubling q."""
    count, width = len(circuit.pairs), circuit.width
    rows, corners = np.zeros((count * width, size)), np.zeros((count, width, width))
    pulls, first = np.zeros((count, width)), circuit.qubits * width // 2
    for row in range(count * width):
        corners[row // width, row % width, row % width] = -1  # unless the model covers it
    for column in range(size):
        own = (free[column] if len(free) else column) - first
        if own >= 0:
            gate, i = own // width, own % width
            rows[own, column], corners[gate, i, i] = 1, 0
            pulls[gate, i] = -circuit.x[first_parameter(circuit, gate) + i] * (i < 3)
    return rows, corners, pulls
