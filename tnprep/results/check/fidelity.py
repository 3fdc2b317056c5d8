"""How near a circuit's state is to its target."""

from __future__ import annotations

import cmath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tnprep.circuits.native import NativeCircuit
from tnprep.results.check.contraction import NARROW_CONE, STATEVECTOR_QUBITS, WORK_LIMIT
from tnprep.results.check.diagram import (
    Operation,
    circuit_tensors,
    comb_bra,
    light_cone,
    operations,
    squared_norm_tensors,
)
from tnprep.results.check.statevector import contract, project, statevector

if TYPE_CHECKING:
    from tnprep.networks.tree.comb import Comb


@dataclass(frozen=True)
class QubitRoles:
    """The data qubits, most significant first, and the accepted bit of every other qubit."""

    data: tuple[int, ...]
    postselect: Mapping[int, int]

    @classmethod
    def of(cls, data_qubits: Sequence[Sequence[int]], postselect: Mapping[int, int]) -> QubitRoles:
        return cls(tuple(qubit for variable in data_qubits for qubit in variable), postselect)

    @property
    def qubit_count(self) -> int:
        return len(self.data) + len(self.postselect)

    def covers(self, qubit_count: int) -> bool:
        """Whether each of a circuit's qubits has exactly one role."""
        each_once = sorted([*self.data, *self.postselect]) == list(range(qubit_count))
        return each_once and set(self.postselect.values()) <= {0, 1}

    def accepted(self, state: np.ndarray) -> np.ndarray:
        """The flat, unnormalised state of the data qubits after post-selection."""
        ordered = state.reshape([2] * self.qubit_count).transpose([*self.postselect, *self.data])
        return ordered[tuple(self.postselect.values())].reshape(-1)


@dataclass(frozen=True)
class Measurement:
    """The figures of a check. `phase` is the argument of ⟨target|state⟩."""

    infidelity: float
    phase: float
    success_probability: float
    infidelity_error: float = 0.0  # one standard error, if the figures were sampled


def accepted_state(
    circuit: NativeCircuit, roles: QubitRoles, limit: float = WORK_LIMIT
) -> np.ndarray:
    """The flat, unnormalised state of few data qubits, with any number of ancillas."""
    gates = operations(circuit)
    if circuit.qubit_count <= STATEVECTOR_QUBITS:
        return roles.accepted(statevector(gates, circuit.qubit_count))
    state = project(gates, roles.qubit_count, roles.postselect, output=roles.data, limit=limit)
    return state.reshape(-1)


def measure_on_grid(state: np.ndarray, amplitudes: np.ndarray, roles: QubitRoles) -> Measurement:
    """Compare an accepted state with the flat target of unit norm.

    The infidelity is the weight of the part of the state that is orthogonal to the target.
    Unlike 1 − |overlap|², that keeps its digits when it is tiny.
    """
    weight = _weight(state)
    if weight == 0:
        return Measurement(1.0, 0.0, 0.0)
    overlap = complex(np.sum(amplitudes.conj() * state)) / _weight(amplitudes)
    infidelity = min(_weight(state - overlap * amplitudes) / weight, 1.0)
    success = min(weight, 1.0) if roles.postselect else 1.0
    return Measurement(infidelity, cmath.phase(overlap), success)


def measure_on_network(
    gates: Sequence[Operation], comb: Comb, roles: QubitRoles, limit: float = WORK_LIMIT
) -> Measurement:
    """Compare a circuit's state with the network by exact contraction."""
    success = min(_success(gates, roles, limit), 1.0) if roles.postselect else 1.0
    if success <= 0:
        return Measurement(1.0, 0.0, 0.0)
    bra = comb_bra(comb, roles.data)
    overlap = complex(project(gates, roles.qubit_count, roles.postselect, bra=bra, limit=limit))
    overlap /= comb.norm()
    return Measurement(max(1 - abs(overlap) ** 2 / success, 0.0), cmath.phase(overlap), success)


def _success(gates: Sequence[Operation], roles: QubitRoles, limit: float) -> float:
    """Only the ancillas' light cone matters, and a narrow one is run as a statevector."""
    cone = light_cone(gates, roles.postselect)
    reached = sorted({qubit for qubits, _ in cone for qubit in qubits}.union(roles.postselect))
    if len(reached) <= NARROW_CONE:
        local = [(tuple(map(reached.index, qubits)), matrix) for qubits, matrix in cone]
        bits = tuple(roles.postselect.get(qubit, slice(None)) for qubit in reached)
        return _weight(statevector(local, len(reached))[bits])
    ket = circuit_tensors(cone, roles.qubit_count, roles.postselect)
    return float(contract(squared_norm_tensors(ket), limit=limit).real)


def _weight(vector: np.ndarray) -> float:
    return float(np.sum(np.abs(vector) ** 2))
