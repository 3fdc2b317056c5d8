"""The tensor network of a noisy circuit: which index joins which tensors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tnprep.networks.tree.comb import Comb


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
        left = self._new_label(1)
        for joint, tooth, qubits in zip(comb.spine, comb.teeth, comb.qubits, strict=True):
            up, right = self._new_label(joint.shape[1]), self._new_label(joint.shape[2])
            self._add_bra(joint, [left, up, right])
            for tensor, qubit in zip(tooth, qubits, strict=True):
                down = self._new_label(tensor.shape[2])
                self._add_bra(tensor, [up, self.wires[data[qubit]], down])
                up = down
            left = right

    def close_with_bit(self, qubit: int, bit: int) -> None:
        """Adds ⟨bit| on one qubit."""
        self._add_bra(np.eye(2)[bit], [self.wires[qubit]])

    def _add_bra(self, tensor: np.ndarray, labels: list[int]) -> None:
        self.fixed.append(np.array(tensor.conj().squeeze(), complex))
        self.labels.append([label for label in labels if self.sizes[label] > 1])

    def _new_label(self, size: int) -> int:
        self.sizes.append(size)
        return len(self.sizes) - 1
