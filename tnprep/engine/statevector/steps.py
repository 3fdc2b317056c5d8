"""Kernels that run a circuit on a statevector which grows as its qubits come into play.

The circuit acts on a `source`, flat with the shape (2^fed, spectators): the state of the first
`fed` qubits, most significant first, entangled with a power of two of spectator levels that no gate
touches. The other qubits start in |0⟩. A whole circuit has the source [1]. The `target` is flat
with the shape (2^qubits, spectators).
"""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel
from tnprep.engine.statevector.batched_kernels import matrix_rows, read_four


@kernel
def coarse_first(pairs: Array, qubits: int, fed: int) -> Array:
    """An order of the gates, equivalent to the given one, that brings in new qubits late."""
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
                opener = gate if opener < 0 else opener
        if opener >= 0:
            joined[pairs[opener, 0]] = joined[pairs[opener, 1]] = True
    return order


@kernel
def plan_steps(
    pairs: Array, qubits: int, fed: int, spectators: int, is_complex: bool, grow: bool
) -> tuple[Array, Array]:
    """The circuit's steps, and each qubit's stride in the row number.

    A step is a rotation or a gate: (stride a, stride b, rows, first parameter, parameters, offset
    of the state after it). With `grow`, a qubit takes the next higher bit just before its first
    gate. Without, all rotations come first, and the gates keep their order.
    """
    per_rotation, per_gate = (3, 6) if is_complex else (1, 2)
    order = coarse_first(pairs, qubits, fed if grow else qubits)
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
        offset += rows
    return steps, strides


@kernel
def permute_target(target: Array, strides: Array) -> Array:
    """The target with its rows in the order of the plan."""
    rows = np.empty(len(target), np.int64)
    known = len(target) >> len(strides)
    for row in range(known):
        rows[row] = row
    for qubit in range(len(strides) - 1, -1, -1):
        for row in range(known):
            rows[known + row] = rows[row] + strides[qubit]
        known *= 2
    permuted = np.empty_like(target)
    for row in range(len(target)):
        permuted[rows[row]] = target[row]
    return permuted


@kernel
def apply_to_state(
    states: Array, start: int, end: int, rows: int, a: int, b: int, m: tuple
) -> None:
    """Apply a gate to the state at the offset `start`, and write the result at `end`."""
    mask, row, positive = a | b, 0, (1 << 62) - 1
    while row < rows:
        w, x, y, z = read_four(states, start + row, a, b)
        at = end + row
        states[at & positive] = m[0][0] * w + m[0][1] * x + m[0][2] * y + m[0][3] * z
        states[(at + b) & positive] = m[1][0] * w + m[1][1] * x + m[1][2] * y + m[1][3] * z
        states[(at + a) & positive] = m[2][0] * w + m[2][1] * x + m[2][2] * y + m[2][3] * z
        states[(at + a + b) & positive] = m[3][0] * w + m[3][1] * x + m[3][2] * y + m[3][3] * z
        row = ((row | mask) + 1) & ~mask


@kernel
def run_steps(steps: Array, matrices: Array, source: Array, states: Array) -> None:
    """Fill `states` with the state after each step."""
    for row in range(len(source)):
        states[row] = source[row]
    start, known = 0, len(source)
    for step in range(len(steps)):
        rows, end = steps[step, 2], steps[step, 5]
        if rows > known:
            for row in range(rows):
                states[end + row] = states[start + row] if row < known else 0
            start = end
        matrix = matrix_rows(matrices, step, np.bool_(False))
        apply_to_state(states, start, end, rows, steps[step, 0], steps[step, 1], matrix)
        start, known = end, rows


@kernel
def find_residual(state: Array, target: Array, residual: Array) -> float:
    """Write the target's part outside the state, in the state's phase, and return the infidelity.

    Summing the residual keeps its precision, where 1 − |overlap|² would end at 1e-16.
    """
    overlap = state[0] * 0
    for row in range(len(state)):
        overlap += state[row].conjugate() * target[row]
    phase = overlap.conjugate() * (1 / abs(overlap)) if abs(overlap) > 1e-150 else overlap + 1
    infidelity = 0.0
    for row in range(len(state)):
        residual[row] = (target[row] - overlap * state[row]) * phase
        infidelity += (residual[row].conjugate() * residual[row]).real
    return infidelity
