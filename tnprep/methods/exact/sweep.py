"""One pass over a tree from its leaves, which turns each tensor into a block of gates.

A block projects the state on its span, and the parent takes over what is left. The weights lost
thus add up to the circuit's infidelity exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.engine.ansatz import Ansatz, Array
from tnprep.methods.exact.aims import Aim, Score
from tnprep.methods.exact.block import BlockMaker
from tnprep.methods.exact.growth import wire_densities
from tnprep.methods.exact.pieces import Piece, join
from tnprep.methods.exact.planning import working_price
from tnprep.methods.exact.rounding import Plan
from tnprep.methods.exact.tree import Leaf, environment
from tnprep.networks.linalg import svd

_NARROWING_GATES = 0.5  # a bond drops a wire if that loses less than this many gates are worth


@dataclass(frozen=True, eq=False)
class Synthesis:
    """A circuit, and its infidelity with the network."""

    ansatz: Ansatz
    infidelity: float
    decomposed_gates: int = 0  # of the blocks that were too large to fit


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


def sweep(plan: Plan, aim: Aim, maker: BlockMaker, on_node: Callable[[float], None]) -> Synthesis:
    tree, gates, decomposed, lost = plan.tree, 0, 0, 0.0
    price = max(working_price(plan, aim) - 1, 0)  # a block near the limit gets its try at a fit
    pieces: list[tuple[Piece, Array]] = []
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
        on_node(node / len(tree.tensors))
        visits.pop()
        qubits, target, tensor = _purest_first(visit)
        score = aim.score(plan, node, gates, lost)
        fed = _narrowed(target, min(int(plan.widths[node]), len(qubits)), score)
        block = maker.make(target, fed, score, is_fitted=plan.curves[node].is_fitted[price])
        pieces.append((block.piece, qubits))
        gates, lost = gates + block.piece.ansatz.gate_count, lost + (1 - lost) * block.loss
        decomposed += block.piece.ansatz.gate_count * block.is_decomposed
        if visits:
            parent, rest = visits[-1], block.isometry.conj().T @ tensor
            rest, axis = rest / np.linalg.norm(rest), len(parent.wires) + 1
            parent.tensor = np.moveaxis(np.tensordot(parent.tensor, rest, (axis, 1)), 2, axis)
            parent.wires.append(tuple(qubits[len(qubits) - fed :].tolist()))
    return Synthesis(join(pieces[::-1], tree.qubit_count), lost, decomposed)


def _purest_first(visit: _Visit) -> tuple[Array, Array, Array]:
    """The node's qubits, the least entangled first, with its state and its tensor as matrices."""
    qubits = np.array(visit.wires[0] + visit.wires[1], np.int64)
    matrices = [each.reshape(len(each), -1).T for each in (visit.centre(), visit.tensor)]
    mixed = np.linalg.eigvalsh(wire_densities(matrices[0]).reshape(-1, 2, 2))[:, 0]
    order = np.argsort(mixed, kind="stable")
    rows = np.arange(1 << len(qubits)).reshape((2,) * len(qubits)).transpose(order).ravel()
    return qubits[order], matrices[0][rows], matrices[1][rows]


def _narrowed(target: Array, fed: int, score: Score) -> int:
    """The planned width, less the wires that earlier cuts have left nearly idle."""
    weights = svd(target)[1] ** 2

    def outlook(gates: int, width: int) -> float:
        return score(gates, float(weights[1 << width :].sum()))

    bar = outlook(0, fed) * (1 - _NARROWING_GATES) + outlook(1, fed) * _NARROWING_GATES
    while fed and outlook(0, fed - 1) < bar < np.inf:
        fed -= 1
    return fed
