"""A post-selected method's circuit and figures, at sizes that are too slow for the full check."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tnprep.circuits.native import read_native
from tnprep.devices.lowering import lower
from tnprep.methods.analytic.series import given_bases, given_series
from tnprep.methods.analytic.states import predicted_infidelity
from tnprep.methods.protocol import Goal, Problem, Proposal
from tnprep.methods.registry import load_method, load_options
from tnprep.networks.build import build_network
from tnprep.networks.network import Network
from tnprep.networks.series.fit import series_comb
from tnprep.results.check.fidelity import QubitRoles, accepted_state
from tnprep.targets.target import Target

SIMULATED_WORK = 2**24  # two-qubit gates times amplitudes: a few seconds
NETWORK_TOLERANCE = 1e-20


@dataclass(frozen=True)
class Outcome:
    """Counts are those of the lowered circuit, and the other figures come from its series.

    `deviation` is the distance of the simulated state from that prediction, relative to its norm,
    or None if the circuit was not simulated.
    """

    proposal: Proposal
    qubits: int
    two_qubit_gates: int
    infidelity: float
    success_probability: float
    deviation: float | None

    def state(self) -> np.ndarray:
        """The flat unit-norm state of the data qubits."""
        assert self.proposal.prediction is not None
        return self.proposal.prediction.comb.to_dense()


def run(method: str, target: Target, goal: Goal | None = None, **options: object) -> Outcome:
    """Builds the circuit as a job would. Without a goal, the options must fix it."""
    problem = Problem(target, _network(target))
    settings = load_options(method).model_validate(options)
    proposal = load_method(method)(problem, goal or Goal(), settings, lambda update: None)
    lowered = lower(proposal.circuit)
    prediction = proposal.prediction
    assert prediction is not None
    deviation = None
    if max(lowered.n_2qb_gates(), 1) << lowered.n_qubits <= SIMULATED_WORK:
        layout = QubitRoles.of(proposal.data_qubits, proposal.postselect)
        state = accepted_state(read_native(lowered.to_dict()), layout)
        state = state / np.sqrt(prediction.success_probability)
        deviation = float(np.linalg.norm(state - prediction.comb.to_dense()))
    return Outcome(
        proposal,
        lowered.n_qubits,
        lowered.n_2qb_gates(),
        predicted_infidelity(problem, prediction.comb),
        prediction.success_probability,
        deviation,
    )


def _network(target: Target) -> Network:
    """A series of several variables needs no table."""
    if target.grid.variables == 1 or not given_bases(target):
        return build_network(target, tolerance=NETWORK_TOLERANCE)
    comb = series_comb(given_series(target))
    norm = comb.norm()
    return Network(comb.rounded(0), norm, float(np.log(norm)), 0.0, "given", "converged", 0)
