"""Kernels for the inner products of the statevector's Jacobian, which is never held whole.

Inner products do not change under the gates that follow. So each column is carried back through
the circuit to meet the earlier ones, and sheds a qubit wherever the state gained one: only the last
few columns ever see the whole state. Columns travel eight at a time, and stay in the cache.
"""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel
from tnprep.engine.statevector.batched_kernels import (
    add_to_block,
    apply_to_block,
    matrix_rows,
    new_block,
    project_reduced,
    reduce_block,
)
from tnprep.engine.statevector.simd import LANES, store, zero
from tnprep.engine.statevector.steps import (
    FIRST_PARAMETER,
    OFFSET,
    PARAMETERS,
    ROWS,
    STRIDE_A,
    STRIDE_B,
)

# A planned slot has two strides, as a step does, and these columns.
AFTER = 2  # the step that it follows, by which one of its qubits has joined the state
JOIN = 3  # the step at which the other joins
PLACE = 4  # its number among the results


@kernel
def plan_slots(slots: Array, steps: Array, qubits: int, fed: int, strides: Array) -> Array:
    """The planned slots, sorted by time. The `steps` must have the gates in their own order."""
    joins, follows, gates = np.empty(qubits, np.int64), np.zeros(len(steps) + 1, np.int64), 0
    for step in range(len(steps)):
        if steps[step, PARAMETERS] % 2:
            joins[steps[step, FIRST_PARAMETER] // steps[step, PARAMETERS]] = step
        else:
            gates += 1
            follows[gates] = step
    planned = np.empty((len(slots), 5), np.int64)
    afters, starts = np.empty(len(slots), np.int64), np.zeros(len(steps) + 1, np.int64)
    for slot in range(len(slots)):
        first = min(joins[slots[slot, 1]], joins[slots[slot, 2]])
        afters[slot] = max(follows[slots[slot, 0]], first, fed - 1)
        starts[afters[slot] + 1] += 1
    for step in range(len(steps)):
        starts[step + 1] += starts[step]
    for slot in range(len(slots)):
        a, b, after = slots[slot, 1], slots[slot, 2], afters[slot]
        for field, value in enumerate(
            (strides[a], strides[b], after, max(joins[a], joins[b]), slot)
        ):
            planned[starts[after], field] = value
        starts[after] += 1
    return planned


@kernel
def _columns(steps: Array, riders: int) -> tuple[Array, Array]:
    """Each column's parameter and step, the latest first. The `riders` follow the last step."""
    total = riders
    for step in range(len(steps)):
        total += steps[step, PARAMETERS]
    parameter, owner, column = np.empty(total, np.int64), np.empty(total, np.int64), riders
    for rider in range(riders):
        parameter[rider], owner[rider] = 0, len(steps)
    for step in range(len(steps) - 1, -1, -1):
        for k in range(steps[step, PARAMETERS]):
            parameter[column], owner[column] = steps[step, FIRST_PARAMETER] + k, step
            column += 1
    return parameter, owner


@kernel
def _own_tangents(
    tangents: Array, parameter: Array, owner: Array, first: int, step: int, operators: Array
) -> None:
    """Each lane's tangent if its column begins at this step, and else zero: (4, 4, LANES)."""
    for entry in range(16):
        store(operators, entry * LANES, zero(operators))
    for lane in range(min(LANES, len(owner) - first)):
        if owner[first + lane] == step:
            for entry in range(16):
                value = tangents[parameter[first + lane], entry >> 2, entry & 3]
                operators[entry * LANES + lane] = value


@kernel
def _join(reduced: Array, side: int, matrices: Array, conjugates: Array, step: int) -> None:
    """Mend `reduce_block` for a qubit that is still |0⟩, and rotate it as that step will."""
    for entry in range(16):
        if entry >> 2 & side:  # these were read from beyond the state
            store(reduced, entry * LANES, zero(reduced))
    rows, forward = len(reduced) // LANES, np.bool_(False)
    apply_to_block(reduced, rows, side, 3 - side, matrix_rows(matrices, step, forward))
    apply_to_block(reduced, rows, 4 * side, 12 - 4 * side, matrix_rows(conjugates, step, forward))


@kernel
def _products(
    steps: Array,
    matrices: Array,
    tangents: Array,
    states: Array,
    residual: Array,
    slots: Array,
    generators: Array,
) -> tuple[Array, Array, Array]:
    """⟨parameter's column|column⟩, ⟨new column|column⟩, and each column's parameter.

    The first columns are the residual and, if complex, the state. The first result is right only
    for the columns that are not earlier than the parameter's.
    """
    riders = 1 + np.iscomplexobj(states)
    parameter, owner = _columns(steps, riders)
    width = (len(owner) + LANES - 1) // LANES * LANES
    products = np.zeros((len(tangents), width), states.dtype)
    crossings = np.zeros((len(slots) * len(generators), width), states.dtype)
    block, conjugates = new_block(residual, len(residual)), np.conj(matrices)
    reduced, operators = new_block(residual, 16), new_block(residual, 16)
    for first in range(0, len(owner), LANES):
        latest = min(owner[first], len(steps) - 1)
        earliest = owner[min(first + LANES, len(owner)) - 1]
        # New gates meet the later columns on the way back, and the earlier ones on a way forward.
        for way in range(2 if len(slots) else 1):
            is_back, widest = way == 0, steps[latest, ROWS]
            for row in range(len(residual) if len(slots) else widest):
                store(block, row * LANES, zero(block))
            for rider in range(riders if is_back and not first else 0):
                source = states[steps[-1, OFFSET] :] if rider else residual
                for row in range(len(residual)):
                    block[row * LANES + rider] = source[row]
            slot, pace = (len(slots) - 1, -1) if is_back else (0, 1)
            start, end = (latest, -1) if is_back else (earliest, slots[-1, AFTER] + 1)
            for step in range(start, end, pace):
                a, b = steps[step, STRIDE_A], steps[step, STRIDE_B]
                rows, at = steps[step, ROWS], steps[step, OFFSET]
                matrix = matrix_rows(matrices, step, np.bool_(is_back))
                if is_born := earliest <= step <= latest:
                    _own_tangents(tangents, parameter, owner, first, step, operators)
                if not is_back:
                    apply_to_block(block, rows, a, b, matrix)
                    if is_born:
                        add_to_block(block, rows, a, b, operators, states, at)
                while 0 <= slot < len(slots) and (slots[slot, AFTER] - step) * pace <= 0:
                    if slots[slot, AFTER] == step:
                        c, d = slots[slot, STRIDE_A], slots[slot, STRIDE_B]
                        reduce_block(block, rows, c, d, states, at, reduced)
                        if slots[slot, JOIN] > step:
                            _join(reduced, 1 + (c > d), matrices, conjugates, slots[slot, JOIN])
                        for k in range(len(generators)):
                            place = (slots[slot, PLACE] * len(generators) + k) * width + first
                            project_reduced(reduced, generators, k, crossings, place)
                    slot += pace
                if not is_back:
                    continue
                if is_born:
                    add_to_block(block, rows, a, b, operators, states, at)
                reduce_block(block, rows, a, b, states, at, reduced)
                own = steps[step, FIRST_PARAMETER]
                for p in range(own, own + steps[step, PARAMETERS]):
                    project_reduced(reduced, tangents, p, products, p * width + first)
                apply_to_block(block, rows, a, b, matrix)
                shed = rows  # a new gate can reach the rows with one shed qubit in |1⟩
                while len(slots) and shed < widest:
                    apply_to_block(block[shed * LANES :], rows, a, b, matrix)
                    shed *= 2
    return products, crossings, parameter


@kernel
def normal_equations(
    steps: Array,
    matrices: Array,
    tangents: Array,
    states: Array,
    residual: Array,
    slots: Array,
    generators: Array,
) -> tuple[Array, Array, Array]:
    """The metric H and the slope g of the model: infidelity(x + δ) ≈ infidelity − 2 gδ + δHδ.

    H is the Fubini–Study metric, which ignores the global phase. The third result serves new
    gates. For each of the planned `slots` and each of the `generators` (count, 4, 4), it has the
    new column's entries of H, then of g, then its rate of change of the global phase.
    """
    products, crossings, parameter = _products(
        steps, matrices, tangents, states, residual, slots, generators
    )
    count = len(tangents)
    riders = len(parameter) - count
    metric, slope, phase_rate = np.empty((count, count)), np.empty(count), np.empty(count)
    for column in range(riders, len(parameter)):
        p = parameter[column]
        slope[p], phase_rate[p] = products[p, 0].real, -products[p, 1].imag
        for later in range(riders, column + 1):
            q = parameter[later]
            metric[p, q] = metric[q, p] = products[p, later].real - phase_rate[p] * phase_rate[q]
    new = np.empty((len(crossings), count + 2))
    for row in range(len(new)):
        new[row, count] = crossings[row, 0].real
        new[row, count + 1] = rate = -crossings[row, 1].imag
        for column in range(riders, len(parameter)):
            p = parameter[column]
            new[row, p] = crossings[row, column].real - rate * phase_rate[p]
    return metric, slope, new.reshape(len(slots), len(generators), count + 2)


@kernel
def count_sweeps(steps: Array, slots: Array) -> tuple[int, float, float]:
    """The columns, and about the rows and steps that blocks pass for one cost and its model."""
    columns, rows, calls, all_rows = 0, 0.0, 0.0, 0
    for step in range(len(steps) - 1, -1, -1):
        columns += steps[step, PARAMETERS]
        rows += (columns / LANES + 3.5) * steps[step, ROWS]
        calls += columns / LANES + 6
        all_rows += steps[step, ROWS]
    for slot in range(len(slots)):
        rows += (columns / LANES + 1) * steps[slots[slot, AFTER], ROWS] / 2
        calls += columns / LANES + 1
    if len(slots):
        rows += (columns / LANES + 1) * all_rows
    return columns, rows, calls
