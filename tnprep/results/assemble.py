"""From a method's proposal to a result: lower, check, fix the phase, fill the report."""

from __future__ import annotations

import json
import math
import platform
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import metadata

import numpy as np

from tnprep.circuits.native import read_native
from tnprep.clock import Clock, longest_seconds
from tnprep.devices.model import H2
from tnprep.errors import Doubt
from tnprep.methods.protocol import Goal, Problem, Proposal
from tnprep.noise.model import NoiseModel
from tnprep.reports.content import Preview
from tnprep.results.check.fallback import turned
from tnprep.results.check.fidelity import (
    QubitRoles,
)
from tnprep.results.check.placement import misplaced
from tnprep.results.check.unrouting import for_simulation
from tnprep.results.figures import with_figures
from tnprep.results.grading import Graded, grade
from tnprep.results.points import Points
from tnprep.results.present.preview import preview_from_points, preview_from_state
from tnprep.results.report import (
    FORMAT_VERSION,
    NETWORK_VERSION,
    Report,
    ReportedDevice,
    ReportedGoal,
    ReportedGrid,
    gates_per_accepted_shot,
    total_infidelity,
)
from tnprep.results.result import Result
from tnprep.results.store.contents import Contents, job_text
from tnprep.targets.expectations import tolerances

LIBRARIES = ("numpy", "scipy", "numba", "quimb", "cotengra", "pytket", "pytket-quantinuum")
DOUBTFUL_NETWORK = 0.01  # an error of this share of the infidelity can move that by a fifth
CHECK_SHARE = 0.4  # of the time in which a capped job should end; the saving needs the rest
UNSIMULATED = (
    "The circuit is too large to simulate, so its figures and pictures are those of its series. "
    "Nothing has confirmed that the circuit prepares that series."
)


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
    target, grid = problem.target, problem.target.grid
    data_qubits = tuple(tuple(map(int, variable)) for variable in proposal.data_qubits)
    postselect = {int(qubit): int(bit) for qubit, bit in sorted(proposal.postselect.items())}
    layout = QubitRoles.of(data_qubits, postselect)
    device = problem.device.holding(proposal.circuit.n_qubits)
    placed = problem.placed(proposal, goal)
    lowered = placed.circuit
    if tuple(map(len, data_qubits)) != grid.qubits or not layout.covers(lowered.n_qubits):
        raise ValueError(f"The qubits that method {method!r} names do not match its circuit.")
    device.check(lowered)
    serialised = device.in_own_gates(placed).to_dict()
    native = read_native(serialised, device.gate)
    reported_device = ReportedDevice.of(device)
    physical_qubits = tuple(map(int, placed.physical_qubits))
    for fault in misplaced(native, reported_device, physical_qubits):
        raise ValueError(f"The circuit of method {method!r} does not suit the device. {fault}")
    is_routed = proposal.physical_qubits is None and not device.is_unconstrained
    front = () if is_routed else proposal.front  # its counts are those before routing

    clock = Clock(CHECK_SHARE * (started + longest_seconds(goal.seconds) - time.monotonic()))
    graded = grade(for_simulation(native, reported_device), layout, problem, proposal, goal, clock)
    measured, network = graded.measured, graded.network
    serialised["phase"] = repr((native.written.phase - measured.phase) / math.pi % 2)

    budget = goal.max_two_qubit_gates
    reported_goal = ReportedGoal(
        infidelity=_finite(goal.infidelity),
        max_two_qubit_gates=None if budget is None else int(budget),
        effort=goal.effort,
        seconds=_finite(goal.seconds),
        noise=goal.noise.to_data() if goal.noise else None,
        minimise=goal.minimise,
        max_two_qubit_depth=goal.max_two_qubit_depth,
        expectations=tolerances(problem.expectations),
    )
    network_error = float(np.clip(np.nan_to_num(network.error, nan=1.0), 0, 1)) if network else 0.0
    total = total_infidelity(
        measured.infidelity, network_error, grid.total_qubits, measured.infidelity_error
    )
    report = Report(
        method=method,
        options=dict(proposal.options),
        met=reported_goal.is_met(total, native.two_qubit_gates, native.two_qubit_depth),
        stop_reason=proposal.stop_reason,
        infidelity=measured.infidelity,
        infidelity_error=measured.infidelity_error,
        network_error=network_error,
        checked_by=graded.checked_by,
        two_qubit_gates=native.two_qubit_gates,
        two_qubit_depth=native.two_qubit_depth,
        qubits=native.qubit_count,
        fits_h2=native.qubit_count <= H2.qubit_count,
        success_probability=measured.success_probability,
        gates_per_accepted_shot=gates_per_accepted_shot(
            native.two_qubit_gates, measured.success_probability
        ),
        norm=_finite(graded.norm) or None,
        log_norm=graded.log_norm,
        seconds=0.0,
        seed=int(goal.seed),
        target=target.description,
        encoding=target.encoding,
        goal=reported_goal,
        notices=(),
        grid=ReportedGrid(
            qubits=grid.qubits,
            domain=grid.domain,
            endpoint=grid.endpoint,
            spacing=grid.spacing,
            quantiles=grid.quantiles,
            names=target.names,
        ),
        data_qubits=data_qubits,
        postselect=postselect,
        front=tuple((int(n), float(error)) for n, error in front if math.isfinite(error)),
        versions=dict(_versions()),
        device=reported_device,
        physical_qubits=physical_qubits,
        has_points=not network,
    )
    report = replace(report, format_version=_format_version(report))
    notices = (*target.notices, *_about_the_check(graded, report), *proposal.notices)
    contents = Contents(
        json.dumps(serialised),
        _with_notices(report, notices),
        job_text(job),
        graded.comb,
        graded.amplitudes,
        graded.series and turned(graded.series, -measured.phase),
        graded.points,
    )
    contents = with_figures(contents, graded.state, problem.expectations)
    if goal.noise is not None:
        contents = _with_noise(contents, goal.noise)
    report = replace(contents.report, seconds=round(time.monotonic() - started, 3))
    return Result(replace(contents, report=report), _preview(graded, report), target.fit)


def _format_version(report: Report) -> int:
    """The oldest version whose readers understand all that the folder holds."""
    is_newer = (
        report.has_points
        or report.grid.spacing != "even"
        or report.goal.expectations
        or not report.device.is_unconstrained
        or report.goal.max_two_qubit_depth is not None
    )
    return FORMAT_VERSION if is_newer else NETWORK_VERSION


def _about_the_check(graded: Graded, report: Report) -> list[str]:
    """The network's notices, and a doubt wherever `infidelity` is not what it seems."""
    notices = list(graded.network.notices) if graded.network else []
    scale = max(report.infidelity, report.goal.infidelity or 0)
    if graded.amplitudes is None and report.network_error > DOUBTFUL_NETWORK * scale:
        notices = [*map(Doubt, notices)]
    if graded.series is not None:
        notices.append(Doubt(UNSIMULATED))
    return notices


def _with_noise(contents: Contents, model: NoiseModel) -> Contents:
    from tnprep.results.noisy import measure_noisy

    noisy = measure_noisy(contents, model)
    report = replace(
        contents.report,
        noisy_infidelity=noisy.infidelity,
        noisy_error=noisy.error,
        noisy_checked_by=noisy.checked_by,
    )
    return replace(contents, report=report)


def _with_notices(report: Report, notices: Sequence[str]) -> Report:
    if report.is_unconfirmed:
        unconfirmed = Doubt(
            f"The goal is not confirmed: sampling gives an infidelity of {report.infidelity:.3g} "
            f"± {report.infidelity_error:.2g}, which may lie on either side of it. Loosen the goal."
        )
        notices = [*notices, unconfirmed]
    warnings = [str(notice) for notice in notices if isinstance(notice, Doubt)]
    return replace(
        report,
        notices=tuple(dict.fromkeys(map(str, notices))),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _preview(graded: Graded, report: Report) -> Preview | None:
    """From the state that the check has found already, if it has."""
    if graded.state is None:
        return None
    if isinstance(graded.state, Points):
        assert graded.points is not None
        return preview_from_points(graded.points, graded.state, report)
    assert graded.amplitudes is not None
    aligned = graded.state * np.exp(-1j * graded.measured.phase)
    return preview_from_state(aligned, graded.amplitudes, report)


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


@cache
def _versions() -> dict[str, str]:
    versions = {"tnprep": "unknown", "python": platform.python_version()}
    for name in ("tnprep", *LIBRARIES):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
