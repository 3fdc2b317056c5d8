"""Turns each tensor of a tree into a block of gates, from the leaves up."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.networks.tree.linalg import svd
from tnprep.synthesis.aims import Aim, Score
from tnprep.synthesis.ascent import ascend
from tnprep.synthesis.blocks.block import BlockMaker
from tnprep.synthesis.bond_allocation import Plan
from tnprep.synthesis.decompositions.pieces import Piece, join
from tnprep.synthesis.planning import working_price

_NARROWING_GATES = 0.5  # a bond drops a wire if that loses less than this many gates are worth


@dataclass(frozen=True, eq=False)
class Synthesis:
    """A circuit, and its infidelity with the network."""

    ansatz: Ansatz
    infidelity: float
    decomposed_gates: int = 0  # of the blocks that were too large to fit


def sweep(plan: Plan, aim: Aim, maker: BlockMaker, on_node: Callable[[float], None]) -> Synthesis:
    tree, gates, decomposed, lost = plan.tree, 0, 0, 0.0
    price = max(working_price(plan, aim) - 1, 0)  # a block near the limit gets its try at a fit
    pieces: list[tuple[Piece, Array]] = []

    def add_block(node: int, qubits: Array, target: Array) -> Array:
        nonlocal gates, decomposed, lost
        on_node(node / len(tree.tensors))
        score = aim.score(plan, node, gates, lost)
        fed = _narrowed(target, min(int(plan.widths[node]), len(qubits)), score)
        block = maker.make(target, fed, score, is_fitted=plan.curves[node].is_fitted[price])
        pieces.append((block.piece, qubits))
        gates, lost = gates + block.piece.ansatz.gate_count, lost + (1 - lost) * block.loss
        decomposed += block.piece.ansatz.gate_count * block.is_decomposed
        return block.isometry

    ascend(tree, add_block)
    return Synthesis(join(pieces[::-1], tree.qubit_count), lost, decomposed)


def _narrowed(target: Array, fed: int, score: Score) -> int:
    """The planned width, less the wires that earlier cuts have left nearly idle."""
    weights = svd(target)[1] ** 2

    def outlook(gates: int, width: int) -> float:
        return score(gates, float(weights[1 << width :].sum()))

    bar = outlook(0, fed) * (1 - _NARROWING_GATES) + outlook(1, fed) * _NARROWING_GATES
    while fed and outlook(0, fed - 1) < bar < np.inf:
        fed -= 1
    return fed
