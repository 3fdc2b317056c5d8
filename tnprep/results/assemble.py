"""From a method's proposal to a result: lower, check, fix the phase, fill the report."""

from __future__ import annotations

import json
import math
import platform
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata

import numpy as np

from tnprep.circuits.native import NativeCircuit, read_native
from tnprep.errors import Doubt
from tnprep.methods.protocol import Goal, Prediction, Problem, Proposal
from tnprep.networks.tree.comb import Comb
from tnprep.results.check.contraction import WORK_LIMIT, TooCostlyError
from tnprep.results.check.diagram import operations
from tnprep.results.check.fallback import affordable_work, by_series, measure_series, turned
from tnprep.results.check.fidelity import (
    Measurement,
    QubitRoles,
    accepted_state,
    measure_noisy,
    measure_on_grid,
    measure_on_network,
)
from tnprep.results.present.preview import preview_from_state
from tnprep.results.report import (
    WHOLE_GRID_QUBITS,
    Report,
    ReportedGoal,
    ReportedGrid,
    gates_per_accepted_shot,
    total_infidelity,
)
from tnprep.results.result import Result
from tnprep.results.store.contents import Contents, job_text

LIBRARIES = ("numpy", "scipy", "numba", "quimb", "cotengra", "pytket", "pytket-quantinuum")
ON_GRID = "statevector against the function on the whole grid"
ON_NETWORK = "exact contraction against the target network"


def assemble(
    problem: Problem,
    proposal: Proposal,
    goal: Goal,
    *,
    method: str,
    started: float,
    job: Mapping[str, object],
) -> Result:
    """Check a proposal against the user's own goal. `started` is a `time.monotonic()` reading."""
    target, network, grid = problem.target, problem.network, problem.target.grid
    data_qubits = tuple(tuple(map(int, variable)) for variable in proposal.data_qubits)
    postselect = {int(qubit): int(bit) for qubit, bit in sorted(proposal.postselect.items())}
    layout = QubitRoles.of(data_qubits, postselect)
    lowered = problem.device.lower(proposal.circuit)
    if tuple(map(len, data_qubits)) != grid.qubits or not layout.covers(lowered.n_qubits):
        raise ValueError(f"The qubits that method {method!r} names do not match its circuit.")
    fits_h2 = problem.device.check(lowered)
    serialised = lowered.to_dict()
    native = read_native(serialised)

    amplitudes = None
    if grid.total_qubits <= WHOLE_GRID_QUBITS:
        amplitudes, norm, log_norm = _normalised(target.tabulate().reshape(-1))
    else:
        norm, log_norm = float(network.norm), float(network.log_norm)
    checked = _check(native, layout, network.comb, amplitudes, proposal.prediction)
    measured, state = checked.measured, checked.state
    serialised["phase"] = repr((native.phase - measured.phase) / math.pi % 2)

    budget = goal.max_two_qubit_gates
    reported_goal = ReportedGoal(
        infidelity=_finite(goal.infidelity),
        max_two_qubit_gates=None if budget is None else int(budget),
        effort=goal.effort,
        seconds=_finite(goal.seconds),
        noise=goal.noise.to_data() if goal.noise else None,
    )
    noisy = None
    if goal.noise is not None:
        noisy = measure_noisy(
            native, goal.noise, network.comb, amplitudes, layout, measured, goal.seed
        )
    network_error = float(np.clip(np.nan_to_num(network.error, nan=1.0), 0, 1))
    total = total_infidelity(measured.infidelity, network_error, grid.total_qubits)
    notices = dict.fromkeys((*target.notices, *network.notices, *proposal.notices))
    report = Report(
        method=method,
        options=dict(proposal.options),
        met=reported_goal.is_met(total, native.two_qubit_gates),
        stop_reason=proposal.stop_reason,
        infidelity=measured.infidelity,
        network_error=network_error,
        checked_by=checked.checked_by,
        two_qubit_gates=native.two_qubit_gates,
        two_qubit_depth=native.two_qubit_depth,
        qubits=native.qubit_count,
        fits_h2=fits_h2,
        success_probability=measured.success_probability,
        gates_per_accepted_shot=gates_per_accepted_shot(
            native.two_qubit_gates, measured.success_probability
        ),
        noisy_infidelity=noisy.infidelity if noisy else None,
        noisy_error=noisy.error if noisy else None,
        noisy_checked_by=noisy.checked_by if noisy else None,
        norm=_finite(norm) or None,
        log_norm=log_norm,
        seconds=round(time.monotonic() - started, 3),
        seed=int(goal.seed),
        target=target.description,
        encoding=target.encoding,
        goal=reported_goal,
        notices=tuple(map(str, notices)),
        warnings=tuple(str(notice) for notice in notices if isinstance(notice, Doubt)),
        grid=ReportedGrid(qubits=grid.qubits, domain=grid.domain, endpoint=grid.endpoint),
        data_qubits=data_qubits,
        postselect=postselect,
        front=tuple((int(n), float(error)) for n, error in proposal.front if math.isfinite(error)),
        versions=dict(_versions()),
    )
    series = checked.series and turned(checked.series, -measured.phase)
    contents = Contents(
        json.dumps(serialised), report, job_text(job), network.comb, amplitudes, series
    )
    if state is None or amplitudes is None:
        return Result(contents)
    aligned = state * np.exp(-1j * measured.phase)
    return Result(contents, preview_from_state(aligned, amplitudes, report))


@dataclass(frozen=True)
class _Checked:
    measured: Measurement
    checked_by: str
    state: np.ndarray | None = None
    series: Prediction | None = None


def _check(
    circuit: NativeCircuit,
    layout: QubitRoles,
    comb: Comb,
    amplitudes: np.ndarray | None,
    series: Prediction | None,
) -> _Checked:
    """Simulate the circuit. Only if that costs too much, and there is a series, measure that."""
    try:
        limit = WORK_LIMIT if series is None else affordable_work(circuit)
        if amplitudes is None:
            return _Checked(
                measure_on_network(operations(circuit), comb, layout, limit), ON_NETWORK
            )
        state = accepted_state(circuit, layout, limit)
        return _Checked(measure_on_grid(state, amplitudes, layout), ON_GRID, state)
    except TooCostlyError:
        if series is None:
            raise
    return _Checked(
        measure_series(series, comb, amplitudes, layout), by_series(amplitudes), series=series
    )


def _normalised(values: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The values at unit norm, their norm and its logarithm, at any scale that floats can hold."""
    scale = float(max(np.abs(values.real).max(), np.abs(values.imag).max()))
    # Part by part, because complex division overflows for a subnormal divisor.
    scaled = (np.ascontiguousarray(values).view(np.float64) / scale).view(values.dtype)
    length = math.sqrt(np.sum(np.abs(scaled) ** 2))
    return scaled / length, scale * length, math.log(scale) + math.log(length)


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


@cache
def _versions() -> dict[str, str]:
    versions = {"tnprep": "unknown", "python": platform.python_version()}
    for name in ("tnprep", *LIBRARIES):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
