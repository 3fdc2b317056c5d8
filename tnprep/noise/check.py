"""The infidelity of any lowered circuit under a noise model, by the best affordable estimator."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from tnprep.circuits.native import NativeCircuit
from tnprep.networks.tree.comb import Comb
from tnprep.noise.circuit import acceptance, noisy_circuit
from tnprep.noise.diagram import close_network
from tnprep.noise.estimators import (
    WORK_LIMIT,
    WORK_PER_ENTRY,
    Case,
    NoisyFigure,
    by_bound,
    by_density,
    by_purification,
    by_trajectories,
)
from tnprep.noise.model import NoiseModel

DENSITY_QUBITS = 12  # 256 MB, and NumPy holds three at once
DENSITY_WORK = 5e9  # beyond this the purified network is quicker, where it applies
MOST_GATES = 30_000  # more leave no work for anything but that overhead
ACCEPTED_ERROR = 0.02  # share of the infidelity; a purified figure with more may be bettered


def noisy_check(
    circuit: NativeCircuit,
    model: NoiseModel,
    comb: Comb,
    *,
    data: Sequence[int],
    postselect: Mapping[int, int],
    infidelity: float,
    success_probability: float,
    amplitudes: np.ndarray | None = None,
    seed: int = 0,
) -> NoisyFigure:
    """The circuit's infidelity under `model`, against the unit-norm target.

    The target's qubit k is the circuit's qubit `data[k]`. `infidelity` and `success_probability`
    are the circuit's figures without noise. The tabulated `amplitudes`, if given, stand in for
    `comb` wherever a dense state is compared. Readout errors act on post-selection alone.
    """
    noisy = noisy_circuit(circuit, model)
    acceptances = {qubit: acceptance(model, bit) for qubit, bit in postselect.items()}
    hit = (1 - infidelity) * success_probability
    case = Case(
        noisy, comb, amplitudes, data, postselect, acceptances, hit, success_probability, seed
    )
    if not noisy.rates.any() and not case.readings()[1].any():
        return NoisyFigure(infidelity, 0.0, "the check without noise: no gate has an error")
    density_work = math.inf
    if circuit.qubit_count <= DENSITY_QUBITS:
        density_work = WORK_PER_ENTRY * 4**circuit.qubit_count * len(noisy.pairs)
    if density_work <= (WORK_LIMIT if postselect else DENSITY_WORK):
        return by_density(case)

    if len(noisy.pairs) > MOST_GATES:
        return by_bound(case)
    network = close_network(noisy, comb, data, postselect)
    if network is None:
        return by_bound(case)
    purified = None if postselect else by_purification(case, network)
    if purified and purified.error <= ACCEPTED_ERROR * purified.infidelity:
        return purified
    if density_work <= WORK_LIMIT:
        return by_density(case)
    figures = [purified, by_trajectories(case, network)]
    return min(filter(None, figures), key=lambda figure: figure.error, default=by_bound(case))
