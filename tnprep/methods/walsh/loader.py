"""A Walsh series on a few leading qubits: its state, its figures and its circuit.

With f the series, the accepted amplitudes are sin(εf/2) exp(−iεf/2) (Zylberman and Debbasch, Eq.
7). The controlled exp(−iεf) is a multiplexed Rz on the ancilla times a diagonal on the data, which
takes a quarter of the gates of controlling each gate. A complex target's phase joins that diagonal.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.multiplexor import (
    add_terms,
    add_walsh_phases,
    count_terms,
    diagonal_terms,
    gray_terms,
    walsh_transform,
)
from tnprep.methods.protocol import Prediction
from tnprep.networks.network import SMALLEST_TOLERANCE
from tnprep.networks.svd import decompose
from tnprep.networks.tree.comb import Comb

SMALLEST_EPSILON = 1e-7  # of the largest one: its error is then below rounding
BISECTIONS = 14  # of the logarithm of that range, which leaves 0.1%


@dataclass(frozen=True, kw_only=True, eq=False)
class WalshLoader:
    """Flat arrays over the bits of `qubits`, for a target whose root mean square is 1.

    `modulus` and `phase` are Walsh coefficients. The modulus of a real target keeps its sign, and
    its phase is zero. `means` are the target's means on the cells that those bits tell apart.
    """

    qubits: tuple[int, ...]
    modulus: np.ndarray
    phase: np.ndarray
    means: np.ndarray
    terms: int | list[int]
    symmetric: bool

    @cached_property
    def largest_epsilon(self) -> float:
        """Beyond π / max|f| the sine turns back. Infinite if the series is zero."""
        peak = float(np.abs(self._tables[0]).max())
        return math.pi / peak if peak > SMALLEST_EPSILON else math.inf

    @cached_property
    def truncation(self) -> float:
        """The infidelity as ε goes to zero."""
        return self.figures(SMALLEST_EPSILON * self.largest_epsilon)[0]

    def figures(self, epsilon: float) -> tuple[float, float]:
        """The infidelity and the success probability."""
        state = self._accepted(epsilon)
        success = float(np.vdot(state, state).real) / len(state)
        overlap = abs(np.vdot(self.means, state)) / len(state)
        return (max(1 - overlap**2 / success, 0.0) if success else 1.0), success

    def epsilon_for(self, infidelity: float) -> float:
        """The largest ε, and so the best success probability, within an infidelity."""
        low, high = SMALLEST_EPSILON * self.largest_epsilon, self.largest_epsilon
        if self.figures(high)[0] <= infidelity:
            return high
        for _ in range(BISECTIONS):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if self.figures(middle)[0] <= infidelity else (low, middle)
        return low

    def gates(self, epsilon: float) -> int:
        walks = [gray_terms("z", epsilon * self.modulus), *diagonal_terms(self._diagonal(epsilon))]
        return sum(map(count_terms, walks))

    def circuit(self, epsilon: float, data_qubit_count: int) -> Circuit:
        """The data qubits, then the ancilla, which is accepted as 1."""
        ancilla = data_qubit_count
        circuit = Circuit(ancilla + 1)
        for qubit in range(ancilla + 1):
            circuit.H(qubit)
        add_terms(circuit, gray_terms("z", epsilon * self.modulus), self.qubits, ancilla)
        add_walsh_phases(circuit, self._diagonal(epsilon), self.qubits)
        return circuit.H(ancilla).add_phase(0.5)

    def prediction(self, epsilon: float, data_qubit_count: int) -> Prediction:
        """The table's MPS, with |+⟩ on each qubit that no term touches."""
        state = self._accepted(epsilon)
        state = state / np.linalg.norm(state)
        tensors = {}
        if self.qubits:
            core = decompose(state, [range(len(self.qubits))], SMALLEST_TOLERANCE)
            assert core is not None  # it gives up only at a bond limit
            tensors = dict(zip(self.qubits, core.to_mps().values(), strict=True))
        chain, bond = {}, 1
        for qubit in range(data_qubit_count):
            plus = np.stack([np.eye(bond)] * 2, axis=1) / math.sqrt(2)
            chain[qubit] = tensors.get(qubit, plus)
            bond = chain[qubit].shape[2]
        comb = Comb.from_mps(chain).scaled(1 if self.qubits else state.item())
        return Prediction(comb, self.figures(epsilon)[1])

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray]:
        return values_of(self.modulus), values_of(self.phase)

    def _accepted(self, epsilon: float) -> np.ndarray:
        modulus, phase = self._tables
        half = epsilon / 2 * modulus
        return np.sin(half) * np.exp(1j * (phase if self.symmetric else phase - half))

    def _diagonal(self, epsilon: float) -> np.ndarray:
        return self.phase if self.symmetric else self.phase - epsilon / 2 * self.modulus


def values_of(coefficients: np.ndarray) -> np.ndarray:
    """The table of a Walsh series."""
    return walsh_transform(coefficients) * len(coefficients)
