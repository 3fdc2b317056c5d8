"""Sparse state preparation, by uniformly controlled rotations on the strings that occur.

Each qubit is rotated by an angle that depends on the qubits before it. The angle matters only on
the bit strings that occur, so as many parities as there are such strings can express it. They are
chosen along a walk, on which each step flips one control and takes one gate.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.circuits.writer import Axis
from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.networks.tree.comb import Comb
from tnprep.synthesis.pieces import Writer, X, Y, Z, join
from tnprep.synthesis.planning import BudgetPlanner, Planner, TolerancePlanner
from tnprep.synthesis.sweep import Synthesis

MOST_QUBITS = 22  # the values are found in a statevector
MOST_VALUES = 2048  # the time grows with the cube of their number
LEAST_BOND = 5  # a thinner network gives fewer gates by a sweep
_ROUNDING = 1e-21  # of the infidelity, per gate
_SHRINKING = 0.95  # of the values, after a circuit came out over its budget
_RESIDUAL = 1e-11  # radians, as a root mean square: the angles count as expressed
_USEFUL = 1e-4  # a parity that is less correlated with the residual would need a huge angle


def few_values(
    comb: Comb, planner: Planner, expectation: float, checkpoint: Callable[[], None]
) -> Synthesis | None:
    """A circuit for the unit comb's largest values, if it promises to beat `expectation`."""
    qubits = comb.qubit_count
    if qubits > MOST_QUBITS or comb.max_bond < LEAST_BOND:
        return None
    state = comb.to_dense().ravel()
    weights, most = np.abs(state) ** 2, min(MOST_VALUES, len(state) // 4)
    order = np.argpartition(-weights, most)
    places = order[:most][np.argsort(-weights[order[:most]], kind="stable")]
    # What is lost by keeping 0, 1, 2, … values.
    losses = np.cumsum(np.append(weights[places], weights[order[most:]].sum())[::-1])[::-1]

    def gates(count: int) -> int:
        return expected_gates(places[:count], qubits, is_complex=comb.is_complex)

    def build(count: int) -> Synthesis:
        kept = places[:count]
        ansatz = sparse_circuit(kept, state[kept], qubits, checkpoint)
        infidelity = float(losses[count]) + _ROUNDING * ansatz.gate_count
        return Synthesis(ansatz, infidelity, decomposed_gates=ansatz.gate_count)

    if isinstance(planner, TolerancePlanner):
        count = int(np.count_nonzero(losses > planner.infidelity))
        return build(count) if count <= most and gates(count) < expectation else None
    if not isinstance(planner, BudgetPlanner) or planner.noise is not None:
        return None
    needed = range(1, min(int(np.count_nonzero(losses > planner.price)), most) + 1)
    count = bisect_right(needed, planner.gates, key=gates)
    while count and losses[count] < expectation:
        if (circuit := build(count)).ansatz.gate_count <= planner.gates:
            return circuit
        count = int(_SHRINKING * count)
    return None


@dataclass(frozen=True)
class _Walk:
    """A rotation by each of `angles`, and between them a reversal by each of `controls`."""

    angles: Array
    controls: list[int]

    def parities(self, bits: Array) -> Array:
        """(strings, rotations): whether the rotation is reversed. The first never is."""
        return np.pad(np.cumsum(bits[:, self.controls], axis=1) % 2, ((0, 0), (1, 0)))

    def write(self, writer: Writer, qubit: int, axis: Axis, reversal: Axis) -> None:
        for angle, control in zip(self.angles[:0:-1], self.controls[::-1], strict=True):
            writer.rotate(qubit, axis, angle)
            writer.controlled(control, qubit, reversal)
        writer.rotate(qubit, axis, self.angles[0])


def expected_gates(places: Array, qubits: int, *, is_complex: bool) -> int:
    """About the gates for unrelated values at these places of the statevector."""
    strings = sum(len(np.unique(places >> shift)) - 1 for shift in range(1, qubits))
    return strings + is_complex * len(places)


def sparse_circuit(
    places: Array, values: Array, qubits: int, checkpoint: Callable[[], None]
) -> Ansatz:
    """Prepares `values` at `places`, up to norm and phase. `checkpoint` may raise to abandon it."""
    stages, rng = [], np.random.default_rng(0)
    for qubit in reversed(range(qubits)):
        strings, owners = np.unique(places >> 1, return_inverse=True)
        bits = strings[:, None] >> np.arange(qubit)[::-1] & 1
        halves = np.zeros((len(strings), 2), values.dtype)
        halves[owners, places & 1] = values
        phases, common = None, np.ones(len(strings))
        if np.iscomplexobj(values):
            both = halves.all(axis=1)
            wanted = np.angle(halves[both, 1] * halves[both, 0].conj())
            phases = _walk(bits[both], wanted, rng, checkpoint)
            halves = _without_phases(halves, phases, bits)
            common = np.exp(1j * np.angle(halves.sum(axis=1)))
            halves = np.abs(halves)
        # A lone value's sign is left to the qubits before, so that like bits get like angles.
        turns = np.arctan2(halves[:, 1], halves[:, 0]) % np.pi
        places = strings
        values = common * (halves[:, 0] * np.cos(turns) + halves[:, 1] * np.sin(turns))
        stages.append((qubit, _walk(bits, 2 * turns, rng, checkpoint), phases))
    writer = Writer(qubits)
    for qubit, sizes, phases in reversed(stages):
        sizes.write(writer, qubit, Y, Z)
        if phases:
            phases.write(writer, qubit, Z, X)
    return join([(writer.piece(), np.arange(qubits))], qubits)


def _without_phases(halves: Array, phases: _Walk, bits: Array) -> Array:
    """The amplitudes (strings, 2) of a qubit before the walk's Z rotations and CX gates."""
    parities = phases.parities(bits)
    undone = halves * np.exp(np.outer((1 - 2 * parities) @ phases.angles, [0.5j, -0.5j]))
    return np.where(parities[:, -1:], undone[:, ::-1], undone)


def _walk(
    bits: Array, wanted: Array, rng: np.random.Generator, checkpoint: Callable[[], None]
) -> _Walk:
    """The walk whose signed angles add up to `wanted` on each row of `bits`."""
    count, signs = len(wanted), 1.0 - 2 * bits
    basis, triangle = np.zeros((2, count, count))
    current, residual = np.ones(count), wanted.copy()
    controls: list[int] = []
    used: list[int] = []
    while (size := np.linalg.norm(residual)) > _RESIDUAL * count**0.5 and len(used) < count:
        checkpoint()
        if used:
            useful = _next_controls(signs, residual * current / size)
            step = useful or [int(rng.integers(signs.shape[1]))]
            controls += step
            current = current * signs[:, step].prod(axis=1)
            if not useful:
                continue
        rank, column = len(used), current
        for _ in range(2):  # once leaves too much rounding error
            shares = basis[:rank] @ column
            column = column - shares @ basis[:rank]
            triangle[:rank, rank] += shares
        triangle[rank, rank] = np.linalg.norm(column)
        basis[rank] = column / triangle[rank, rank]
        residual -= basis[: rank + 1] @ residual @ basis[: rank + 1]
        used.append(len(controls))
    angles, rank = np.zeros(len(controls) + 1), len(used)
    angles[used] = np.linalg.solve(triangle[:rank, :rank], basis[:rank] @ wanted)
    return _Walk(angles, controls)


def _next_controls(signs: Array, residual: Array) -> list[int]:
    """One control, or else two, whose signs are correlated with the unit `residual`, if any are."""
    single = np.abs(residual @ signs)
    if single.max() > _USEFUL:
        return [int(single.argmax())]
    double = np.abs(signs.T * residual @ signs)
    return list(divmod(int(double.argmax()), len(double))) if double.max() > _USEFUL else []
