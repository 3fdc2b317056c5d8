"""Sparse state preparation, by uniformly controlled rotations on the strings that occur.

Each qubit is rotated by an angle that depends on the qubits before it. The angle matters only on
the bit strings that occur, so as many parities as there are such strings can express it. They are
chosen along a walk, on which each step flips one control and takes one gate.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.circuits.writer import Axis, GateWriter
from tnprep.engine.circuits.ansatz import Array
from tnprep.synthesis.pieces import X, Y, Z

MOST_TERMS = 2048  # the time grows with the cube of their number
_RESIDUAL = 1e-11  # radians, as a root mean square: the angles count as expressed
_USEFUL = 1e-4  # a parity that is less correlated with the residual would need a huge angle


@dataclass(frozen=True)
class _Walk:
    """A rotation by each of `angles`, and between them a reversal by each of `controls`."""

    angles: Array
    controls: list[int]

    def parities(self, bits: Array) -> Array:
        """(strings, rotations): whether the rotation is reversed. The first never is."""
        return np.pad(np.cumsum(bits[:, self.controls], axis=1) % 2, ((0, 0), (1, 0)))

    def write(self, writer: GateWriter, wires: Sequence[int], axis: Axis, reversal: Axis) -> None:
        """The target is the last of the wires."""
        for angle, control in zip(self.angles[:0:-1], self.controls[::-1], strict=True):
            writer.rotate(wires[-1], axis, angle)
            writer.controlled(wires[control], wires[-1], reversal)
        writer.rotate(wires[-1], axis, self.angles[0])


def expected_gates(bits: Array, *, is_complex: bool) -> int:
    """About the gates for unrelated values on these bit strings (terms, qubits)."""
    ordered = bits[np.lexsort(bits.T[::-1])]
    shared = (ordered[1:] != ordered[:-1]).argmax(axis=1)
    return int(np.sum(bits.shape[1] - 1 - shared)) + is_complex * len(bits)


def write_walks(
    writer: GateWriter,
    bits: Array,
    values: Array,
    wires: Sequence[int],
    checkpoint: Callable[[], None],
) -> None:
    """Prepares `values` on `bits`, up to norm and phase. `checkpoint` may raise to abandon it."""
    stages, rng, order = [], np.random.default_rng(0), np.lexsort(bits.T[::-1])
    bits, values = bits[order].astype(np.int64), values[order]
    for qubit in reversed(range(len(wires))):
        starts = np.append(True, (bits[1:, :qubit] != bits[:-1, :qubit]).any(axis=1))
        halves = np.zeros((np.count_nonzero(starts), 2), values.dtype)
        halves[np.cumsum(starts) - 1, bits[:, qubit]] = values
        bits = bits[starts, :qubit]
        phases, common = None, np.ones(len(bits))
        if np.iscomplexobj(values):
            both = halves.all(axis=1)
            wanted = np.angle(halves[both, 1] * halves[both, 0].conj())
            phases = _walk(bits[both], wanted, rng, checkpoint)
            halves = _without_phases(halves, phases, bits)
            common = np.exp(1j * np.angle(halves.sum(axis=1)))
            halves = np.abs(halves)
        # A lone value's sign is left to the qubits before, so that like bits get like angles.
        turns = np.arctan2(halves[:, 1], halves[:, 0]) % np.pi
        values = common * (halves[:, 0] * np.cos(turns) + halves[:, 1] * np.sin(turns))
        stages.append((qubit, _walk(bits, 2 * turns, rng, checkpoint), phases))
    for qubit, sizes, phases in reversed(stages):
        sizes.write(writer, wires[: qubit + 1], Y, Z)
        if phases:
            phases.write(writer, wires[: qubit + 1], Z, X)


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
