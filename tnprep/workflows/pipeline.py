"""Target, network, method, check: the steps behind every way to prepare a state.

The user's error and time are shared between the network and the circuit.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from tnprep.clock import holding_interrupt
from tnprep.devices.description import device_of, resolved_table
from tnprep.errors import Doubt, ResultWarning
from tnprep.methods.protocol import Goal, Problem, Progress, ProgressCallback, Proposal, callback
from tnprep.methods.registry import load_method, needs_network
from tnprep.progress import listening
from tnprep.results.report import WHOLE_GRID_QUBITS
from tnprep.targets.expectations import check_expectations, read_expectations, tolerances
from tnprep.workflows.budget import within_budget
from tnprep.workflows.job import GoalSection, Job, Settings, method_options
from tnprep.workflows.pacing import network_seconds, read_target
from tnprep.workflows.request import Request, job_request
from tnprep.workflows.tightening import tightened

if TYPE_CHECKING:
    from tnprep.methods.options import MethodOptions
    from tnprep.networks.network import Network
    from tnprep.results.result import Result
    from tnprep.targets.target import Target

# The network's share of the goal. Angles add, so a share s costs the circuit about 2√s of its own.
TABLE_SHARE = 1e-6
CROSS_SHARE = 1e-5  # cross interpolation pays for accuracy in evaluations
MIN_TOLERANCE = 1e-16  # below this, a network only fits rounding noise
BUDGET_TOLERANCE = 1e-10  # with a gate budget: far below what a budget usually reaches

PROBES = 4096  # uniform points that tell whether a wide function can be found without its hints


def network_tolerance(infidelity: float | None, *, tabulated: bool) -> float:
    """The error to ask of the network, for an infidelity goal or (None) a gate budget."""
    if infidelity is None:
        return BUDGET_TOLERANCE
    return max(infidelity * (TABLE_SHARE if tabulated else CROSS_SHARE), MIN_TOLERANCE)


def run_job(job: Job, folder: Path, progress: ProgressCallback | None = None) -> Result:
    """Runs a checked job whose paths are relative to `folder`."""
    started = time.monotonic()
    return run(job_request(job, folder), started=started, folder=folder, progress=progress)


def run(
    request: Request,
    *,
    started: float,
    folder: Path = Path(),
    progress: ProgressCallback | None = None,
) -> Result:
    """Prepares the request's target. Its time is counted from `started`."""
    from tnprep.networks.lazy import LazyNetwork

    target, settings = request.target, request.settings
    progress = callback(progress)
    options = method_options(settings.method, folder)
    goal = _user_goal(settings.goal, options, folder)

    def building(give_up: bool) -> Network:
        spent = time.monotonic() - started
        return network_for(
            target, settings, [goal.infidelity], goal.seconds, progress, give_up, spent
        )

    described = resolved_table(settings.device.model_dump(), folder)
    device = device_of(described, target.grid.total_qubits)
    means = read_expectations(settings.goal.expectations)
    problem = Problem(target, LazyNetwork(building, request.network), device, means)
    read_target(target, goal.seconds)
    check_expectations(target, means)
    build = load_method(settings.method.name)
    job = _record(target, settings, goal, request.stated) | {"device": described or None}

    def propose(aim: Goal) -> Proposal:
        return build(problem, aim.after(time.monotonic() - started), options, progress)

    def attempt(aim: Goal) -> Result:
        aim = problem.against_network(aim) if needs_network(settings.method.name) else aim
        proposal = within_budget(propose, problem, aim)
        method, network = proposal.method or settings.method.name, problem.lazy_network.built
        if network and network.stop_reason == "time_cap" and proposal.stop_reason != "interrupted":
            proposal = replace(proposal, stop_reason="time_cap")
        if "hints" in request.stated and "family" not in request.stated:
            doubts = _beyond_hints(target, goal.seed)
            proposal = replace(proposal, notices=(*proposal.notices, *doubts))
        with holding_interrupt() as pressed:
            from tnprep.results.assemble import assemble
            from tnprep.results.result import as_interrupted

            progress(Progress("checking the circuit"))
            result = assemble(problem, proposal, goal, method=method, started=started, job=job)
        # The report is how the caller learns of a Ctrl-C that was held back.
        return as_interrupted(result) if pressed.is_set() else result

    with listening(progress):
        result = tightened(attempt, goal)
    for warning in result.report.warnings:
        warnings.warn(warning, ResultWarning, stacklevel=3)  # at the call of `prepare`
    return result


def _beyond_hints(target: Target, seed: int) -> list[str]:
    """A doubt if the function is zero at many random points, and so was seen only by its hints."""
    import numpy as np

    from tnprep.networks.cross.blackbox import BlackBox

    if target.grid.total_qubits <= WHOLE_GRID_QUBITS or target.is_table or target.terms:
        return []
    box = BlackBox(target)
    if box(box.uniform(PROBES, np.random.default_rng(seed))).any():
        return []
    return [
        Doubt(
            f"The target is zero at all of {PROBES} random points, so it was explored only from "
            "its hints. Any part that no hint lies on is missing from both the circuit and the "
            "check. Give a hint on every part, or give a sparse state as its terms."
        )
    ]


def load_libraries(method: str) -> None:
    """Imports what a run needs, so that the first of several in a process is not charged for it."""
    load_method(method)
    import_module("tnprep.results.assemble")


def _user_goal(section: GoalSection, options: MethodOptions, folder: Path) -> Goal:
    goal = Goal(**section.model_dump(exclude={"noise", "expectations"}))
    if section.noise is not None:
        from tnprep.noise.model import load_noise

        return replace(goal, noise=load_noise(section.noise, folder))
    if options.fix_the_circuit:
        return goal
    return replace(goal, infidelity=section.infidelity_or_default)


def network_for(
    target: Target,
    settings: Settings,
    infidelities: Iterable[float | None],
    seconds: float | None,
    progress: ProgressCallback,
    give_up: bool = False,
    spent: float = 0.0,
) -> Network:
    """A network that is close enough for each of the goals. None is a budget or a noise goal.

    It takes only its share of the time cap `seconds`, less what is `spent` already.
    """
    from tnprep.networks.build import build_network, chosen_source
    from tnprep.networks.network import OutOfReachError

    read_target(target, seconds)
    if target.grid.total_qubits > WHOLE_GRID_QUBITS and target.terms is not None:
        raise OutOfReachError(
            "This sparse state has too many terms for a network. Use the method exact or auto."
        )
    source = chosen_source(target, settings.network.source)
    tolerances = (network_tolerance(goal, tabulated=source == "svd") for goal in infidelities)
    progress(Progress("building the network"))
    return build_network(
        target,
        source=source,
        shape=settings.network.shape,
        tolerance=min(tolerances),
        seed=settings.goal.seed,
        seconds=network_seconds(seconds and seconds - spent),
        give_up=give_up,
    )


def _record(
    target: Target, settings: Settings, goal: Goal, stated: Mapping[str, object]
) -> dict[str, object]:
    """The job as it ran, with its defaults filled in."""
    minimise = None if goal.minimise == "gates" else goal.minimise  # the first release has no key
    means = tolerances(read_expectations(settings.goal.expectations)) or None
    return {
        "target": dict(stated),
        "grid": target.grid.to_job(),
        "network": settings.network.model_dump(),
        "method": settings.method.model_dump(mode="json", fallback=_storable),
        "goal": settings.goal.model_dump()
        | {"infidelity": goal.infidelity, "minimise": minimise, "expectations": means},
    }


def _storable(value: object) -> object:
    """An option given from Python, such as an array, as a job file can hold it."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
