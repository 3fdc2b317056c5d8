"""A real sparse Walsh series whose terms lie on any qubits (Zylberman and Debbasch, Theorem 5).

Its terms are the large amplitudes of the target's network after a Hadamard gate on every qubit.
The series depends only on a few parities of the bits, so it is tabulated over those.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.writer import CircuitWriter
from tnprep.methods.protocol import Prediction
from tnprep.methods.walsh.loader import WalshLoader, values_of
from tnprep.networks.given_terms import largest_terms
from tnprep.networks.tree.comb import Comb

MOST_TERMS = 1024
MOST_PARITIES = 18  # of more independent ones, as many points as these have are drawn at random
SAMPLING_MARGIN = 1.05  # on an infidelity that is estimated from those points
COMPLETE = 1e-10  # the weight that the terms may leave out if the goal names none
BEYOND = 1e-3  # of that weight or the goal: what the leading qubits must miss for this to serve
_ROUNDING = 1e-13  # of a coefficient
_HADAMARD = np.array([[1, 1], [1, -1]]) / math.sqrt(2)


@dataclass(frozen=True, eq=False)
class ScatteredSeries:
    """Σ_j coefficients[j] (−1)^(masks[j] · bits), at a mean square of 1, largest terms first."""

    masks: np.ndarray  # (terms, qubits)
    coefficients: np.ndarray

    @staticmethod
    def of(comb: Comb, leading: Sequence[int], tolerance: float) -> ScatteredSeries | None:
        """The series of a real network, if it is short and needs more than the leading qubits."""
        if comb.qubit_count == len(leading):
            return None
        allowed, spectrum = tolerance or COMPLETE, comb.transformed([_HADAMARD] * comb.qubit_count)
        if not (found := largest_terms(spectrum.normalised(), MOST_TERMS, allowed)):
            return None
        masks, values = found[0].bits, found[0].values
        if np.iscomplexobj(values):
            values = values * abs(values[0]) / values[0]
        beyond = np.delete(masks, leading, axis=1).any(axis=1)
        missed = np.sum(np.abs(values[beyond]) ** 2)
        if np.abs(values.imag).max() > _ROUNDING or missed <= BEYOND * allowed:
            return None
        kept = np.abs(values) > _ROUNDING
        return ScatteredSeries(masks[kept], values.real[kept])

    def loader(self, count: int, symmetric: bool) -> ScatteredLoader:
        """The loader of the `count` largest terms."""
        # The terms left out are orthogonal to the series, but not to its sine.
        whole = self._table(len(self.coefficients))
        return ScatteredLoader(
            qubits=(),
            modulus=self.coefficients[:count],
            phase=np.zeros(1),
            means=whole * np.linalg.norm(self.coefficients) / np.sqrt(np.mean(whole**2)),
            terms=min(count, len(self.coefficients)),
            symmetric=symmetric,
            masks=self.masks[:count],
            table=self._table(count),
            margin=SAMPLING_MARGIN if self._folded[1] > MOST_PARITIES else 1.0,
        )

    def _table(self, count: int) -> np.ndarray:
        folded, parities = self._folded
        size = 2 ** min(parities, MOST_PARITIES)
        coefficients = np.bincount(folded[:count], self.coefficients[:count], size)
        return values_of(coefficients)

    @cached_property
    def _folded(self) -> tuple[np.ndarray, int]:
        """Each mask as a mask of independent parities, and the number of those.

        Past `MOST_PARITIES`, a new parity is given a random sum of the others. That restricts the
        series to a random subspace of the points, on which its figures are estimates.
        """
        rng, folded = np.random.default_rng(0), []
        basis: list[tuple[int, int]] = []
        for packed in np.packbits(self.masks, axis=1):
            mask, image = int.from_bytes(packed.tobytes()), 0
            for other, other_image in basis:
                if mask ^ other < mask:
                    mask, image = mask ^ other, image ^ other_image
            if mask:
                is_exact = len(basis) < MOST_PARITIES
                new = 1 << len(basis) if is_exact else int(rng.integers(1, 2**MOST_PARITIES))
                basis.append((mask, new))
                image ^= new
            folded.append(image)
        return np.array(folded), len(basis)


@dataclass(frozen=True, kw_only=True, eq=False)
class ScatteredLoader(WalshLoader):
    """`modulus` has a coefficient for each of `masks`. `table` is their sum where `means` are."""

    masks: np.ndarray
    table: np.ndarray
    margin: float

    def gates(self, epsilon: float) -> int:
        return sum(len(added) + (term is not None) for _, added, term in self._steps())

    def circuit(self, epsilon: float, data_qubit_count: int) -> Circuit:
        """A term on k qubits takes at most 2k − 1 gates: its parity is gathered on its last."""
        ancilla = data_qubit_count
        writer = CircuitWriter(circuit := Circuit(ancilla + 1))
        for qubit in range(ancilla + 1):
            circuit.H(qubit)
        shift = 0.0 if self.symmetric else epsilon
        for constant in self.modulus[~self.masks.any(axis=1)]:
            writer.rotate(ancilla, "z", epsilon * constant)
            writer.add_phase(-shift * constant / 2)
        for last, added, term in self._steps():
            for control in added:
                writer.controlled(control, last, "x")
            if term is not None:
                writer.entangle((last, ancilla), "z", "z", epsilon * self.modulus[term])
                writer.rotate(last, "z", shift * self.modulus[term])
        return circuit.H(ancilla).add_phase(0.5)

    def figures(self, epsilon: float) -> tuple[float, float]:
        infidelity, success = super().figures(epsilon)
        return min(self.margin * infidelity, 1.0), success

    def prediction(self, epsilon: float, data_qubit_count: int) -> Prediction:
        """Only its success probability holds. The state is far more entangled than the circuit."""
        plus = np.full((1, 2, 1), math.sqrt(0.5))
        uniform = Comb.from_mps(dict.fromkeys(range(data_qubit_count), plus))
        return Prediction(uniform, self.figures(epsilon)[1])

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray]:
        return self.table, self.phase

    def _steps(self) -> Iterator[tuple[int, list[int], int | None]]:
        """A qubit, the qubits to add to it, and the term whose parity it then holds, if any."""
        ends: dict[int, list[int]] = {}
        for term in np.lexsort(self.masks.T).tolist():
            if self.masks[term].any():
                ends.setdefault(int(np.flatnonzero(self.masks[term])[-1]), []).append(term)
        for last, terms in ends.items():
            held = np.zeros(last, np.uint8)
            for term in terms:
                yield last, np.flatnonzero(held ^ self.masks[term, :last]).tolist(), term
                held = self.masks[term, :last]
            yield last, np.flatnonzero(held).tolist(), None
