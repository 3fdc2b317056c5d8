"""Sequential preparation of a tree tensor network: each isometry becomes a block of gates.

The blocks are made from the leaves up, and run from the root down. A node's parent absorbs what its
block has made of the state, so the losses of the blocks make up the infidelity exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.networks.tree.linalg import svd
from tnprep.networks.tree.tree import Leaf, Tree
from tnprep.synthesis.blocks.block import BlockMaker
from tnprep.synthesis.blocks.growth import wire_densities
from tnprep.synthesis.bond_allocation import BondAllocation
from tnprep.synthesis.pieces import Piece, join
from tnprep.synthesis.planning import Planner, Score, working_price

_NARROWING_GATES = 0.5  # a bond drops a wire if that loses less than this many gates are worth
_EXCESS = {2: 2.5, 3: 1.9, 4: 1.5, 5: 1.3}

# From a node, its qubits and its state (2^qubits, outside) to an isometry (2^qubits, 2^fed).
Projection = Callable[[int, Array, Array], Array]


@dataclass(frozen=True, eq=False)
class Synthesis:
    """A circuit, and its infidelity with the network."""

    ansatz: Ansatz
    infidelity: float
    decomposed_gates: int = 0  # of the blocks that were too large to fit
    leaf: int = 2  # the qubits down to which those were decomposed

    @property
    def excess(self) -> float:
        """About how many of its gates one fitted gate would replace, if most are decomposed."""
        return _EXCESS[self.leaf] if 2 * self.decomposed_gates > self.ansatz.gate_count else 1.0


def sweep(
    plan: BondAllocation, planner: Planner, maker: BlockMaker, on_node: Callable[[float], None]
) -> Synthesis:
    tree, gates, decomposed, lost = plan.tree, 0, 0, 0.0
    price = max(working_price(plan, planner) - 1, 0)  # a block near the limit gets its try at a fit
    pieces: list[tuple[Piece, Array]] = []

    def add_block(node: int, qubits: Array, target: Array) -> Array:
        nonlocal gates, decomposed, lost
        on_node(node / len(tree.tensors))
        score = planner.score(plan, node, gates, lost)
        fed = _narrowed(target, min(int(plan.widths[node]), len(qubits)), score)
        block = maker.make(target, fed, score, is_fitted=plan.curves[node].is_fitted[price])
        pieces.append((block.piece, qubits))
        gates, lost = gates + block.piece.ansatz.gate_count, lost + (1 - lost) * block.loss
        decomposed += block.piece.ansatz.gate_count * block.is_decomposed
        return block.isometry

    ascend(tree, add_block)
    return Synthesis(join(pieces[::-1], tree.qubit_count), lost, decomposed, maker.fitting.leaf)


def ascend(tree: Tree, project: Projection) -> None:
    """A truncation sweep in which each bond is carried by qubits.

    A node's qubits come with the least entangled first, and the last `fed` go on to its parent.
    """
    carriers: dict[int, tuple[int, ...]] = {}

    def on_qubits(node: int, centre: Array, tensor: Array) -> Array:
        pair = tree.children[node]
        first, second = (c.qubits if isinstance(c, Leaf) else carriers.pop(c) for c in pair)
        target, matrix = (each.reshape(len(each), -1).T for each in (centre, tensor))
        mixed = np.linalg.eigvalsh(wire_densities(target).reshape(-1, 2, 2))[:, 0]
        order = np.argsort(mixed, kind="stable")
        rows = np.arange(len(target)).reshape((2,) * len(order)).transpose(order).ravel()
        qubits = np.array(first + second, np.int64)[order]
        isometry = project(node, qubits, target[rows])
        fed = isometry.shape[1].bit_length() - 1
        carriers[node] = tuple(qubits[len(qubits) - fed :].tolist())
        return np.asarray(matrix[rows].T @ isometry.conj())

    tree.truncate(on_qubits)


def _narrowed(target: Array, fed: int, score: Score) -> int:
    """The planned width, less the wires that earlier cuts have left nearly idle."""
    weights = svd(target)[1] ** 2

    def outlook(gates: int, width: int) -> float:
        return score(gates, float(weights[1 << width :].sum()))

    bar = outlook(0, fed) * (1 - _NARROWING_GATES) + outlook(1, fed) * _NARROWING_GATES
    while fed and outlook(0, fed - 1) < bar < np.inf:
        fed -= 1
    return fed
