"""The `conditional` method: factorise the target, search each link, and join the circuits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tnprep.clock import Clock, OutOfTime, StopReason
from tnprep.engine.circuits.translation import to_pytket
from tnprep.engine.control import controlled
from tnprep.engine.optimise.dense import Fit
from tnprep.errors import Doubt, InputError
from tnprep.methods.conditional.coarse import coarse_problem, least_worthwhile, on_fine_grid
from tnprep.methods.conditional.driver import (
    CHOICES,
    EXTRA_ROUNDS,
    ROUNDS,
    SETTLING_ROUNDS,
    Measure,
    Rounds,
)
from tnprep.methods.conditional.factorise import (
    Factorisation,
    Link,
    TooFineError,
    UnpromisingError,
    affordable_share,
    factorise,
)
from tnprep.methods.conditional.joint import Joint, is_promising
from tnprep.methods.conditional.means import keeping_means
from tnprep.methods.conditional.product import SampledError, exact_error, joined
from tnprep.methods.conditional.shifts import shifts_explain
from tnprep.methods.conditional.sources import Pool
from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Goal, Problem, Progress, ProgressCallback, Proposal, front_of
from tnprep.networks.cross.peaks import search_seconds
from tnprep.objective import UNLIMITED, Objective, log_loss
from tnprep.targets.coarse import describe_coarse
from tnprep.targets.grid import WHOLE_GRID_QUBITS

NEEDS_NETWORK = False

SETTINGS = {"quick": 1024, "normal": 2048, "thorough": 8192}  # of the parents, where sampled
FEWEST_SETTINGS = 512  # under a time cap
ITERATIONS = {"quick": 100, "normal": 6000, "thorough": 30000}  # for each link, in all rounds
MOST_WORK = {"quick": 5e9, "normal": 4e10, "thorough": 5e11}
PRICE_SHARE = 0.5  # a gate is first priced at this share of the loss per qubit
MEANS_SHARE = 0.05  # of the infidelity is left for keeping expectations
NARROW = 0.3  # grid steps
LEAST_SECONDS = 1.0  # for finding the conditionals, whatever the cap
CHECK_SHARE = 0.1  # of a time cap is left over, since a sampled check outlasts an exact one
CLIMBS = 6  # the least time of the method, in searches for the function's peaks
OUT_OF_TIME = (
    "The time does not suffice to find the target's conditionals. Allow more seconds, or use fewer "
    "variables or qubits."
)


@dataclass(frozen=True)
class Outcome:
    """The best circuit with its error against the function, as the method estimates that."""

    best: Fit
    front: tuple[tuple[int, float], ...]
    stop_reason: StopReason
    notices: tuple[str, ...] = ()

    def proposal(self, problem: Problem) -> Proposal:
        return Proposal(
            circuit=to_pytket(self.best.ansatz),
            data_qubits=problem.target.grid.data_qubits,
            stop_reason=self.stop_reason,
            front=self.front,
            notices=self.notices,
            method="conditional",
            fits_function=True,
        )


def build(
    problem: Problem, goal: Goal, options: MethodOptions, progress: ProgressCallback
) -> Proposal:
    """One variable at a time, given the earlier ones."""
    return find_circuit(problem, goal, progress).proposal(problem)


def find_circuit(
    problem: Problem, goal: Goal, progress: ProgressCallback, *, needs_shifts: bool = False
) -> Outcome:
    """For the user's own goal, of which this leaves the check its margin.

    With `needs_shifts`, it gives up early unless the parents mostly shift each variable.
    """
    started, target = Clock(), problem.target
    if goal.seconds and target.grid.total_qubits > WHOLE_GRID_QUBITS:
        climbing = search_seconds(target)
        if CLIMBS * climbing > max(goal.seconds, LEAST_SECONDS):
            raise UnpromisingError(OUT_OF_TIME)
        goal = goal.after(climbing + CHECK_SHARE * goal.seconds)  # the check seeks the peaks again
    coarse = problem
    while True:
        try:
            found, pool = _on_its_grid(coarse, goal.after(started.elapsed), progress, needs_shifts)
            break
        except TooFineError as error:
            coarse = coarse_problem(problem, error.qubits)
            least = least_worthwhile(coarse.target.grid, target.grid)
            goal = replace(goal, infidelity=goal.infidelity and max(goal.infidelity, least))
    if coarse is problem:
        return found
    grid, rng = coarse.target.grid, np.random.default_rng(goal.seed)
    fit = on_fine_grid(found.best, grid, target, pool, rng)
    reason: StopReason = "interrupted" if found.stop_reason == "interrupted" else "time_cap"
    return Outcome(
        fit, ((fit.gate_count, fit.cost),), reason, (describe_coarse(grid, target.grid),)
    )


def _on_its_grid(
    problem: Problem, goal: Goal, progress: ProgressCallback, needs_shifts: bool
) -> tuple[Outcome, Pool]:
    """The outcome, and points that stand for the target."""
    clock, objective = Clock(goal.seconds), problem.against_function(goal).objective
    if problem.expectations:
        objective = objective.after(MEANS_SHARE * objective.tolerance)
    rng, target = np.random.default_rng(goal.seed), problem.target
    price = first_price(objective, target.grid.total_qubits)
    progress(Progress("finding the conditionals"))
    try:
        factors = factorise(
            problem, price, rng, Clock(goal.seconds and max(goal.seconds, LEAST_SECONDS))
        )
        share = affordable_share(target, clock.seconds)
        links = factors.links(max(int(share * SETTINGS[goal.effort]), FEWEST_SETTINGS), price, rng)
    except OutOfTime:
        raise UnpromisingError(OUT_OF_TIME) from None
    factors.source.registers.box.deadline = Clock()
    if needs_shifts and not shifts_explain([link.problem for link in links]):
        raise UnpromisingError("The variables do not shift each other.")
    found = _by_joint(problem, goal, factors, links, clock, rng, progress)
    if found is None or found.stop_reason == "finished":
        found = _by_links(problem, goal, objective, factors, links, clock, rng, progress, found)
    notices = () if target.is_table else _narrow(target.grid.data_qubits, links)
    return replace(found, notices=notices), factors.pool


def _by_joint(
    problem: Problem,
    goal: Goal,
    factors: Factorisation,
    links: list[Link],
    clock: Clock,
    rng: np.random.Generator,
    progress: ProgressCallback,
) -> Outcome | None:
    """None unless the joint spectrum is promising, within reach, and meets the goal."""
    aim = problem.against_function(goal)
    if problem.expectations or not is_promising(factors, links, aim, clock.seconds_left):
        return None
    if not (
        problem.lazy_network.within_reach() and (joint := Joint.of(problem, aim.objective, rng))
    ):
        return None
    try:
        fit, reason = joint.circuit(aim.after(clock.elapsed), progress)
    except InputError:  # it would be too large to write
        return None
    is_kept = aim.objective.accepts(fit) or reason == "interrupted"
    return Outcome(fit, ((fit.gate_count, fit.cost),), reason) if is_kept else None


def _by_links(
    problem: Problem,
    goal: Goal,
    objective: Objective,
    factors: Factorisation,
    links: list[Link],
    clock: Clock,
    rng: np.random.Generator,
    progress: ProgressCallback,
    rival: Outcome | None,
) -> Outcome:
    """The search of each link. If a `rival` is far ahead, it ends early and gives that."""
    target, price = problem.target, first_price(objective, problem.target.grid.total_qubits)
    rounds, found = None, []
    with controlled(clock) as control:
        sizes = sum(link.problem.iteration_work(20 + link.problem.controls) for link in links)
        total = min(ITERATIONS[goal.effort] * sizes, MOST_WORK[goal.effort])
        progress(Progress("searching", 0.0))
        rounds = Rounds.of(links, objective, control, price, rng)

        def measure() -> Measure:
            if target.grid.total_qubits <= WHOLE_GRID_QUBITS:
                return partial(exact_error, links, table=target.tabulate())
            circuits, figures = rounds.expected()
            return SampledError(
                factors.source, circuits, 1.0 if clock.has_stopped() else figures.error, rng
            )

        for turn in range(ROUNDS + EXTRA_ROUNDS):
            if turn == ROUNDS // 2 and not control.should_stop():
                rounds.measured(measure(), 1)
            if turn >= ROUNDS and objective.accepts(rounds.expected()[1]):
                found += rounds.measured(measure())
                if any(objective.accepts(figures) for _, figures in found):
                    break
            if control.should_stop():
                break
            if rival and turn >= SETTLING_ROUNDS and rounds.is_far_behind(rival.best):
                return rival
            rounds.step(total / ROUNDS, turn)
            figures = rounds.expected()[1]
            done = min((turn + 1) / ROUNDS, 1.0)
            progress(Progress("searching", done, figures.gate_count, figures.error))
    if rounds is None:
        if rival:
            return replace(rival, stop_reason="interrupted")
        raise KeyboardInterrupt
    if not any(objective.accepts(figures) for _, figures in found):
        found += rounds.measured(measure(), 2 if clock.has_stopped() else CHOICES)
    circuits, figures = min(found, key=lambda pair: objective.rank(pair[1]))
    if rival and objective.rank(rival.best) < objective.rank(figures):
        return replace(rival, stop_reason=clock.reason)
    fell_short = clock.reason == "finished" and not objective.accepts(figures)
    if problem.expectations and clock.reason != "interrupted":
        progress(Progress("fitting the expectations"))
        circuits, added = keeping_means(
            problem, factors.source, links, circuits, figures.error, rng
        )
        figures = replace(figures, error=figures.error + added)
    return Outcome(
        Fit(joined(links, circuits), figures.error, figures.penalty),
        front_of((figures.gate_count, figures.cost) for _, figures in found),
        "work_limit" if fell_short else clock.reason,
    )


def first_price(objective: Objective, qubits: int) -> float:
    """What a gate may turn out to be worth, in −log fidelity."""
    if objective.tolerance:
        return PRICE_SHARE * log_loss(objective.tolerance) / qubits
    by_budget = 0.0 if objective.budget == UNLIMITED else 0.1 / (1 + objective.budget / qubits) ** 3
    return max(objective.price.per_gate, by_budget, 1e-9)


def _narrow(variables: tuple[tuple[int, ...], ...], links: list[Link]) -> tuple[str, ...]:
    """A doubt about the narrowest variable, if the grid does not resolve it given its parents."""
    widths = {}
    for link in links:
        own = tuple(link.own)
        if link.problem.controls and len(own) > 2 and own in variables:
            shares, values = (
                np.abs(link.problem.target) ** 2,
                np.arange(link.problem.target.shape[1]),
            )
            means = shares @ values / link.problem.weights
            widths[variables.index(own)] = np.sqrt(np.sum(shares * (values - means[:, None]) ** 2))
    if min(widths.values(), default=NARROW) >= NARROW:
        return ()
    variable = min(widths, key=widths.__getitem__)
    return (
        Doubt(
            f"Given the other variables, variable {variable} is only {widths[variable]:.2g} grid "
            "steps wide, so the grid may misstate the function. Give it more qubits."
        ),
    )
