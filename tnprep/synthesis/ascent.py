"""One pass over a tree from its leaves, in which each node projects the state on a span.

The parent takes over what is left, so the weights lost add up to the infidelity exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.synthesis.blocks.growth import wire_densities
from tnprep.synthesis.tree import Leaf, Tree, environment

# From a node, its qubits and its state (2^qubits, outside) to an isometry (2^qubits, 2^fed).
Projection = Callable[[int, Array, Array], Array]


@dataclass
class _Visit:
    """A node whose first children are done: their axes of `tensor` are now over `wires`."""

    node: int
    outside: Array  # (outside, parent bond)
    tensor: Array
    wires: list[tuple[int, ...]]

    def centre(self) -> Array:
        centre = np.tensordot(self.outside, self.tensor, 1)
        return np.asarray(centre / np.linalg.norm(centre))


def ascend(tree: Tree, project: Projection) -> None:
    """Visit the nodes in their order. The last `fed` qubits of each go on to its parent."""
    visits = [_Visit(len(tree.tensors) - 1, np.ones((1, 1)), tree.tensors[-1], [])]
    while visits:
        visit = visits[-1]
        node, side = visit.node, len(visit.wires)
        if side < 2:
            child = tree.children[node][side]
            if isinstance(child, Leaf):
                visit.wires.append(child.qubits)
            else:
                outside = environment(visit.centre(), side)
                visits.append(_Visit(child, outside, tree.tensors[child], []))
            continue
        visits.pop()
        qubits, target, tensor = _purest_first(visit)
        isometry = project(node, qubits, target)
        if visits:
            parent, rest = visits[-1], isometry.conj().T @ tensor
            rest, axis = rest / np.linalg.norm(rest), len(parent.wires) + 1
            parent.tensor = np.moveaxis(np.tensordot(parent.tensor, rest, (axis, 1)), 2, axis)
            fed = isometry.shape[1].bit_length() - 1
            parent.wires.append(tuple(qubits[len(qubits) - fed :].tolist()))


def _purest_first(visit: _Visit) -> tuple[Array, Array, Array]:
    """The node's qubits, the least entangled first, with its state and its tensor as matrices."""
    qubits = np.array(visit.wires[0] + visit.wires[1], np.int64)
    matrices = [each.reshape(len(each), -1).T for each in (visit.centre(), visit.tensor)]
    mixed = np.linalg.eigvalsh(wire_densities(matrices[0]).reshape(-1, 2, 2))[:, 0]
    order = np.argsort(mixed, kind="stable")
    rows = np.arange(1 << len(qubits)).reshape((2,) * len(qubits)).transpose(order).ravel()
    return qubits[order], matrices[0][rows], matrices[1][rows]
