"""Importance sampling of the infidelity between a circuit and the function itself.

Points come from a mixture q of the circuit, a blurred circuit, bells that follow the function,
and the uniform distribution. A pilot run fixes q and the number of points, and is then discarded.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.circuits.native import NativeCircuit
from tnprep.clock import Clock
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.results.check.contraction import TooCostlyError
from tnprep.results.check.fidelity import Measurement, QubitRoles
from tnprep.results.check.terms import measure_on_terms
from tnprep.results.points import Points
from tnprep.results.sampling.amplitudes import SequentialState
from tnprep.results.sampling.guides import Bell, fitted_bell, peak_bells
from tnprep.targets.target import Target

CIRCUIT, BLURRED, UNIFORM = range(3)  # the bells follow
SHARES = (0.3, 0.45, 0.02)  # the bells take the rest, in equal parts
BLURRED_BITS = 2.0  # in each point, on average

WORK_LIMIT = 6e9  # amplitude updates: about 20 s. It is counted, so that a seed repeats the figure
WORK_PER_SECOND, VALUES_PER_POINT = 1e8, 3  # with the pilot run and the page
MOST_BITS = 2**27  # of all points together
MOST_POINTS, USUAL_POINTS, FEWEST_POINTS = 2**20, 2**16, 2**9
PILOT_POINTS = 2**13
BATCH_POINTS = 2**14
POINTS_PER_ERROR = 100  # an error ε may sit on a share ε of the points
# Relative standard errors: one that is good enough to report, and the least that is sought.
USUAL_PRECISION, BEST_PRECISION = 0.02, 0.004
ROOM = 4  # standard errors between the pilot's figure and the goal
# A part of the grid that no point fell on may hold this many points' worth of the error.
UNSEEN_POINTS = 2


@dataclass(frozen=True, eq=False)
class Sampled:
    """The figures, the points behind them, and ψ/√q there."""

    measured: Measurement
    points: Points
    state: np.ndarray
    log_norm: float  # of the function


def measure_by_sampling(
    state: SequentialState,
    roles: QubitRoles,
    target: Target,
    goal: float | None,
    seed: int,
    seconds: float = math.inf,
) -> Sampled:
    """On enough fresh points to hold the figure against the infidelity `goal`, if any.

    They are fewer, and the standard error larger, if they would take more than about `seconds`.

    Raises TooCostlyError if the circuit keeps too many qubits unfinished.
    """
    most = int(min(MOST_POINTS, WORK_LIMIT / state.work, MOST_BITS / roles.qubit_count))
    if most < FEWEST_POINTS or roles.postselect:
        raise TooCostlyError(
            f"The circuit cannot be checked: the target has no network, and sampling would hold "
            f"{state.schedule.width} qubits at once. Ask for fewer gates, or use another method."
        )
    clock = Clock(seconds)
    if seconds < math.inf:
        each = state.work / WORK_PER_SECOND + VALUES_PER_POINT * target.seconds_per_value
        most = int(min(most, max(seconds / each, 4 * FEWEST_POINTS)))
    box, rng = BlackBox(target), np.random.default_rng([seed, *b"check"])
    bells, count = peak_bells(box, rng), min(PILOT_POINTS, most // 4)
    pilot = _sample(state, roles, box, bells, count, rng)
    wanted, found = pilot.points.amplitudes, pilot.state
    missed = np.abs(wanted - np.vdot(found, wanted) / np.vdot(found, found) * found) ** 2
    indices = box.points(pilot.points.bits)
    bells += [fitted_bell(box, indices, w) for w in (np.abs(wanted) ** 2, missed) if w.any()]
    pace = Clock()
    needed = _points_needed(_sample(state, roles, box, bells, count, rng).measured, count, goal)
    timely = max(count * clock.seconds_left / (pace.elapsed + 1e-9), 4 * FEWEST_POINTS)
    return _sample(state, roles, box, bells, int(min(needed, most, timely)), rng)


def measure_on_points(wanted: np.ndarray, found: np.ndarray) -> Measurement:
    """From f/√q at unit norm and ψ/√q. The standard error is by the delta method."""
    length = np.linalg.norm(found)
    if length == 0:
        return Measurement(1.0, 0.0, 1.0)
    found = found / length
    overlap = complex(np.vdot(wanted, found))
    residuals = np.abs(found - overlap * wanted) ** 2
    infidelity = min(float(residuals.sum()), 1.0)
    influences = residuals - infidelity * np.abs(found) ** 2
    error = math.hypot(np.linalg.norm(influences), UNSEEN_POINTS / len(found))
    return Measurement(infidelity, cmath.phase(overlap), 1.0, error)


def state_at_points(
    circuit: NativeCircuit, roles: QubitRoles, points: Points, most: int | None = None
) -> Points:
    """ψ/√q at the first `most` of the stored draws, or for terms, the circuit's own terms."""
    if points.log_density is None:
        return measure_on_terms(circuit, roles, points)[1]
    bits, state = points.bits[:most], SequentialState.of(circuit)
    if roles.postselect or state.work * len(points.bits) > 2 * WORK_LIMIT:
        raise TooCostlyError("The circuit is too wide to simulate at the stored points.")
    logs = state.log_amplitudes(bits[:, np.argsort(roles.data)])
    return Points(bits, points.weighted(logs, slice(most)))


def _points_needed(pilot: Measurement, count: int, goal: float | None) -> int:
    infidelity, error = pilot.infidelity, USUAL_PRECISION * pilot.infidelity
    if goal is not None:
        room = abs(goal - infidelity) - 2 * pilot.infidelity_error
        error = max(min(error, room / ROOM), BEST_PRECISION * infidelity)
    scale = max(infidelity, goal or 0, POINTS_PER_ERROR / MOST_POINTS)
    spread = math.sqrt(max(pilot.infidelity_error**2 - (UNSEEN_POINTS / count) ** 2, 0))
    by_spread = count * (spread / max(error, UNSEEN_POINTS / MOST_POINTS)) ** 2
    return math.ceil(max(USUAL_POINTS, POINTS_PER_ERROR / scale, by_spread))


def _sample(
    state: SequentialState,
    roles: QubitRoles,
    box: BlackBox,
    bells: Sequence[Bell],
    count: int,
    rng: np.random.Generator,
) -> Sampled:
    shares = np.array([*SHARES, *[(1 - sum(SHARES)) / len(bells)] * len(bells)])
    blur, batches = min(BLURRED_BITS / roles.qubit_count, 0.5), []
    for start in range(0, count, BATCH_POINTS):
        sources = rng.choice(len(shares), min(BATCH_POINTS, count - start), p=shares)
        indices = box.uniform(len(sources), rng)
        for source, bell in enumerate(bells, len(SHARES)):
            indices[sources == source] = bell.draw(int(np.sum(sources == source)), rng)
        blurs = np.select([sources == CIRCUIT, sources == BLURRED], [0.0, blur], np.nan)
        read = state.read(box.bits(indices)[:, np.argsort(roles.data)], blurs, blur, rng)
        bits = read.bits[:, roles.data]
        indices = box.points(bits)
        logs = [2 * read.log_amplitudes.real, read.log_blurred]
        logs += [np.full(len(bits), -roles.qubit_count * math.log(2))]
        logs += [bell.log_density(indices) for bell in bells]
        density = np.logaddexp.reduce(np.array(logs) + np.log(shares)[:, None], axis=0)
        batches.append((bits, box(indices), read.log_amplitudes, density))
    bits, values, log_amplitudes, density = map(np.concatenate, zip(*batches, strict=True))
    with np.errstate(divide="ignore"):
        logs = np.log(np.abs(values)) - density / 2
    if (top := float(np.max(logs))) == -math.inf:
        raise TooCostlyError(
            f"The circuit cannot be checked: the target is zero at all {count} points that were "
            "drawn. Give hints: points where it is large."
        )
    wanted = np.exp(logs - top) * (
        np.exp(1j * np.angle(values)) if np.iscomplexobj(values) else np.sign(values)
    )
    length = float(np.linalg.norm(wanted))
    points = Points(bits, wanted / length, density)
    found = points.weighted(log_amplitudes, slice(None))
    # The circuit's norm is known to be 1, which takes most of the noise out of the function's.
    log_norm = top + math.log(length / np.linalg.norm(found))
    return Sampled(measure_on_points(points.amplitudes, found), points, found, log_norm)
