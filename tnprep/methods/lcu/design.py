"""From a series to its figures and its circuit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from tnprep.methods.analytic.accepted import prediction_of
from tnprep.methods.analytic.design import Candidate, Design
from tnprep.methods.analytic.options import Loader
from tnprep.methods.analytic.prediction import predicted_infidelity
from tnprep.methods.analytic.refusals import too_many_gates
from tnprep.methods.lcu.candidates import Trial, trials
from tnprep.methods.lcu.circuit import (
    LoadedFactor,
    ancilla_count,
    combination_circuit,
    estimate_gates,
    load_factor,
)
from tnprep.methods.lcu.factors import Factor, RegisterTooLargeError, accepted_state, factorise
from tnprep.methods.lcu.options import CombinationOptions
from tnprep.methods.protocol import Goal, Problem

# With a budget or noise, `exact` and `search` may raise the series' own error by this factor.
LOOSE_REGISTER = 1.5
ATTEMPTS = 4  # with ever closer registers, before the exact rotations are taken
FINEST_REGISTER = 1e-14
SAFETY = 0.6  # a register's error does not reach the state in exact proportion


def ladder(problem: Problem, goal: Goal, options: CombinationOptions) -> Iterator[Candidate]:
    """A candidate for each trial that differs from the one before."""
    last = None
    for trial in trials(problem, goal, options):
        try:
            factors = factorise(trial.series, trial.negligible)
        except RegisterTooLargeError as error:
            if last is None:
                raise too_many_gates(f"lcu-{options.own_basis}", 2 << error.qubits) from None
            return
        shape = [(factor.variables, factor.powers) for factor in factors]
        if shape != last:
            yield _candidate(problem, goal, trial, factors, options.loader)
        last = shape


def _candidate(
    problem: Problem, goal: Goal, trial: Trial, factors: Sequence[Factor], loader: Loader
) -> Candidate:
    grid = problem.target.grid
    state = accepted_state(factors, grid)
    infidelity = allowed = predicted_infidelity(problem, state)
    if loader in ("exact", "search"):
        if goal.infidelity is not None:
            allowed = max(goal.infidelity, infidelity)
        elif goal.max_two_qubit_gates is not None or goal.noise is not None:
            allowed = min(LOOSE_REGISTER * infidelity, 1)
    success, ancillas = state.norm() ** 2, ancilla_count(factors)
    load = partial(
        _load, problem, goal, factors, loader, start=infidelity, allowed=allowed, success=success
    )
    return Candidate(
        infidelity=infidelity if goal.infidelity is not None else allowed,
        two_qubit_gates=estimate_gates(factors, loader),
        success_probability=min(success, 1.0),
        qubits=grid.total_qubits + ancillas,
        ancillas=ancillas,
        build=lambda: _design(problem, load(), {**trial.options, "loader": loader}),
    )


def _load(
    problem: Problem,
    goal: Goal,
    factors: Sequence[Factor],
    loader: Loader,
    *,
    start: float,
    allowed: float,
    success: float,
) -> list[LoadedFactor]:
    """Registers that keep the state within `allowed`, where exact ones give the error `start`.

    `slack` is the error left over times the success probability, since post-selection magnifies
    a register's error. It is the first guess, and the measured error corrects it.
    """
    slack = (allowed - start) * success
    own = Goal(effort=goal.effort, seed=goal.seed)
    if goal.seconds is not None:
        own = replace(own, seconds=goal.seconds / (2 * len(factors) * ATTEMPTS))
    if slack <= FINEST_REGISTER:
        return [load_factor(factor, loader, own) for factor in factors]
    grid = problem.target.grid
    error = math.sqrt(slack * (allowed - start)) / (2 * len(factors))
    for _ in range(ATTEMPTS):
        aim = replace(own, infidelity=max(error, FINEST_REGISTER))
        loaded = [load_factor(factor, loader, aim) for factor in factors]
        state = accepted_state([each.factor for each in loaded], grid)
        if (reached := predicted_infidelity(problem, state)) <= allowed:
            return loaded
        error *= SAFETY * (allowed - start) / (reached - start)
    return [load_factor(factor, "rotations", own) for factor in factors]


def _design(problem: Problem, loaded: Sequence[LoadedFactor], options: dict[str, object]) -> Design:
    grid = problem.target.grid
    circuit = combination_circuit(loaded, grid)
    return Design(
        circuit=circuit,
        data_qubits=grid.data_qubits,
        prediction=prediction_of(accepted_state([each.factor for each in loaded], grid)),
        postselect=dict.fromkeys(range(grid.total_qubits, circuit.n_qubits), 0),
        options=options,
    )
