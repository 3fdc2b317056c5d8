"""A result's infidelity under a noise model, against its target in whatever form it is kept."""

from __future__ import annotations

from tnprep.circuits.native import NativeCircuit
from tnprep.noise.check import NoisyFigure, noisy_check
from tnprep.noise.model import NoiseModel
from tnprep.results.check.fidelity import Measurement, QubitRoles
from tnprep.results.sampling.amplitudes import SequentialState
from tnprep.results.sampling.noisy import noisy_by_sampling
from tnprep.results.store.contents import Contents


def measure_noisy(
    contents: Contents,
    model: NoiseModel,
    noiseless: Measurement | None = None,
    circuit: NativeCircuit | None = None,
) -> NoisyFigure:
    """The report's seed repeats the figure. The last two arguments replace what is stored."""
    report, circuit, points = contents.report, circuit or contents.native(), contents.points
    roles = QubitRoles.of(report.data_qubits, report.postselect)
    noiseless = noiseless or Measurement(
        report.infidelity, 0.0, report.success_probability, report.infidelity_error
    )
    if points is not None and points.log_density is not None:
        state = SequentialState.of(circuit)
        return noisy_by_sampling(state, model, points, roles, noiseless, report.seed)
    return noisy_check(
        circuit,
        model,
        contents.comb,
        data=roles.data,
        postselect=roles.postselect,
        amplitudes=contents.amplitudes,
        infidelity=noiseless.infidelity,
        success_probability=noiseless.success_probability,
        seed=report.seed,
    )
