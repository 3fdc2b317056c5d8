"""Whether a state is sparse enough for `sparse`, and which of its values to keep."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from tnprep.networks.tree.comb import Comb
from tnprep.synthesis.aims import Aim, BudgetAim, ErrorAim
from tnprep.synthesis.sparse import expected_gates, sparse_circuit
from tnprep.synthesis.sweep import Synthesis

MOST_QUBITS = 22  # the values are found in a statevector
MOST_VALUES = 2048  # the time grows with the cube of their number
LEAST_BOND = 5  # a thinner network gives fewer gates by a sweep
_ROUNDING = 1e-21  # of the infidelity, for each gate
_SHRINKING = 0.95  # of the values, after a circuit came out over its budget


def few_values(
    comb: Comb, aim: Aim, expectation: float, checkpoint: Callable[[], None]
) -> Synthesis | None:
    """A circuit for the unit comb's largest values, if it promises to beat `aim.expectation`."""
    qubits = comb.qubit_count
    if qubits > MOST_QUBITS or comb.max_bond < LEAST_BOND:
        return None
    state = comb.to_dense().ravel()
    weights, most = np.abs(state) ** 2, min(MOST_VALUES, len(state) // 4)
    order = np.argpartition(-weights, most)
    places = order[:most][np.argsort(-weights[order[:most]], kind="stable")]
    # What is lost by keeping 0, 1, 2, … values.
    losses = np.cumsum(np.append(weights[places], weights[order[most:]].sum())[::-1])[::-1]

    def gates(count: int) -> int:
        return expected_gates(places[:count], qubits, is_complex=comb.is_complex)

    def build(count: int) -> Synthesis:
        kept = places[:count]
        ansatz = sparse_circuit(kept, state[kept], qubits, checkpoint)
        infidelity = float(losses[count]) + _ROUNDING * ansatz.gate_count
        return Synthesis(ansatz, infidelity, decomposed_gates=ansatz.gate_count)

    if isinstance(aim, ErrorAim):
        count = int(np.count_nonzero(losses > aim.infidelity))
        return build(count) if count <= most and gates(count) < expectation else None
    if not isinstance(aim, BudgetAim) or aim.noise is not None:
        return None
    needed = range(1, min(int(np.count_nonzero(losses > aim.price)), most) + 1)
    count = bisect_right(needed, aim.gates, key=gates)
    while count and losses[count] < expectation:
        if (circuit := build(count)).ansatz.gate_count <= aim.gates:
            return circuit
        count = int(_SHRINKING * count)
    return None
