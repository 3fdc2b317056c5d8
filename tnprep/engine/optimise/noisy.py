"""A circuit's fidelity under depolarising noise, estimated from one gradient pass, and its fit.

The pass gives the amplitude a of every single Pauli error, as a share of the noiseless overlap.
With the rate r for each Pauli, F ≈ F₀ ∏ (1 − r (3 − Σ|a|²)) over both qubits of every gate. What
this leaves out are pairs of errors that cancel or reinforce each other.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.contraction.comb_overlap import Contraction
from tnprep.engine.optimise.dense import Fit
from tnprep.engine.optimise.overlap import descend
from tnprep.engine.statevector.adjoint import Adjoint
from tnprep.engine.statevector.quadratic import ROUNDED_ANGLE
from tnprep.noise.model import FULL_ANGLE, NoiseModel, in_series
from tnprep.objective import infidelity_of


def under_noise(overlap: Contraction | Adjoint, ansatz: Ansatz, noise: NoiseModel) -> Fit:
    """The circuit with the estimate as its cost.

    Each qubit of a gate also gets the error of one single-qubit gate, and the memory error until
    its next gate. Before its first it is pure, so that two of the three errors harm it.
    """
    loss, exposures = _exposures(overlap, ansatz)
    rates = noise.pauli_rate(ansatz.angles)[:, None] + noise.single_qubit_pauli_rate
    waiting = noise.memory_pauli_rates(ansatz.qubit_count, ansatz.pairs)
    at_first, later = np.split(waiting, [ansatz.qubit_count])
    rates = in_series(rates, later.reshape(-1, 2))
    unharmed = float(np.prod(np.clip(1 - rates * exposures, 0, 1)) * np.prod(1 - 2 * at_first))
    return Fit(ansatz, infidelity_of(loss), math.exp(-loss) * (1 - unharmed))


def polish(
    overlap: Contraction | Adjoint,
    ansatz: Ansatz,
    noise: NoiseModel | None,
    *,
    iterations: int,
    should_stop: Callable[[], bool],
) -> tuple[Fit, float]:
    """As `descend`, for the estimate if there is noise. The work includes setting up `overlap`.

    The amplitudes of the errors stay as they were at first.
    """
    if noise is None:
        fit, work = descend(overlap, ansatz, iterations=iterations, should_stop=should_stop)
        return fit, work + overlap.setup_work
    rate_per_radian = float(noise.pauli_rate(FULL_ANGLE) - noise.pauli_rate(0.0)) / FULL_ANGLE
    weights = rate_per_radian * _exposures(overlap, ansatz)[1].sum(axis=1)
    priced = _PricedOverlap(overlap, ansatz, weights, overlap.work)
    fit, work = descend(priced, ansatz, iterations=iterations, should_stop=should_stop)
    return under_noise(overlap, fit.ansatz, noise), work + 2 * overlap.work + overlap.setup_work


def _exposures(overlap: Contraction | Adjoint, ansatz: Ansatz) -> tuple[float, Array]:
    """−log F₀, and 3 − Σ|a|² for each qubit of each gate, (gates, 2)."""
    loss, transitions = overlap.loss_and_transitions(ansatz.parameters)
    # The Paulis and the identity are an orthogonal basis, and the identity has the amplitude 1.
    return loss, np.clip(4 - 2 * (np.abs(transitions) ** 2).sum(axis=(2, 3)), 0, 3)


@dataclass(frozen=True)
class _PricedOverlap:
    """−log fidelity, plus each gate's weight times its angle."""

    overlap: Contraction | Adjoint
    ansatz: Ansatz
    weights: Array
    work: float

    def loss_and_gradient(self, x: Array) -> tuple[float, Array]:
        loss, gradient = self.overlap.loss_and_gradient(x)
        gates = self.ansatz.with_parameters(x).gates
        others = np.ones_like(gates)  # for each parameter, the other vector's squared length
        if self.ansatz.is_complex:
            others = np.repeat((gates.reshape(-1, 2, 3) ** 2).sum(axis=2)[:, ::-1], 3, axis=1)
        angles = np.sqrt((gates**2 * others)[:, :3].sum(axis=1) + ROUNDED_ANGLE**2)
        slopes = (self.weights / angles)[:, None] * others * gates
        gradient[self.ansatz.rotations.size :] += slopes.ravel()
        return loss + float(self.weights @ angles), gradient
