"""A comb as a binary tree that hangs from the place where the circuit starts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.linalg import svd


@dataclass(frozen=True)
class Leaf:
    """The end of a branch: one qubit, or none."""

    qubits: tuple[int, ...] = ()


Branch = int | Leaf


@dataclass(frozen=True, eq=False)
class Tree:
    """Nodes in depth-first order, children before their parent, so that the root is the last.

    A tensor has the axes (parent, first child, second child), and is an isometry from the first.
    `weights` holds the falling Schmidt weights of the bond to each node's parent.
    """

    tensors: tuple[Array, ...]
    children: tuple[tuple[Branch, Branch], ...]
    weights: tuple[Array, ...]
    qubit_count: int

    @staticmethod
    def from_comb(comb: Comb) -> Tree:
        """The tree whose root is the first tensor of the spine, of a comb that is `normalised`."""
        tensors: list[Array] = []
        children: list[tuple[Branch, Branch]] = []
        right: Branch = Leaf()
        for joint, tooth, qubits in zip(
            comb.spine[::-1], comb.teeth[::-1], comb.qubits[::-1], strict=True
        ):
            below: Branch = Leaf()
            for tensor, qubit in zip(tooth[::-1], qubits[::-1], strict=True):
                tensors.append(tensor)
                children.append((Leaf((qubit,)), below))
                below = len(tensors) - 1
            tensors.append(joint.transpose(0, 2, 1))
            children.append((right, below))
            right = len(tensors) - 1
        weights, above = [np.ones(1)] * len(tensors), {len(tensors) - 1: np.ones((1, 1))}
        for node in reversed(range(len(tensors))):
            centre = np.tensordot(above.pop(node), tensors[node], 1)
            for side, child in enumerate(children[node]):
                if isinstance(child, int):
                    _, values, basis = svd(environment(centre, side))
                    weights[child], above[child] = values**2, values[:, None] * basis
        return Tree(tuple(tensors), tuple(children), tuple(weights), comb.qubit_count)

    @cached_property
    def parents(self) -> dict[Branch, int]:
        return {child: node for node, pair in enumerate(self.children) for child in pair}

    def middle(self, costs: Array) -> int:
        """The node whose bond to its parent is halfway along the costliest path."""
        below = np.array(costs, float)
        for node, pair in enumerate(self.children):
            below[node] += max((below[c] for c in pair if isinstance(c, int)), default=0)
        above = np.zeros(len(below))
        for node, pair in reversed(list(enumerate(self.children))):
            for child, other in pair, pair[::-1]:
                if isinstance(child, int):
                    beside = below[other] if isinstance(other, int) else 0
                    above[child] = costs[node] + max(above[node], beside)
        return int(np.maximum(above, below)[:-1].argmin())

    def hung_from(self, start: int) -> Tree:
        """The same state with a new root on the bond between `start` and its parent."""
        tensors, children, weights = list(self.tensors), list(self.children), list(self.weights)
        path = [start]
        while path[-1] in self.parents:
            path.append(self.parents[path[-1]])
        carry = np.ones((1, 1))
        beyond: Branch = Leaf()
        for node, child in zip(path[:0:-1], path[-2::-1], strict=True):
            side = children[node].index(child)
            turned = np.moveaxis(np.tensordot(carry, tensors[node], 1), side + 1, 2)
            basis, carry = np.linalg.qr(turned.reshape(-1, turned.shape[2]))
            tensors[node] = basis.T.reshape(-1, *turned.shape[:2])
            children[node], weights[node] = (beyond, children[node][1 - side]), self.weights[child]
            beyond = node
        tensors.append(carry[None])
        children.append((beyond, start))
        weights.append(np.ones(1))
        order, waiting = [], [len(tensors) - 1]
        while waiting:
            order.append(waiting.pop())
            waiting += [child for child in children[order[-1]] if isinstance(child, int)]
        order.reverse()
        number: dict[Branch, int] = {node: place for place, node in enumerate(order)}
        pairs = (children[node] for node in order)
        return Tree(
            tuple(tensors[node] for node in order),
            tuple((number.get(a, a), number.get(b, b)) for a, b in pairs),
            tuple(weights[node] for node in order),
            self.qubit_count,
        )


def environment(centre: Array, side: int) -> Array:
    """The state outside a child, as a small matrix (outside, bond) with the same bond density."""
    matrix = np.moveaxis(centre, side + 1, 2).reshape(-1, centre.shape[side + 1])
    return np.asarray(np.linalg.qr(matrix, mode="r"))
