"""The infidelity under noise against sampled points, by Pauli trajectories."""

from __future__ import annotations

import math

import numpy as np

from tnprep.noise.check import FEWEST_RUNS, STANDARD_ERRORS, NoisyFigure
from tnprep.noise.circuit import sample_faults
from tnprep.noise.model import NoiseModel
from tnprep.results.check.fidelity import Measurement, QubitRoles
from tnprep.results.points import Points
from tnprep.results.sampling.amplitudes import SequentialState

MOST_RUNS = 1000
POINTS_PER_RUN = 128  # their noise is then well below the spread between runs
WORK_LIMIT = 3e9  # amplitude updates
WORK_PER_STEP = 2000  # NumPy's overhead, in the same unit


def noisy_by_sampling(
    state: SequentialState,
    model: NoiseModel,
    points: Points,
    roles: QubitRoles,
    noiseless: Measurement,
    seed: int,
) -> NoisyFigure:
    """The runs without a fault are known already, so only the others are sampled."""
    rates, rng = state.program.fault_rates(model), np.random.default_rng(seed)
    if not rates.any():
        doubt = STANDARD_ERRORS * noiseless.infidelity_error
        return NoisyFigure(
            noiseless.infidelity, doubt, "the check without noise: no gate has an error"
        )
    work = POINTS_PER_RUN * state.work + WORK_PER_STEP * len(state.schedule.steps)
    runs = int(np.clip(WORK_LIMIT / work, FEWEST_RUNS, MOST_RUNS))
    hits, count, order = [], len(points.bits), np.argsort(roles.data)
    for faults in sample_faults(rates.ravel(), runs, rng):
        paulis = faults.reshape(rates.shape) * rng.integers(1, 4, rates.shape)
        rows = rng.integers(count, size=POINTS_PER_RUN)
        found = points.weighted(
            state.faulty_log_amplitudes(points.bits[rows][:, order], paulis), rows
        )
        terms = math.sqrt(count) * points.amplitudes[rows].conj() * found
        # Products of different points only: that estimates |overlap|² without bias.
        pairs = abs(terms.sum()) ** 2 - np.vdot(terms, terms).real
        hits.append(pairs / (POINTS_PER_RUN * (POINTS_PER_RUN - 1)))
    clean = float(np.prod(1 - rates))
    fidelity = clean * (1 - noiseless.infidelity) + (1 - clean) * np.mean(hits)
    spread = (1 - clean) * np.std(hits, ddof=1) / math.sqrt(runs)
    error = STANDARD_ERRORS * math.hypot(spread, clean * noiseless.infidelity_error)
    way = f"{runs} sampled runs with Pauli errors, on sampled points"
    return NoisyFigure(float(np.clip(1 - fidelity, 0, 1)), error, way)
