"""Shots from quimb's matrix product state, for circuits that hold too many qubits at once."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from tnprep.experiments.emulator.faults import Pattern
from tnprep.experiments.emulator.program import NONE, Program
from tnprep.networks.tree.comb import Comb

# The weight that a split may drop as rounding noise. The total is measured and reported.
CUTOFF = 1e-13
# A split of bonds of size χ costs about as much as this many amplitude updates, a + bχ³.
SPLIT_OVERHEAD, SPLIT_CUBIC = 3e5, 20.0
MAX_BOND = 512  # a thousand tensors of this size would take 8 GB
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [1, 0]]])


class BondTooLargeError(Exception):
    """The state needs a larger bond than is allowed. It is never cut down to fit."""


@dataclass(frozen=True, eq=False)
class Chain:
    """Each qubit's site, and the number of splits that one pass through the circuit takes."""

    sites: np.ndarray
    splits: int

    def affordable_bond(self, work: float) -> int:
        """The bond at which one pass costs as much as `work` amplitude updates."""
        spare = max(work / max(self.splits, 1) - SPLIT_OVERHEAD, 0.0)
        return int(min((spare / SPLIT_CUBIC) ** (1 / 3), MAX_BOND))


def find_chain(program: Program) -> Chain:
    """The qubits in their own order, or in one that brings the gates' ends closer together."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    partners = np.maximum(program.qubits[:, 1], program.conditions[:, 0])
    pairs = np.stack([program.qubits[:, 0], partners])[:, partners != NONE].astype(np.int32)
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(program.qubit_count,) * 2)
    orders = np.arange(program.qubit_count), np.argsort(reverse_cuthill_mckee(graph.tocsr()))
    chains = [Chain(s, int(np.sum(2 * np.abs(s[pairs[0]] - s[pairs[1]]) - 1))) for s in orders]
    return min(chains, key=lambda chain: chain.splits)


def final_state(
    program: Program, chain: Chain, pattern: Pattern, max_bond: int
) -> tuple[Comb, float]:
    """The state before any measurement, and the weight that its splits dropped.

    A conditional gate becomes a controlled one, which gives the same statistics.
    """
    from quimb.tensor import MPS_computational_state

    state = MPS_computational_state("0" * program.qubit_count, dtype="complex128")
    canonical = {"cur_orthog": (0, 0)}
    sites = chain.sites.tolist()
    pending = [np.eye(2, dtype=complex) for _ in sites]  # single-qubit gates not yet applied
    errors = defaultdict(list)
    for gate, qubit, pauli in pattern.paulis:
        errors[gate].append((qubit, pauli))
    records = pattern.records(program.qubit_count)
    for gate, (qubit, partner) in enumerate(program.qubits.tolist()):
        control, wanted = program.conditions[gate].tolist()
        turn = np.exp(0.5j * program.angles[gate] * np.array([-1, 1]))
        if program.is_turn[gate]:
            pending[qubit] = program.matrices[gate] @ pending[qubit]
        elif partner == control == NONE:
            pending[qubit] = turn[:, None] * pending[qubit]
        else:
            other = max(partner, control)
            rows = (
                [turn, turn[::-1]]
                if control == NONE
                else [turn if read == wanted else np.ones(2) for read in records[control]]
            )
            matrix = np.concatenate(rows)[:, None] * np.kron(pending[other], pending[qubit])
            pending[other] = pending[qubit] = np.eye(2, dtype=complex)
            state.gate_with_auto_swap_(
                matrix,
                (sites[other], sites[qubit]),
                info=canonical,
                cutoff=CUTOFF,
                cutoff_mode="rsum2",
            )
            if state.max_bond() > max_bond:
                raise BondTooLargeError
        for struck, pauli in errors[gate]:
            pending[struck] = _PAULIS[pauli] @ pending[struck]
    found = Comb.from_quimb(state)
    order = tuple(np.argsort(sites).tolist())
    tooth = tuple(pending[q] @ tensor for q, tensor in zip(order, found.teeth[0], strict=True))
    comb = Comb(found.spine, (tooth,), (order,))
    return comb, max(1 - comb.norm() ** 2, 0.0)
