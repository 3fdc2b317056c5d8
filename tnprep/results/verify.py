"""Whether a saved report holds, by a second simulation of the saved circuit."""

from __future__ import annotations

import cmath
import json
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tnprep.circuits.native import NativeCircuit, NotNativeError, read_native
from tnprep.devices.export import RZZ, RZZ_BY_CX, to_qasm
from tnprep.devices.model import H2
from tnprep.errors import InputError
from tnprep.methods.analytic.refusals import MIN_SUCCESS
from tnprep.noise.model import NoiseModel
from tnprep.results.check.contraction import WORK_LIMIT, TooCostlyError
from tnprep.results.check.fallback import affordable_work, by_series, measure_series
from tnprep.results.check.fidelity import (
    Measurement,
    QubitRoles,
    measure_on_grid,
)
from tnprep.results.check.placement import misplaced
from tnprep.results.check.second_simulator import second_amplitudes, second_overlap, second_state
from tnprep.results.check.terms import ON_TERMS, measure_on_terms
from tnprep.results.check.unrouting import for_simulation
from tnprep.results.figures import wrong_figures
from tnprep.results.identity import other_target
from tnprep.results.noisy import measure_noisy
from tnprep.results.points import Points
from tnprep.results.report import Report, gates_per_accepted_shot, total_infidelity
from tnprep.results.sampling.estimate import measure_on_points, state_at_points
from tnprep.results.store import folder as files
from tnprep.results.store.contents import Contents
from tnprep.results.store.loading import opened, read_contents, reading
from tnprep.targets.target import Target

# Two simulators agree on a state to about this distance, and so on an infidelity I measured on
# the grid to about 2·√I times it.
STATE_ROUNDING = 1e-11
# A contraction gives 1 − |overlap|², whose rounding does not shrink with it. This is for each
# gate and each qubit.
CONTRACTION_ROUNDING = 1e-15
PHASE_TOLERANCE = 1e-7
PROBABILITY_TOLERANCE = 1e-7  # relative
# An overlap whose square is below this has no phase to speak of.
ORTHOGONAL = 1e-12
# A seed repeats a noisy figure to rounding, and a truncated one to this share of its own error.
NOISY_ROUNDING = 1e-8
REPEATABLE_SHARE = 0.1
SECOND_POINTS = 256  # a fault in a simulator would show at nearly every point


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The infidelity found now, the reported one, and each way in which the report is wrong.

    `simulated` is false where the circuit is too large to simulate. The figure is then that of the
    stored series, and nothing shows that the circuit prepares it.
    """

    infidelity: float
    reported: float
    problems: tuple[str, ...]
    checked_by: str
    simulated: bool = True

    @property
    def holds(self) -> bool:
        return not self.problems


def verify(folder: str | os.PathLike[str], *, target: Target | None = None) -> Verification:
    """Simulate the saved circuit with tensorcircuit-ng, and compare with the saved report.

    Nothing in the folder is run. Give the `target` to confirm that the stored values are its own.
    The answer has `holds`, a list of `problems`, the `infidelity` found now, the `reported` one,
    and `simulated`, which is false for a circuit that is too large to simulate.
    """
    with opened(folder) as path:
        contents = read_contents(path)
        with reading(path, files.CIRCUIT):
            circuit, problems = _read_circuit(contents.circuit_json, contents.report.device.gate)
        with reading(path, files.QASM) as qasm_path:
            qasm = qasm_path.read_text(encoding="utf-8-sig")
    report = contents.report
    roles = QubitRoles.of(report.data_qubits, report.postselect)
    simple = for_simulation(circuit, report.device)
    if contents.points is None:
        measured, checked_by, simulated = _measure(contents, simple, roles)
    else:
        measured, checked_by, disputes = _measure_at_points(contents.points, simple, roles)
        problems, simulated = problems + disputes, True
    if target is not None:
        problems += other_target(contents, target)
    problems += _wrong_counts(report, circuit)
    problems += misplaced(circuit, report.device, report.physical_qubits)
    problems += _wrong_figures(report, circuit, measured, _rounding(contents, circuit, measured))
    if not problems or report.expectations:  # a changed circuit is named once
        problems += wrong_figures(contents)
    problems += _wrong_noise(contents, circuit, measured)
    if not simulated and report.checked_by != checked_by:
        problems.append(f"checked_by is reported as {report.checked_by!r}, but is {checked_by!r}.")
    if _statements(qasm) != _statements(to_qasm(circuit)):
        problems.append(f"{files.QASM} is not the circuit in {files.CIRCUIT}.")
    return Verification(
        infidelity=measured.infidelity,
        reported=report.infidelity,
        problems=tuple(problems),
        checked_by=checked_by,
        simulated=simulated,
    )


def _measure(
    contents: Contents, circuit: NativeCircuit, roles: QubitRoles
) -> tuple[Measurement, str, bool]:
    """The figures, how they were found, and whether that was from the circuit itself."""
    comb, amplitudes, series = contents.comb, contents.amplitudes, contents.series
    assert comb is not None
    try:
        limit = WORK_LIMIT if series is None else affordable_work(circuit)
        if amplitudes is None:
            overlap, weight = second_overlap(circuit, comb, roles.data, roles.postselect, limit)
            success = min(weight, 1.0)
            infidelity = max(1 - abs(overlap) ** 2 / success, 0.0) if success else 1.0
            measured = Measurement(infidelity, cmath.phase(overlap), success)
            return measured, "tensorcircuit-ng tensors contracted with the target network", True
        state = second_state(circuit, roles.data, roles.postselect, limit)
        measured = measure_on_grid(state, amplitudes, roles)
        return measured, "tensorcircuit-ng statevector against the function on the whole grid", True
    except TooCostlyError:
        if series is None:
            raise
    return measure_series(series, comb, amplitudes, roles), by_series(amplitudes), False


def _measure_at_points(
    points: Points, circuit: NativeCircuit, roles: QubitRoles
) -> tuple[Measurement, str, list[str]]:
    """The first simulator gives the figures again, and the second must agree on some points."""
    if points.log_density is None:
        return measure_on_terms(circuit, roles, points)[0], f"the same {ON_TERMS}", []
    bits, state = points.bits, state_at_points(circuit, roles, points).amplitudes
    rows, disputes = slice(SECOND_POINTS), []
    logs = second_amplitudes(circuit, bits[rows][:, np.argsort(roles.data)], WORK_LIMIT)
    second, first = points.weighted(logs, rows), state[rows]
    if not np.linalg.norm(second - first) <= PROBABILITY_TOLERANCE * np.linalg.norm(first):
        disputes.append("The two simulators disagree on the circuit's amplitudes.")
    way = f"{len(bits):,} stored points, {len(first)} of them again by tensorcircuit-ng tensors"
    return measure_on_points(points.amplitudes, state), way, disputes


def _rounding(contents: Contents, circuit: NativeCircuit, measured: Measurement) -> float:
    """How far two honest infidelities may differ. Post-selection magnifies a state's rounding."""
    gain = 1 / math.sqrt(max(measured.success_probability, MIN_SUCCESS))
    of_gates = CONTRACTION_ROUNDING * (len(circuit.gates) + circuit.qubit_count)
    if contents.amplitudes is None:
        return gain * of_gates
    distance = gain * max(STATE_ROUNDING, of_gates)
    return distance * (2 * math.sqrt(measured.infidelity) + distance)


def _read_circuit(text: str, gate: str) -> tuple[NativeCircuit, list[str]]:
    """A circuit that is not native is a problem, but its state can still be measured."""
    serialised = json.loads(text)
    try:
        return read_native(serialised, gate), []
    except NotNativeError as error:
        from pytket.circuit import Circuit

        from tnprep.devices.lowering import lower

        lowered = lower(Circuit.from_dict(serialised))
        return read_native(lowered.to_dict()), [f"{files.CIRCUIT} is not lowered: {error}."]


def _wrong_counts(report: Report, circuit: NativeCircuit) -> Iterator[str]:
    found = {
        "qubits": circuit.qubit_count,
        "two_qubit_gates": circuit.two_qubit_gates,
        "two_qubit_depth": circuit.two_qubit_depth,
        "fits_h2": circuit.qubit_count <= H2.qubit_count,
    }
    for name, value in found.items():
        if getattr(report, name) != value:
            yield f"{name} is reported as {getattr(report, name)}, but is {value}."


def _wrong_figures(
    report: Report, circuit: NativeCircuit, measured: Measurement, rounding: float
) -> Iterator[str]:
    agrees = abs(measured.infidelity - report.infidelity) <= rounding
    if not agrees:
        reported, found = report.infidelity, measured.infidelity
        yield f"infidelity is reported as {reported:.9g}, but is {found:.9g}."
    reported, found = report.infidelity_error, measured.infidelity_error
    if agrees and not math.isclose(reported, found, rel_tol=PROBABILITY_TOLERANCE):
        yield f"infidelity_error is reported as {reported:.3g}, but is {found:.3g}."
    reported, found = report.success_probability, measured.success_probability
    if not math.isclose(reported, found, rel_tol=PROBABILITY_TOLERANCE, abs_tol=STATE_ROUNDING**2):
        yield f"success_probability is reported as {reported:.9g}, but is {found:.9g}."
    elif report.two_qubit_gates == circuit.two_qubit_gates:  # or the cause is named already
        stated = report.gates_per_accepted_shot
        spent = gates_per_accepted_shot(report.two_qubit_gates, reported)
        if not math.isclose(stated or 0, spent or 0):
            yield f"gates_per_accepted_shot is reported as {stated}, but is {spent}."
    if 1 - measured.infidelity > ORTHOGONAL and abs(measured.phase) > PHASE_TOLERANCE:
        yield f"The overlap with the target is not positive: its phase is {measured.phase:.3g} rad."
    # Where the figures agree the reported one decides, so that rounding cannot tip the goal.
    infidelity = report.infidelity if agrees else measured.infidelity
    qubits = sum(report.grid.qubits)
    total = total_infidelity(infidelity, report.network_error, qubits, measured.infidelity_error)
    holds = report.goal.is_met(total, circuit.two_qubit_gates, circuit.two_qubit_depth)
    if (holds and report.keeps_expectations) != report.met:
        said, truth = ("met", "missed") if report.met else ("missed", "met")
        yield f"The goal is reported as {said}, but is {truth}."


def _wrong_noise(
    contents: Contents, circuit: NativeCircuit, measured: Measurement
) -> Iterator[str]:
    """The noisy figure is found again in the same way, as one noisy simulator grades."""
    report = contents.report
    reported = report.noisy_infidelity
    if report.goal.noise is None:
        if reported is not None:
            yield "noisy_infidelity is reported, but no noise model is."
        return
    try:
        model = NoiseModel.from_data(report.goal.noise)
    except InputError as error:
        yield f"The reported noise model is not valid: {error}"
        return
    found = measure_noisy(contents, model, measured, circuit)
    slack = NOISY_ROUNDING + REPEATABLE_SHARE * found.error
    if reported is None or abs(found.infidelity - reported) > slack:
        yield f"noisy_infidelity is reported as {reported}, but is {found.infidelity:.9g}."
    if report.noisy_error is None or report.noisy_error < found.error - slack:
        yield f"noisy_error is reported as {report.noisy_error}, but is {found.error:.3g}."


def _statements(qasm: str) -> str:
    """The text without its comments and layout."""
    return " ".join(re.sub(r"//.*", "", qasm).split()).replace(RZZ_BY_CX, RZZ)
