"""The basis functions of one variable as powers of one unitary (Rosenkranz et al., Eq. 12).

Each qubit of the coefficient register controls one power. A series that has only even terms, or
none above some degree, gets no qubit and no power for the terms that it lacks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.amplification import DIAGONAL_QUBITS, add_reflection
from tnprep.circuits.fourier import add_controlled_phase
from tnprep.methods.analytic.coordinate import Coordinate, index_qubits
from tnprep.series.basis import Axis, Tooth
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev


@dataclass(frozen=True)
class Powers:
    """A slot of the register selects the frequency or degree `offset` + Σ bit · weight.

    `weights` has one entry per qubit, the most significant first.
    """

    basis: Fourier | Chebyshev
    axis: Axis
    offset: int
    weights: tuple[int, ...]

    @classmethod
    def covering(cls, basis: Fourier | Chebyshev, axis: Axis, terms: np.ndarray) -> Powers:
        """The shortest register for the rising frequencies or degrees `terms`."""
        first, span = int(terms[0]), int(terms[-1] - terms[0])
        stride = int(np.gcd.reduce(terms - first)) or 1
        weights = [stride << bit for bit in reversed(range((span // stride).bit_length()))]
        if weights and isinstance(basis, Chebyshev):  # each step of the walk costs gates
            weights[0] = span - sum(weights[1:])
        return cls(basis, axis, first, tuple(weights))

    @property
    def terms(self) -> np.ndarray:
        """The frequency or degree of each slot. Two slots may share one."""
        terms = np.array([self.offset])
        for weight in reversed(self.weights):
            terms = np.concatenate([terms, terms + weight])
        return terms

    @property
    def index_size(self) -> int:
        """The ancillas of the block encoding."""
        walks = isinstance(self.basis, Chebyshev) and self.terms[-1] > 0
        return index_qubits(self.axis.qubits) if walks else 0

    @property
    def needs_spare(self) -> bool:
        """Whether its reflections are much cheaper with one more qubit."""
        return self.index_size + bool(self.weights) > DIAGONAL_QUBITS

    def tooth(self, block: np.ndarray) -> Tooth:
        """The functions whose coefficients are given by slot, with the axes (function, slot)."""
        basis = replace(self.basis, degree=int(np.abs(self.terms).max()))
        gathered = np.zeros((basis.size, len(block)), block.dtype)
        np.add.at(gathered, self.terms + basis.size - basis.degree - 1, block.T)
        return basis.tooth(gathered.T, self.axis)

    def add_selection(
        self, circuit: Circuit, controls: Sequence[int], variable: Coordinate, spare: int | None
    ) -> None:
        """Multiply |+…+⟩ on the variable by the basis function that the controls select."""
        if isinstance(self.basis, Fourier):
            self._add_waves(circuit, controls, variable.data, self.basis.period)
        elif self.terms[-1] > 0:
            self._add_walk(circuit, controls, variable, spare)

    def two_qubit_gates(self) -> int:
        """The count of `add_selection`."""
        data, index = self.axis.qubits, self.index_size
        circuit = Circuit(data + index + len(self.weights) + 1)
        *qubits, spare = range(circuit.n_qubits)
        variable = Coordinate(tuple(qubits[:data]), tuple(qubits[data : data + index]))
        borrowed = spare if self.needs_spare else None
        self.add_selection(circuit, qubits[data + index :], variable, borrowed)
        return circuit.n_2qb_gates()

    def _add_waves(
        self, circuit: Circuit, controls: Sequence[int], data: Sequence[int], period: int
    ) -> None:
        """Eqs. 13 to 16. Fractions keep each angle exact on an axis of any length."""
        for place, qubit in enumerate(reversed(data)):
            unit = Fraction(2 << place, period * self.axis.steps)  # half-turns per frequency
            circuit.U1(float(self.offset * unit % 2), qubit)
            for control, weight in zip(controls, self.weights, strict=True):
                if angle := float(weight * unit % 2):
                    add_controlled_phase(circuit, angle, control, qubit)

    def _add_walk(
        self, circuit: Circuit, controls: Sequence[int], variable: Coordinate, spare: int | None
    ) -> None:
        """Eq. 24, where a step is the oracle and then the reflection about index 0.

        The oracle is its own inverse, so a pair of steps needs controls only on its reflections
        (Fig. 3). The last reflection is left out, as it does nothing to accepted shots.
        """
        oracle, reflection = Circuit(circuit.n_qubits), Circuit(circuit.n_qubits)
        variable.add_oracle(oracle)
        for control, steps in [(None, self.offset), *zip(controls, self.weights, strict=True)]:
            pattern = dict.fromkeys(variable.index, 0) | ({} if control is None else {control: 1})
            own = Circuit(circuit.n_qubits)
            add_reflection(own, pattern, spare)
            own = own.add_phase(1) if control is None else own.Z(control)
            for step in range(steps):
                circuit.append(reflection)
                if step == 0 and steps % 2 and control is not None:
                    variable.add_oracle(circuit, control)
                else:
                    circuit.append(oracle)
                reflection = own
        variable.add_frame(circuit)
