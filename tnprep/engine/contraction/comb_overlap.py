"""The overlap of a circuit with a comb, contracted from a compiled tape."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tnprep.engine.circuits.ansatz import SMALLEST_OVERLAP, Ansatz, Array, Hole
from tnprep.engine.contraction.replay import (
    GATE_ENTRIES,
    replay_backward,
    replay_forward,
    write_leaves,
)
from tnprep.engine.contraction.tape import compile_tape
from tnprep.networks.tree.comb import Comb

_PATH_TRIALS = 6  # a single greedy order can cost thirty times the best of a few
_NO_GRADIENT = np.empty(0)
# Work, as `dense` counts it.
_WORK_PER_MULTIPLICATION = 3.0
_WORK_PER_STEP = 100.0
_WORK_PER_LEAF = 5e3  # in each trial of the search for an order


class Contraction:
    """⟨comb|circuit⟩ for every circuit with the pairs of `ansatz`. One thread uses it at a time.

    Raises `TooWideError` if no order that fits in memory is found.
    """

    def __init__(self, comb: Comb, ansatz: Ansatz, holes: Sequence[Hole] = ()) -> None:
        begun = [qubit for hole in holes for qubit in hole.qubits[hole.fed :]]
        self._rotated = np.setdiff1d(np.arange(ansatz.qubit_count), np.array(begun, int))
        self._ansatz, self._holes = ansatz, holes
        sizes = [2] * ansatz.qubit_count
        circuit, wires = wire_circuit(ansatz, holes, self._rotated, sizes)

        def new_bond(size: int) -> int:
            sizes.append(size)
            return len(sizes) - 1

        tensors, labels = zip(*comb.bra(wires, new_bond), strict=True)
        self.inputs, self.sizes = [*circuit, *labels], np.array(sizes)
        varies = np.arange(len(self.inputs)) < len(circuit)
        if holes:
            varies[: len(circuit) - len(holes)] = False
        self.tape = compile_tape(self.inputs, self.sizes, varies, trials=_PATH_TRIALS)
        self.fixed = [hole.operator for hole in holes] + list(tensors)
        self._values = np.empty(self.tape.entries, ansatz.bases[0].dtype)
        self._slopes = np.zeros_like(self._values)
        self._first_fixed = 2 * len(self._rotated) + GATE_ENTRIES * ansatz.gate_count
        flat = np.concatenate([tensor.ravel() for tensor in self.fixed])
        self._values[self._first_fixed : self._first_fixed + len(flat)] = flat
        self.setup_work = _WORK_PER_LEAF * _PATH_TRIALS * len(self.inputs)
        self.work = _WORK_PER_MULTIPLICATION * self.tape.multiplications
        self.work += _WORK_PER_STEP * len(self.inputs)

    def loss_and_gradient(self, x: Array) -> tuple[float, Array]:
        """−log fidelity and its gradient at the parameters `x`. There must be no holes."""
        overlap = self._forward(x)
        if abs(overlap) < SMALLEST_OVERLAP:
            return -2 * math.log(SMALLEST_OVERLAP), np.zeros_like(x)
        self._backward(-2 / overlap)
        gradient = np.empty_like(x)
        write_leaves(x, *self._leaf_arguments(), gradient)
        return -2 * math.log(abs(overlap)), gradient

    def loss_and_transitions(self, x: Array) -> tuple[float, Array]:
        """−log fidelity, and R (gates, 2, 2, 2). There must be no holes.

        An operator O on a gate's first or second qubit, just after it, multiplies the overlap by
        Σ O × R[gate, side].
        """
        overlap = self._forward(x) or SMALLEST_OVERLAP
        self._backward(1 / overlap)
        halves = slice(2 * len(self._rotated), self._first_fixed)
        slopes, values = (a[halves].reshape(-1, 2, 2, 2, 2) for a in (self._slopes, self._values))
        return -2 * math.log(abs(overlap)), np.einsum("gsboi,gsbpi->gsop", slopes, values)

    def environments(self) -> list[Array]:
        """For each hole, the E for which the overlap is Σ E × operator."""
        rotations = self._ansatz.rotations[self._rotated]
        self._forward(np.concatenate([rotations.ravel(), self._ansatz.gates.ravel()]))
        self._backward(1)
        found, at = [], self._first_fixed
        for hole in self._holes:
            found.append(self._slopes[at : at + hole.operator.size].reshape(hole.operator.shape))
            at += hole.operator.size
        return found

    def _leaf_arguments(self) -> tuple[int, Array, Array, Array, Array]:
        return (len(self._rotated), *self._ansatz.bases, self._values, self._slopes)

    def _forward(self, x: Array) -> complex:
        write_leaves(x, *self._leaf_arguments(), _NO_GRADIENT)
        replay_forward(self._values, self.tape.steps, self.tape.tables)
        overlap: complex = self._values[-1]
        return overlap

    def _backward(self, slope: complex) -> None:
        self._slopes[-1] = slope
        replay_backward(self._values, self._slopes, self.tape.steps, self.tape.tables)


def wire_circuit(
    ansatz: Ansatz, holes: Sequence[Hole], rotated: Array, sizes: list[int]
) -> tuple[list[list[int]], list[int]]:
    """The labels of the rotations, the gates' halves and the holes, and each qubit's last label."""
    wires = list(range(ansatz.qubit_count))
    inputs = [[qubit] for qubit in rotated.tolist()]
    of_holes: list[list[int]] = []
    for position, pair in enumerate([*ansatz.pairs.tolist(), None]):
        while len(of_holes) < len(holes) and holes[len(of_holes)].position == position:
            hole = holes[len(of_holes)]
            outputs = list(range(len(sizes), len(sizes) + len(hole.qubits)))
            of_holes.append(outputs + [wires[qubit] for qubit in hole.qubits[: hole.fed]])
            sizes += [2] * len(outputs)
            for qubit, label in zip(hole.qubits, outputs, strict=True):
                wires[qubit] = label
        if pair is not None:
            (a, b), bond = pair, len(sizes)
            inputs += [[bond, bond + 1, wires[a]], [bond, bond + 2, wires[b]]]
            wires[a], wires[b] = bond + 1, bond + 2
            sizes += [2, 2, 2]
    return inputs + of_holes, wires
