"""Kernels for the inner products of the statevector's Jacobian, which is never held whole.

Inner products do not change under the gates that follow. So each column is carried back through
the circuit to meet the earlier ones, and sheds a qubit wherever the state gained one: only the last
few columns ever see the whole state. Columns travel side by side, and stay in the cache.
"""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.model import GaussNewton
from tnprep.engine.compilation import inlined_kernel, kernel, leaf_kernel
from tnprep.engine.statevector.batched_kernels import (
    NO_SIGN,
    add_to_block,
    aligned,
    apply_to_block,
    matrix_rows,
    project_reduced,
    reduce_block,
)
from tnprep.engine.statevector.simd import lane_count, store, zero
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


@leaf_kernel
def _own_tangents(
    tangents: Array, parameter: Array, owner: Array, first: int, step: int, operators: Array
) -> None:
    """Each lane's tangent if its column begins at this step, and else zero: (4, 4, lanes)."""
    lanes = lane_count(operators)
    for entry in range(16):
        store(operators, entry * lanes, zero(operators))
    for lane in range(min(lanes, len(owner) - first)):
        if owner[first + lane] == step:
            for entry in range(16):
                value = tangents[parameter[first + lane], entry >> 2, entry & 3]
                operators[entry * lanes + lane] = value


@leaf_kernel
def _join(reduced: Array, side: int, matrices: Array, conjugates: Array, step: int) -> None:
    """Mend `reduce_block` for a qubit that is still |0⟩, and rotate it as that step will."""
    for entry in range(16):
        if entry >> 2 & side:  # these were read from beyond the state
            store(reduced, entry * lane_count(reduced), zero(reduced))
    rows, forward = len(reduced) // lane_count(reduced), np.bool_(False)
    apply_to_block(reduced, rows, side, 3 - side, matrix_rows(matrices, step, forward))
    apply_to_block(reduced, rows, 4 * side, 12 - 4 * side, matrix_rows(conjugates, step, forward))


@inlined_kernel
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
    riders, lanes = 1 + np.iscomplexobj(states), lane_count(states)
    parameter, owner = _columns(steps, riders)
    width = (len(owner) + lanes - 1) // lanes * lanes
    products = np.zeros((len(tangents), width), states.dtype)
    crossings = np.zeros((len(slots) * len(generators), width), states.dtype)
    block, conjugates = aligned(residual, len(residual) * lanes), np.conj(matrices)
    reduced, operators = aligned(residual, 16 * lanes), aligned(residual, 16 * lanes)
    for first in range(0, len(owner), lanes):
        latest = min(owner[first], len(steps) - 1)
        earliest = owner[min(first + lanes, len(owner)) - 1]
        # New gates meet the later columns on the way back, and the earlier ones on a way forward.
        for way in range(2 if len(slots) else 1):
            is_back, widest = way == 0, steps[latest, ROWS]
            for row in range(len(residual) if len(slots) else widest):
                store(block, row * lanes, zero(block))
            for rider in range(riders if is_back and not first else 0):
                source = states[steps[-1, OFFSET] :] if rider else residual
                for row in range(len(residual)):
                    block[row * lanes + rider] = source[row]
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
                    apply_to_block(block[shed * lanes :], rows, a, b, matrix)
                    shed *= 2
    return products, crossings, parameter


@inlined_kernel
def normal_equations(
    steps: Array,
    matrices: Array,
    tangents: Array,
    states: Array,
    residual: Array,
    slots: Array,
    generators: Array,
    work: float,
) -> GaussNewton:
    """The model of the infidelity, with the `generators` (count, 4, 4) in the planned `slots`.

    Its metric is the Fubini–Study metric, which ignores the global phase.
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
    kinds = len(generators)
    new, new_metrics = np.empty((len(slots), kinds, count)), np.empty((len(slots), kinds, kinds))
    new_slopes = np.empty((len(slots), kinds))
    for slot in range(len(slots)):
        for k in range(kinds):
            row = slot * kinds + k
            new_slopes[slot, k], rate = crossings[row, 0].real, -crossings[row, 1].imag
            for column in range(riders, len(parameter)):
                p = parameter[column] & NO_SIGN
                new[slot, k, p] = crossings[row, column].real - rate * phase_rate[p]
            # A gate's own generators anticommute, so they are orthogonal but for the global phase.
            for j in range(kinds):
                new_metrics[slot, k, j] = (j == k) / 4 + rate * crossings[slot * kinds + j, 1].imag
    return GaussNewton(metric, slope, new, new_metrics, new_slopes, work, np.empty(0, np.int64))


@kernel
def model_work(steps: Array, slots: Array, scale: float) -> float:
    """The work of one cost and its model, and of a step or of the scores from that.

    `scale` is 1 for real numbers in single precision.
    """
    columns, rows, carried, scored = 0, 0, 0.0, 0
    for step in range(len(steps) - 1, -1, -1):
        columns += steps[step, PARAMETERS]
        rows += steps[step, ROWS]
        carried += (columns + 8) * steps[step, ROWS]
    for slot in range(len(slots)):
        scored += steps[slots[slot, AFTER], ROWS]
    # The weights are fitted to the times of real searches, which they give within about 10%.
    sweeps = 1.5 * rows + 0.03 * carried + 80 * len(steps)
    if len(slots):
        sweeps += (columns + 8) * (0.045 * scored + 0.06 * rows) + 580 * len(slots)
    return 3.5e3 + scale * sweeps + (5 + len(slots) / 12 + columns / 100) * columns**2
