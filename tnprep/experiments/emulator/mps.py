"""A program's matrix product state, for circuits that hold too many qubits at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tnprep.experiments.emulator.patterns import Pattern
from tnprep.networks.tree.comb import Comb
from tnprep.results.check.diagram import Operation
from tnprep.results.mps import simulate_mps
from tnprep.results.sampling.program import NONE, PAULIS, Program

# The weight that a split may drop as rounding noise. The total is measured and reported.
CUTOFF = 1e-13
# A split of bonds of size χ costs about as much as this many amplitude updates, a + bχ³.
SPLIT_OVERHEAD, SPLIT_CUBIC = 3e5, 20.0
MAX_BOND = 512  # a thousand tensors of this size would take 8 GB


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
    """The qubits in their own order, or in the reverse Cuthill–McKee order if that costs less."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    partners = np.maximum(program.partners, program.controls)
    pairs = np.stack([program.qubits[:, 0], partners])[:, partners != NONE].astype(np.int32)
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(program.qubit_count,) * 2)
    orders = np.arange(program.qubit_count), np.argsort(reverse_cuthill_mckee(graph.tocsr()))
    chains = [Chain(s, int(np.sum(2 * np.abs(s[pairs[0]] - s[pairs[1]]) - 1))) for s in orders]
    return min(chains, key=lambda chain: chain.splits)


def final_state(
    program: Program, chain: Chain, pattern: Pattern, max_bond: int
) -> tuple[Comb, float]:
    """The state before any measurement, and the weight that its splits dropped.

    Raises TooCostlyError if it needs a bond above `max_bond`. It is never cut down to fit.
    """
    gates, order = _operations(program, pattern), np.argsort(chain.sites).tolist()
    return simulate_mps(gates, order, cutoff=CUTOFF, max_bond=max_bond, truncate=False)


def _operations(program: Program, pattern: Pattern) -> Iterator[Operation]:
    """Gates and errors. A conditional gate becomes a controlled one, with the same statistics."""
    errors = defaultdict(list)
    for gate, qubit, pauli in pattern.paulis:
        errors[gate].append((qubit, pauli))
    records = pattern.records(program.qubit_count)
    for gate, (qubit, partner) in enumerate(program.qubits.tolist()):
        control, wanted = program.conditions[gate].tolist()
        rz = np.exp(0.5j * program.angles[gate] * np.array([-1, 1]))
        if program.is_turn[gate]:
            yield (qubit,), program.matrices[gate]
        elif partner != NONE:
            yield (partner, qubit), np.diag([*rz, *rz[::-1]])
        elif control != NONE:
            acts = records[control, :, None] == wanted
            yield (control, qubit), np.diag(np.where(acts, rz, 1).ravel())
        else:
            yield (qubit,), np.diag(rz)
        for struck, pauli in errors[gate]:
            yield (struck,), PAULIS[pauli]
