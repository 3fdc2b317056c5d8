"""What the noisy check is asked about, and the tensor network that stands for it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.networks.tree.comb import Comb
from tnprep.noise.circuit import NoisyCircuit
from tnprep.noise.diagram import Diagram
from tnprep.noise.plan import Plan, find_plan

ROUNDINGS = (1e-6, 1e-4)  # infidelities by which the target may be rounded, to narrow a network
NARROWING = 0.7  # of the entries or the multiplications, for a rounding to be worth its error
NARROW_ENTRIES = 5e5  # a network within this is not worth narrowing


@dataclass(frozen=True)
class Case:
    circuit: NoisyCircuit
    comb: Comb
    amplitudes: np.ndarray | None
    data: Sequence[int]
    postselect: Mapping[int, int]
    acceptances: Mapping[int, np.ndarray]
    ideal_hit: float  # |⟨target|accepted state⟩|² without noise
    ideal_weight: float
    seed: int

    def target(self) -> np.ndarray:
        return self.comb.to_dense() if self.amplitudes is None else self.amplitudes.ravel()

    def readings(self) -> tuple[np.ndarray, np.ndarray]:
        """For each ancilla, the probabilities that its right bit and its wrong bit pass."""
        rows = [self.acceptances[qubit][[bit, 1 - bit]] for qubit, bit in self.postselect.items()]
        right, wrong = np.reshape(rows, (-1, 2)).T
        return right, wrong

    @property
    def no_gate_fails(self) -> float:
        return float(np.prod(1 - 3 * self.circuit.rates))


@dataclass(frozen=True)
class Closed:
    """`rounding` is the infidelity between the target and the comb that closes the diagram.

    Runs without a fault are known exactly, so it moves the fidelity by at most its square root
    times the probability of a fault.
    """

    diagram: Diagram
    plan: Plan
    rounding: float


def close_network(case: Case) -> Closed | None:
    """The circuit closed by its post-selected bits, or else by the target. None if too wide."""

    def closed(comb: Comb, rounding: float) -> Closed | None:
        diagram = Diagram.of_circuit(len(case.circuit.starts), case.circuit.pairs)
        for qubit, bit in case.postselect.items():
            diagram.close_with_bit(qubit, bit)
        if not case.postselect:
            diagram.close_with_comb(comb, case.data)
        plan = find_plan(diagram)
        return Closed(diagram, plan, rounding) if plan else None

    best, bond = closed(case.comb, 0.0), case.comb.max_bond
    for rounding in () if case.postselect else ROUNDINGS:
        if best and best.plan.entries <= NARROW_ENTRIES:
            break
        comb = case.comb.rounded(rounding)
        other = closed(comb, rounding) if comb.max_bond < bond else None
        if other and (best is None or _is_narrower(other.plan, best.plan)):
            best, bond = other, comb.max_bond
    return best


def _is_narrower(new: Plan, old: Plan) -> bool:
    ratios = new.entries / old.entries, new.multiplications / old.multiplications
    return min(ratios) < NARROWING and max(ratios) <= 1
