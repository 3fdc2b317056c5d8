"""Exact moments and small marginals of a comb, at a cost that is linear in its size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.rounding import normalised

_END = -1  # in place of a child, for a bond that leads nowhere
_BITS = np.array([[[1.0, 0], [0, 0]], [[0, 0], [0, 1]]])  # the projectors on 0 and on 1


@dataclass(frozen=True, eq=False)
class _Node:
    """A tensor (up, first, second), and the reduced density matrix of its bond upwards."""

    tensor: np.ndarray
    density: np.ndarray
    first: int
    second: int

    def lift(self, first: np.ndarray | None, second: np.ndarray | None) -> np.ndarray:
        """Stacks of operators on the two lower bonds, as (first's, second's, up, up).

        None stands for the identity alone.
        """
        ket = self.tensor[None] if first is None else first[:, None] @ self.tensor
        bra = self.tensor.conj()[None]
        bra = bra if second is None else bra @ second[:, None]
        lifted = np.tensordot(bra, ket, ((2, 3), (2, 3)))
        return lifted.transpose(2, 0, 1, 3)

    def expect(self, operators: np.ndarray) -> np.ndarray:
        return np.tensordot(operators, self.density, 2).real


class Tree:
    """A canonical comb as a binary tree. Leaf k is qubit k, and a node follows its children.

    Every tensor is an isometry, so a subtree in which nothing is asked is the identity.
    """

    def __init__(self, comb: Comb) -> None:
        unit, self._qubits = normalised(comb), comb.qubit_count
        nodes: list[_Node] = []
        number, spine_density = 2 * self._qubits + len(unit.spine) - 1, np.ones((1, 1))
        for t, (joint, tooth, row) in enumerate(
            zip(unit.spine, unit.teeth, unit.qubits, strict=True)
        ):
            after = number - len(tooth) - 1 if t + 1 < len(unit.spine) else _END
            nodes.append(_Node(joint, spine_density, number - 1, after))
            density, spine_density = _descend(spine_density, joint)
            for j, (tensor, qubit) in enumerate(zip(tooth, row, strict=True)):
                below = number - j - 2 if j + 1 < len(tooth) else _END
                nodes.append(_Node(tensor, density, qubit, below))
                density = _descend(density, tensor)[1]
            number -= len(tooth) + 1
        self._nodes = list(enumerate(reversed(nodes), self._qubits))

    def marginal(self, qubits: Sequence[int]) -> np.ndarray:
        """The flat probabilities of a dozen qubits or so, the first the most significant."""
        open_bonds: dict[int, tuple[np.ndarray, list[int]]] = {q: (_BITS, [q]) for q in qubits}
        for number, node in self._nodes:
            if node.first in open_bonds or node.second in open_bonds:
                first, met = open_bonds.pop(node.first, (None, []))
                second, later = open_bonds.pop(node.second, (None, []))
                lifted, met = node.lift(first, second), met + later
                if len(met) == len(qubits):
                    table = node.expect(lifted).clip(0).reshape((2,) * len(met))
                    return table.transpose([met.index(qubit) for qubit in qubits]).ravel()
                open_bonds[number] = lifted.reshape(-1, *lifted.shape[2:]), met
        raise ValueError(f"The comb does not have the qubits {qubits}.")

    def moments(self, variables: Sequence[Sequence[int]]) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of each variable's binary fraction 0.b₁b₂…"""
        chances = [self.marginal([qubit])[1] for qubit in range(self._qubits)]
        mean, covariance = np.zeros(len(variables)), np.zeros((len(variables),) * 2)
        # For each open bond: each variable's part of x − E[x] below it, as an operator.
        open_bonds: dict[int, dict[int, np.ndarray]] = {}
        for variable, row in enumerate(variables):
            for place, qubit in enumerate(row, 1):
                value, chance = 0.5**place, chances[qubit]
                open_bonds[qubit] = {variable: value * np.diag([-chance, 1 - chance])}
                mean[variable] += value * chance
                covariance[variable, variable] += value**2 * chance * (1 - chance)
        for number, node in self._nodes:
            first, second = open_bonds.pop(node.first), open_bonds.pop(node.second, {})
            firsts = np.stack(list(first.values()))
            open_bonds[number] = parts = dict(
                zip(first, node.lift(firsts, None)[:, 0], strict=True)
            )
            if second:
                seconds = np.stack(list(second.values()))
                cross = node.expect(node.lift(firsts, seconds))
                covariance[np.ix_(list(first), list(second))] += cross
                covariance[np.ix_(list(second), list(first))] += cross.T
                for variable, part in zip(second, node.lift(None, seconds)[0], strict=True):
                    parts[variable] = parts.get(variable, 0) + part
        return mean, covariance


def _descend(density: np.ndarray, tensor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The density matrices (bra, ket) of a tensor's two lower bonds."""
    ket, bra = np.tensordot(density, tensor, 1), tensor.conj()
    return np.tensordot(bra, ket, ((0, 2), (0, 2))), np.tensordot(bra, ket, ((0, 1), (0, 1)))
