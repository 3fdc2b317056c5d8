"""Reduced density matrices, marginals and moments of a canonical tree, at a linear cost.

Every tensor is an isometry, so a subtree in which nothing is measured acts as the identity.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnprep.networks.tree.tree import Branch, Leaf, Tree

_PROJECTORS = np.array([[[1.0, 0], [0, 0]], [[0, 0], [0, 1]]])  # on 0 and on 1
_OPERATOR_QUBITS = 12  # beyond this, an operator per outcome takes too much memory


def qubit_densities(tree: Tree) -> np.ndarray:
    """Each qubit's reduced density matrix: (qubits, ket, bra)."""
    densities = np.empty((tree.qubit_count, 2, 2), tree.tensors[-1].dtype)
    for qubit in range(tree.qubit_count):
        node = tree.parents[leaf := Leaf((qubit,))]
        centre = np.tensordot(tree.environments[node], tree.tensors[node], 1)
        rows = centre.swapaxes(0, tree.children[node].index(leaf) + 1).reshape(2, -1)
        densities[qubit] = rows @ rows.conj().T
    return densities


def marginal(tree: Tree, qubits: Sequence[int]) -> np.ndarray:
    """The flat probabilities of `qubits`, with the first the most significant.

    A bond carries a factor F (outcomes, bond, k) of each outcome's operator F F†. That keeps tiny
    probabilities accurate, and k is 1 where every qubit below is measured.
    """
    Part = tuple[list[int], np.ndarray]  # the qubits measured below a bond, and its factors

    def at_leaf(leaf: Leaf) -> Part:
        measured = [qubit for qubit in leaf.qubits if qubit in qubits]
        identity = np.eye(2 ** len(leaf.qubits))
        return measured, identity[:, :, None] if measured else identity[None]

    def join(node: int, first: Part, second: Part) -> Part:
        tensor = tree.tensors[node]
        if not first[0] and not second[0]:
            return [], np.eye(len(tensor))[None]
        joined = np.einsum("ufs,afi,bsj->abuij", tensor, first[1], second[1], optimize=True)
        factors = joined.reshape(len(first[1]) * len(second[1]), len(tensor), -1)
        if factors.shape[2] > factors.shape[1]:
            factors = np.asarray(np.linalg.qr(factors.swapaxes(1, 2), mode="r")).swapaxes(1, 2)
        return first[0] + second[0], factors

    met, factors = tree.fold(at_leaf, join)
    return _in_order((np.abs(factors) ** 2).sum(axis=(1, 2)), met, qubits)


def quick_marginal(tree: Tree, qubits: Sequence[int]) -> np.ndarray:
    """As `marginal`, for many calls on one tree, and with an absolute error near 1e-16.

    It carries the operators themselves, which needs no QR, and only up to the lowest node above
    all of `qubits`. There the bond's reduced density matrix stands for the rest of the tree.
    """
    if not 0 < len(qubits) <= _OPERATOR_QUBITS:
        return marginal(tree, qubits)
    open_bonds: dict[Branch, tuple[np.ndarray, list[int]]] = {
        Leaf((qubit,)): (_PROJECTORS, [qubit]) for qubit in qubits
    }
    for node, pair in enumerate(tree.children):
        if pair[0] in open_bonds or pair[1] in open_bonds:
            (first, met), (second, later) = (open_bonds.pop(child, (None, [])) for child in pair)
            lifted, met = _lifted(tree.tensors[node], first, second), met + later
            if len(met) == len(qubits):
                return _in_order(_expectations(tree, node, lifted).clip(0), met, qubits)
            open_bonds[node] = lifted.reshape(-1, *lifted.shape[2:]), met
    raise ValueError(f"The network does not have the qubits {qubits}.")


def moments(tree: Tree, variables: Sequence[Sequence[int]]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of the binary fractions 0.b₁b₂… that each variable's qubits spell."""
    chances = qubit_densities(tree)[:, 1, 1].real
    mean, covariance = np.zeros(len(variables)), np.zeros((len(variables),) * 2)
    Parts = dict[int, np.ndarray]  # by variable: its part of x − E[x] below a bond, as an operator
    leaves: dict[Leaf, Parts] = {}
    for variable, row in enumerate(variables):
        for place, qubit in enumerate(row, 1):
            value, chance = 0.5**place, chances[qubit]
            leaves[Leaf((qubit,))] = {variable: value * np.diag([-chance, 1 - chance])}
            mean[variable] += value * chance
            covariance[variable, variable] += value**2 * chance * (1 - chance)

    def join(node: int, first: Parts, second: Parts) -> Parts:
        tensor = tree.tensors[node]
        firsts, seconds = np.array(list(first.values())), np.array(list(second.values()))
        parts = dict(zip(first, _lifted(tensor, firsts, None)[:, 0], strict=True)) if first else {}
        if second:
            for variable, part in zip(second, _lifted(tensor, None, seconds)[0], strict=True):
                parts[variable] = parts.get(variable, 0) + part
        if first and second:
            cross = _expectations(tree, node, _lifted(tensor, firsts, seconds))
            covariance[np.ix_(list(first), list(second))] += cross
            covariance[np.ix_(list(second), list(first))] += cross.T
        return parts

    tree.fold(lambda leaf: leaves.get(leaf, {}), join)
    return mean, covariance


def _lifted(tensor: np.ndarray, first: np.ndarray | None, second: np.ndarray | None) -> np.ndarray:
    """Stacks of operators on the children's bonds, as (first's, second's, parent, parent).

    None stands for the identity alone.
    """
    ket = tensor[None] if first is None else first[:, None] @ tensor
    bra = tensor.conj()[None] if second is None else tensor.conj() @ second[:, None]
    return np.tensordot(bra, ket, ((2, 3), (2, 3))).transpose(2, 0, 1, 3)


def _expectations(tree: Tree, node: int, operators: np.ndarray) -> np.ndarray:
    outside = tree.environments[node]
    return np.tensordot(operators, outside.conj().T @ outside, 2).real


def _in_order(table: np.ndarray, met: list[int], qubits: Sequence[int]) -> np.ndarray:
    return table.reshape((2,) * len(met)).transpose([met.index(q) for q in qubits]).ravel()
