"""Which terms to keep for a goal, and which construction prepares them in fewer gates."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from tnprep.circuits.rotations import write_rotations
from tnprep.circuits.schmidt import schmidt_gates, write_state
from tnprep.clock import OutOfTime
from tnprep.engine.circuits.ansatz import Array
from tnprep.networks.given_terms import largest_terms
from tnprep.networks.tree.comb import Comb
from tnprep.objective import infidelity_of, log_loss
from tnprep.synthesis.pieces import Writer, X, join
from tnprep.synthesis.planning import MAX_GATES, BudgetPlanner, Planner, TolerancePlanner
from tnprep.synthesis.sparse import walks
from tnprep.synthesis.sparse.compression import Compression, Script
from tnprep.synthesis.sweep import Synthesis
from tnprep.targets.target import Terms
from tnprep.targets.terms import MAX_TERMS

MOST_GATES = 400_000  # enough for the most terms on 150 qubits
_ROUNDING = 1e-21  # of the infidelity, per gate
_CHEAP_WALKS = 1500  # gates; walks this short are always tried, as structure may shorten them
# Beyond, the check of a Schmidt decomposition takes minutes. Multiplexed rotations keep to one
# target, which is quick to follow, and add a few percent to the gates of the whole circuit.
_SCHMIDT_QUBITS = 11
_SPARE_PREFIXES = 2  # times the terms that could be afforded, for the search of a network
_GROWTH = 1.25  # of the terms, from one circuit that is tried under noise to the next
_CX = np.array([math.pi / 2])  # the angle of most gates here


@dataclass(frozen=True, eq=False)
class SparseCircuit:
    script: Script
    infidelity: float


def few_values(
    comb: Comb, planner: Planner, expectation: float, checkpoint: Callable[[], None]
) -> Synthesis | None:
    """A circuit for the canonical comb's largest terms, if it promises to beat `expectation`."""
    if isinstance(planner, BudgetPlanner):
        allowed = infidelity_of(expectation)
        gates = min(planner.gates, expectation / planner.price)
    else:
        assert isinstance(planner, TolerancePlanner)
        allowed, gates = planner.infidelity, min(expectation, MAX_GATES)
    # A term takes about a gate at the least, and a state that is a quarter full is not sparse.
    most = min(int(_SPARE_PREFIXES * gates) + 2, MAX_TERMS, 2**comb.qubit_count // 4)
    if not (found := largest_terms(comb, most, allowed)):
        return None
    if not (circuit := best_circuit(*found, planner, checkpoint, gates)):
        return None
    if isinstance(planner, BudgetPlanner) and circuit.infidelity >= allowed:
        return None
    qubits = comb.qubit_count
    circuit.script.write(writer := Writer(qubits))
    ansatz = join([(writer.piece(), np.arange(qubits))], qubits)
    return Synthesis(ansatz, circuit.infidelity, decomposed_gates=ansatz.gate_count)


def best_circuit(
    terms: Terms,
    lost: float,
    planner: Planner,
    checkpoint: Callable[[], None],
    most_gates: float = MOST_GATES,
) -> SparseCircuit | None:
    """The circuit for as many of the largest amplitudes as suit the goal, if within `most_gates`.

    With the weight `lost`, the terms make up a state of unit norm.
    """
    weights = np.abs(terms.values) ** 2
    order = np.argsort(-weights.astype(np.float32), kind="stable")  # noise breaks no tie
    losses = np.cumsum(np.append(weights[order], lost)[::-1])[::-1]  # of keeping 0, 1, 2, … terms
    most_gates = min(most_gates, getattr(planner, "gates", math.inf))
    built: list[SparseCircuit] = []

    @cache
    def fits(count: int) -> bool:
        kept = order[:count]
        if script := sparse_script(terms.bits[kept], terms.values[kept], checkpoint, most_gates):
            built.append(SparseCircuit(script, losses[count] + _ROUNDING * script.gate_count))
        return script is not None

    if isinstance(planner, TolerancePlanner):
        count = int(np.count_nonzero(losses > planner.infidelity))
        return built[0] if count <= len(order) and fits(max(count, 1)) else None
    assert isinstance(planner, BudgetPlanner)
    price = planner.noise.total(_CX) if planner.noise else planner.price
    needed = min(max(int(np.count_nonzero(losses > price)), 1), len(order))

    def cost(circuit: SparseCircuit) -> float:
        return log_loss(circuit.infidelity) + price * circuit.script.gate_count

    with suppress(OutOfTime):  # one term takes no step, so there is always a circuit
        low = count = 1
        while fits(count) and count < needed:
            if price * built[-1].script.gate_count > min(map(cost, built)):
                break
            growth = _GROWTH if planner.noise else 2
            low, count = count, min(math.ceil(growth * count), needed)
        if not fits(count):
            bisect_right(range(low + 1, count), False, key=lambda count: not fits(count))
    return min(built, key=cost, default=None)


def sparse_script(
    bits: Array, values: Array, checkpoint: Callable[[], None], most_gates: float = math.inf
) -> Script | None:
    """Prepares `values` on `bits` (terms, qubits) up to norm and phase, if within `most_gates`."""
    order = np.lexsort(bits.T[::-1])
    bits, values, script = bits[order], values[order], Script()
    varies = (bits != bits[0]).any(axis=0)
    for qubit in np.flatnonzero(bits[0] > varies).tolist():
        script.rotate(qubit, X, math.pi)
    if len(bits) == 1:
        return script
    bits, wires = bits[:, varies], np.flatnonzero(varies).tolist()
    best, compression = None, Compression(bits, values, wires)
    if compression.run(most_gates, checkpoint):
        best = _core(compression, wires, checkpoint)
        compression.undo.write(best, backwards=True)
    if _walks_may_beat(bits, values, max(best.gate_count if best else most_gates, _CHEAP_WALKS)):
        walks.write_walks(walked := Script(), bits, values, wires, checkpoint)
        best = walked if best is None or walked.gate_count < best.gate_count else best
    if best is None or best.gate_count > most_gates:
        return None
    best.write(script)
    return script


def _core(compression: Compression, wires: Sequence[int], checkpoint: Callable[[], None]) -> Script:
    """The gathered terms, by walks or as a dense state."""
    script, used, left = Script(), compression.columns.any(axis=1), compression.values != 0
    bits, values = compression.columns[used].T[left], compression.values[left]
    core = tuple(wires[qubit] for qubit in np.flatnonzero(used).tolist())
    if _walks_may_beat(bits, values, schmidt_gates(len(core)) + 1):
        walks.write_walks(script, bits, values, core, checkpoint)
    else:
        state = np.zeros((2,) * len(core), values.dtype)
        state[tuple(bits.T)] = values / np.linalg.norm(values)
        if len(core) <= _SCHMIDT_QUBITS:
            write_state(script, state.reshape(-1), core, checkpoint)
        else:
            write_rotations(script, state, core)
    return script


def _walks_may_beat(bits: Array, values: Array, gates: float) -> bool:
    expected = walks.expected_gates(bits, is_complex=np.iscomplexobj(values))
    return len(bits) <= walks.MOST_TERMS and expected < gates
