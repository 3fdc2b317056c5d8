"""The tensor network of a noisy circuit, and its contraction in batches.

Each gate is split into two halves on a bond, so that each qubit's channel has a tensor to act on.
The check without noise needs no such places, and keeps a diagonal gate whole.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tnprep.networks.tree.comb import Comb
from tnprep.noise.circuit import NoisyCircuit
from tnprep.noise.plan import ContractionPlan, Operand, find_plan

ROUNDINGS = (1e-6, 1e-4)  # infidelities by which the target may be rounded, to narrow a network
NARROWING = 0.7  # of the entries or the multiplications, for a rounding to be worth its error
NARROW_ENTRIES = 5e5  # a network within this is not worth narrowing


@dataclass
class Diagram:
    """The labels of each tensor's axes. A label indexes `sizes`.

    The first tensors are the circuit's sites, in the order of `NoisyCircuit.rates`. The others are
    `fixed`, and close the wires. `wires` holds each qubit's last label.
    """

    labels: list[list[int]]
    sizes: list[int]
    wires: list[int]
    fixed: list[np.ndarray] = field(default_factory=list)

    @classmethod
    def of_circuit(cls, qubit_count: int, pairs: np.ndarray) -> Diagram:
        qubits = range(qubit_count)
        diagram = cls([[qubit] for qubit in qubits], [2] * qubit_count, list(qubits))
        for pair in pairs.tolist():
            bond = diagram._new_label(2)
            for qubit in pair:
                entering, diagram.wires[qubit] = diagram.wires[qubit], diagram._new_label(2)
                diagram.labels.append([bond, diagram.wires[qubit], entering])
        return diagram

    def close_with_comb(self, comb: Comb, data: Sequence[int]) -> None:
        """Adds ⟨comb|, whose qubit k meets the circuit's qubit `data[k]`."""
        for tensor, labels in comb.bra([self.wires[qubit] for qubit in data], self._new_label):
            self._add(tensor, labels)

    def close_with_bit(self, qubit: int, bit: int) -> None:
        """Adds ⟨bit| on one qubit."""
        self._add(np.eye(2)[bit], [self.wires[qubit]])

    def _add(self, tensor: np.ndarray, labels: list[int]) -> None:
        self.fixed.append(np.array(tensor, complex))
        self.labels.append(labels)

    def _new_label(self, size: int) -> int:
        self.sizes.append(size)
        return len(self.sizes) - 1


@dataclass(frozen=True)
class ClosedNetwork:
    """A diagram with its plan. `rounding` is the infidelity between the target and its comb.

    Runs without a fault are known exactly, so it moves the fidelity by at most its square root
    times the probability of a fault.
    """

    diagram: Diagram
    plan: ContractionPlan
    rounding: float


def close_network(
    circuit: NoisyCircuit, target: Comb, data: Sequence[int], postselect: Mapping[int, int]
) -> ClosedNetwork | None:
    """The circuit closed by its post-selected bits, or else by the target. None if too wide."""
    qubits, gates = len(circuit.starts), len(circuit.pairs)

    def closed(comb: Comb, rounding: float) -> ClosedNetwork | None:
        diagram = Diagram.of_circuit(qubits, circuit.pairs)
        for qubit, bit in postselect.items():
            diagram.close_with_bit(qubit, bit)
        if not postselect:
            diagram.close_with_comb(comb, data)
        plan = find_plan(diagram.labels, diagram.sizes, qubits=qubits, gates=gates)
        return ClosedNetwork(diagram, plan, rounding) if plan else None

    best, bond = closed(target, 0.0), target.max_bond
    for rounding in () if postselect else ROUNDINGS:
        if best and best.plan.entries <= NARROW_ENTRIES:
            break
        comb = target.rounded(rounding)
        other = closed(comb, rounding) if comb.max_bond < bond else None
        if other and (best is None or _is_narrower(other.plan, best.plan)):
            best, bond = other, comb.max_bond
    return best


def _is_narrower(new: ContractionPlan, old: ContractionPlan) -> bool:
    ratios = new.entries / old.entries, new.multiplications / old.multiplications
    return min(ratios) < NARROWING and max(ratios) <= 1


def as_matrices(tensor: np.ndarray, operand: Operand) -> np.ndarray:
    """A batch of tensors as (batch, rows, columns)."""
    ordered = tensor.reshape(-1, *operand.shape).transpose(0, *operand.order)
    return ordered.reshape(-1, operand.rows, operand.columns)


def from_matrices(matrices: np.ndarray, operand: Operand) -> np.ndarray:
    """The inverse of `as_matrices`, as (batch, entries)."""
    ordered = matrices.reshape(-1, *(operand.shape[axis - 1] for axis in operand.order))
    inverse = sorted(range(1, len(operand.order) + 1), key=lambda k: operand.order[k - 1])
    return ordered.transpose(0, *inverse).reshape(len(matrices), -1)


def contract(plan: ContractionPlan, leaves: Sequence[np.ndarray]) -> np.ndarray:
    """The network's value (batch, entries). A leaf's first axis is the batch, or has size 1."""
    tensors = dict(enumerate(leaves))
    for made, step in enumerate(plan.steps, len(leaves)):
        first, second = (as_matrices(tensors.pop(side.index), side) for side in step)
        tensors[made] = first @ second
    value = tensors.popitem()[1]
    return value.reshape(len(value), -1)
