"""Kernels that run a circuit on a statevector which grows as its qubits come into play.

The circuit acts on a `source`, flat with the shape (2^fed, spectators): the state of the first
`fed` qubits, most significant first, entangled with a power of two of spectator levels that no gate
touches. The other qubits start in |0⟩. A whole circuit has the source [1]. The `target` is flat
with the shape (2^qubits, spectators).
"""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.gates import expand, expand_fixed, is_fixed_angle
from tnprep.engine.compilation import Flag, as_variable, kernel, leaf_kernel
from tnprep.engine.statevector.batched_kernels import NO_SIGN, aligned, matrix_rows
from tnprep.engine.statevector.one_state import apply_to_state, widen
from tnprep.engine.statevector.simd import LANES

# A *step* is a rotation or a gate. These are the columns of a plan, which has one row per step.
STRIDE_A, STRIDE_B = 0, 1  # of its qubits' bits in the row number; a rotation leaves b alone
ROWS = 2  # of the state that it acts on
FIRST_PARAMETER, PARAMETERS = 3, 4  # where its parameters start, and how many it has
OFFSET = 5  # of the state after it, in the buffer that holds all the states


@kernel
def coarse_first(pairs: Array, qubits: int, fed: int) -> Array:
    """An order of the gates, equivalent to the given one, that brings in new qubits late.

    The gate that brings one in is the one with the longest chain of gates waiting for it.
    """
    chains, longest = np.empty(len(pairs), np.int64), np.zeros(qubits, np.int64)
    for gate in range(len(pairs) - 1, -1, -1):
        a, b = pairs[gate, 0], pairs[gate, 1]
        chains[gate] = longest[a] = longest[b] = max(longest[a], longest[b]) + 1
    order, done = np.empty(len(pairs), np.int64), np.zeros(len(pairs), np.bool_)
    joined, blocked = np.zeros(qubits, np.bool_), np.zeros(qubits, np.bool_)
    for qubit in range(fed):
        joined[qubit] = True
    placed = 0
    while placed < len(pairs):
        opener = -1
        blocked[:] = False
        for gate in range(len(pairs)):
            a, b = pairs[gate, 0], pairs[gate, 1]
            if done[gate]:
                continue
            if joined[a] and joined[b] and not (blocked[a] or blocked[b]):
                order[placed], done[gate] = gate, True
                placed += 1
            else:
                blocked[a] = blocked[b] = True
                opener = gate if opener < 0 or chains[gate] > chains[opener] else opener
        if opener >= 0:
            joined[pairs[opener, 0]] = joined[pairs[opener, 1]] = True
    return order


@kernel
def plan_steps(
    pairs: Array, qubits: int, fed: int, spectators: int, is_complex: Flag, grow: Flag
) -> tuple[Array, Array]:
    """The plan (steps, 6), and each qubit's stride in the row number.

    With `grow`, a qubit takes the next higher bit just before its first gate. Without, all
    rotations come first, and the gates keep their order.
    """
    order = coarse_first(pairs, qubits, fed if grow else qubits)
    return plan_in_order(pairs, order, qubits, fed, spectators, is_complex, grow)


@kernel
def plan_in_order(
    pairs: Array, order: Array, qubits: int, fed: int, spectators: int, is_complex: Flag, grow: Flag
) -> tuple[Array, Array]:
    """As `plan_steps`, with the gates in this order."""
    per_rotation, per_gate = (3, 6) if is_complex else (1, 2)
    events = np.empty(qubits + len(pairs), np.int64)  # a qubit's number, or qubits + a gate's
    strides = np.zeros(qubits, np.int64)
    count, rows = 0, spectators << fed
    for qubit in range(fed):
        strides[qubit], events[count] = spectators << (fed - 1 - qubit), qubit
        count += 1
    for position in range(len(pairs) + 1):
        last = position == len(pairs)
        for qubit in range(qubits):
            needed = last or not grow
            needed = needed or qubit in (pairs[order[position], 0], pairs[order[position], 1])
            if needed and strides[qubit] == 0:
                strides[qubit], events[count] = rows, qubit
                count, rows = count + 1, 2 * rows
        if not last:
            events[count] = qubits + order[position]
            count += 1
    steps = np.empty((count, 6), np.int64)
    rows, offset = spectators << max(fed, 2), 0
    for step in range(count):
        event = events[step]
        if event < qubits:
            a = strides[event]
            b = 2 * a if a == spectators else spectators
            first, width = event * per_rotation, per_rotation
        else:
            a, b = strides[pairs[event - qubits, 0]], strides[pairs[event - qubits, 1]]
            first, width = qubits * per_rotation + (event - qubits) * per_gate, per_gate
        rows = max(rows, 2 * a, 2 * b)
        for field, value in enumerate((a, b, rows, first, width, offset)):
            steps[step, field] = value
        offset += max(rows, LANES)  # so that every state is aligned
    return steps, strides


@kernel
def gate_matrices(
    x: Array, steps: Array, left: Array, right: Array, with_tangents: Flag
) -> tuple[Array, Array]:
    """Each step's matrix U (steps, 4, 4), and ∂U U† for each parameter (parameters, 4, 4).

    `left` and `right` are the ansatz's bases. The second result is empty unless `with_tangents`.
    """
    matrices = np.empty((len(steps), 4, 4), left.dtype)
    tangents = np.empty((len(x) if with_tangents else 0, 4, 4), left.dtype)
    factors, slopes = np.empty((2, 2, 2), left.dtype), np.empty(6)
    row, rates = np.empty(4, left.dtype), np.empty((6, 2, 2), left.dtype)
    identity = np.zeros((1, 2, 2), left.dtype)
    identity[0, 0, 0] = identity[0, 1, 1] = 1
    for step in range(len(steps)):
        at, count = steps[step, FIRST_PARAMETER], steps[step, PARAMETERS]
        first, second = (right, identity) if count == len(right) else (left, right)
        is_fixed = is_fixed_angle(left) and count != len(right)
        if is_fixed:
            c, s, s_slope = expand_fixed(x, at, left, factors, slopes, rates)
        else:
            c, s, s_slope = expand(x, at, first, second, factors, slopes)
        for i in range(4):
            for j in range(4):
                product = factors[0, i >> 1, j >> 1] * factors[1, i & 1, j & 1]
                matrices[step, i, j] = c * (i == j) + s * product
        for k in range(count if with_tangents else 0):
            for i in range(4):
                for j in range(4):
                    p, q = factors[0, i >> 1, j >> 1], factors[1, i & 1, j & 1]
                    if is_fixed and 2 * k < count:
                        direct = rates[k, i >> 1, j >> 1] * q
                    elif is_fixed:
                        direct = p * rates[k, i & 1, j & 1]
                    elif k < len(first):
                        direct = first[k, i >> 1, j >> 1] * q
                    else:
                        direct = p * second[k - len(first), i & 1, j & 1]
                    row[j] = s * direct + slopes[k] * (s_slope * p * q - s / 2 * (i == j))
                for j in range(4):
                    total = row[0] * 0
                    for m in range(4):
                        total += row[m] * matrices[step, j, m].conjugate()
                    tangents[at + k, i, j] = total
    return matrices, tangents


@kernel
def _places(strides: Array, known: int) -> Array:
    """The new number of each row, of which the `known` first ones stay."""
    rows = np.empty(known << len(strides), np.int64)
    for row in range(known):
        rows[row] = row
    for qubit in range(len(strides) - 1, -1, -1):
        for row in range(known):
            rows[known + row] = rows[row] + strides[qubit]
        known *= 2
    return rows


@kernel
def permute_target(target: Array, strides: Array) -> Array:
    """The target with its rows in the order of the plan."""
    # Where a row goes is the sum of a part for its first qubits and a part for the rest.
    split, spectators = len(strides) // 2, len(target) >> len(strides)
    high, low = _places(strides[:split], as_variable(1)), _places(strides[split:], spectators)
    permuted = aligned(target, len(target))
    for outer in range(len(high)):
        for inner in range(len(low)):
            row = outer * len(low) + inner
            permuted[(high[outer] + low[inner]) & NO_SIGN] = target[row & NO_SIGN]
    return permuted


@leaf_kernel
def run_steps(steps: Array, matrices: Array, source: Array, states: Array) -> None:
    """Fill `states` with the state after each step."""
    for row in range(len(source)):
        states[row] = source[row]
    start, known = 0, len(source)
    for step in range(len(steps)):
        rows, end = steps[step, ROWS], steps[step, OFFSET]
        if rows > known:
            widen(states, start, known, end, rows)
            start = end
        a, b = steps[step, STRIDE_A], steps[step, STRIDE_B]
        apply_to_state(states, start, end, rows, a, b, matrix_rows(matrices, step, np.bool_(False)))
        start, known = end, rows
