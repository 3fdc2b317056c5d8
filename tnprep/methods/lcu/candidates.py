"""The series that an LCU method tries, by rising cost, with their figures and circuits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, get_args

from tnprep.errors import InputError
from tnprep.methods.analytic.design import Candidate, Design, postselected_design
from tnprep.methods.analytic.options import Loader, as_reported, per_variable
from tnprep.methods.analytic.refusals import refusal, too_many_gates
from tnprep.methods.analytic.series import (
    DEGREE_PER_POINT,
    LcuBasis,
    Levels,
    given_bases,
    given_series,
    interpolated_series,
    rising_bases,
    rising_degrees,
)
from tnprep.methods.analytic.states import predicted_infidelity
from tnprep.methods.lcu.circuit import (
    LoadedFactor,
    ancilla_count,
    combination_circuit,
    estimate_gates,
    load_factor,
)
from tnprep.methods.lcu.factors import Factor, RegisterTooLargeError, accepted_state, factorise
from tnprep.methods.lcu.options import CombinationOptions, ExtensionName
from tnprep.methods.protocol import Goal, Problem
from tnprep.networks.series.fit import fit_series
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev
from tnprep.series.series import Series
from tnprep.targets.target import Target

MAX_DEGREE = {"fourier": 2**18 - 1, "chebyshev": 10_000}  # about a million gates each
ROUNDING = 1e-13  # the share of a series' norm that is dropped when it is built as asked
GOAL_SHARE = 0.01  # of the goal's error, for dropped terms and again for damping
DAMPING = 1e-22  # of a Chebyshev fit without such a goal
TRIMMINGS = [10 ** (-step / 4) for step in range(2, 52)]  # shares of given coefficients to drop
# With a budget or noise, `exact` and `search` may raise the series' own error by this factor.
LOOSE_REGISTER = 1.5
ATTEMPTS = 4  # with ever closer registers, before the exact rotations are taken
FINEST_REGISTER = 1e-14
SAFETY = 0.6  # a register's error does not reach the state in exact proportion


@dataclass(frozen=True)
class Trial:
    """A series, the share of its norm that may be dropped, and the options that give it."""

    series: Series
    negligible: float
    options: Mapping[str, object]


def trials(problem: Problem, goal: Goal, options: CombinationOptions) -> Iterator[Trial]:
    """One series if the options fix the degrees, and otherwise a rising sequence."""
    target, count = problem.target, problem.target.grid.variables
    given = given_bases(target) if options.extension is None and options.fit is None else ()
    names = per_variable("basis", options.basis or options.own_basis, count)
    if options.basis is None and options.own_basis in given:
        names = given
    if options.extension is not None and not options.has_fourier:
        raise InputError(
            "method.extension is for Fourier series, and this one has only Chebyshev terms. "
            'Remove it, or use the method "lcu-fourier".'
        )
    degrees = per_variable("degree", options.degree, count)
    for name, degree in zip(names, degrees, strict=True):
        if (degree or 0) > MAX_DEGREE[name]:
            reason = f"the degree {degree:,} is past the limit of {MAX_DEGREE[name]:,}"
            raise refusal(f"lcu-{options.own_basis}", reason, cure="Lower it", instead="exact")
    if names == given:
        yield from _given_trials(given_series(target), names, degrees)
        return
    extensions = per_variable("extension", options.extension, count)
    spare = GOAL_SHARE * goal.objective.tolerance / count if options.degree is None else 0
    settings = zip(names, degrees, extensions, target.grid.shape, strict=True)
    levels = [_levels(*setting, damping=max(spare, DAMPING)) for setting in settings]
    for bases in rising_bases(problem, levels, goal.seed):
        series, fit = _fit(target, bases, options, goal.seed)
        taken = {
            "degree": as_reported([basis.degree for basis in bases]),
            "basis": as_reported(names),
            "fit": fit,
        }
        if used := [basis.extension for basis in bases if isinstance(basis, Fourier)]:
            taken["extension"] = as_reported([getattr(b, "extension", used[0]) for b in bases])
        yield Trial(series, max(math.sqrt(spare), ROUNDING), taken)


def _given_trials(series: Series, names: Sequence[str], degrees: Sequence[Any]) -> Iterator[Trial]:
    own = [
        basis.size // 2 if name == "fourier" else basis.size - 1
        for basis, name in zip(series.bases, names, strict=True)
    ]
    kept = own if degrees[0] is None else list(map(min, own, degrees))
    taken = {"degree": as_reported(kept), "basis": as_reported(names)}
    for negligible in [*(TRIMMINGS if degrees[0] is None else ()), ROUNDING]:
        yield Trial(series.truncated(kept), negligible, taken)


def _levels(
    name: str, degree: int | None, extension: ExtensionName | None, points: int, *, damping: float
) -> Levels:
    """The sizes of one variable. A Fourier register costs the same until it needs another qubit."""
    if name == "chebyshev":
        degrees = rising_degrees(min(DEGREE_PER_POINT * points, MAX_DEGREE[name]))
        return [[Chebyshev(each, damping)] for each in (degrees if degree is None else [degree])]
    degrees = [2**bits - 1 for bits in range(min(points, MAX_DEGREE[name]).bit_length() + 1)]
    extensions = [extension] if extension else get_args(ExtensionName)
    return [
        [Fourier(each, rival) for rival in extensions]
        for each in (degrees if degree is None else [degree])
    ]


def _fit(
    target: Target, bases: Sequence[LcuBasis], options: CombinationOptions, seed: int
) -> tuple[Series, str]:
    """A given degree gets the paper's interpolant, and a chosen one the nearest series."""
    endpoint = target.grid.endpoint or not options.has_fourier
    if options.fit == "interpolation" or (options.fit is None and options.degree is not None):
        if series := interpolated_series(target, bases, endpoint):
            return series, "interpolation"
        if options.fit is not None and (target.is_table or options.degree is not None):
            raise InputError(
                'method.fit = "interpolation" needs a formula that is finite, and not all zero, '
                'at a few million nodes or fewer between the grid points. Use "least-squares".'
            )
    return fit_series(target, bases, endpoint=endpoint, seed=seed), "least-squares"


def candidates(problem: Problem, goal: Goal, options: CombinationOptions) -> Iterator[Candidate]:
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
    grid, tolerance = problem.target.grid, goal.objective.tolerance
    state = accepted_state(factors, grid)
    infidelity = allowed = predicted_infidelity(problem, state)
    if loader in ("exact", "search") and not goal.is_open:
        allowed = max(tolerance, infidelity) if tolerance else min(LOOSE_REGISTER * infidelity, 1)
    success, ancillas = state.norm() ** 2, ancilla_count(factors)
    load = partial(
        _load, problem, goal, factors, loader, start=infidelity, allowed=allowed, success=success
    )
    return Candidate(
        infidelity=infidelity if tolerance else allowed,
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
    grid, device, slack = problem.target.grid, problem.device, (allowed - start) * success
    own = Goal(effort=goal.effort, seed=goal.seed)
    if goal.seconds is not None:
        own = replace(own, seconds=goal.seconds / (2 * len(factors) * ATTEMPTS))
    if slack <= FINEST_REGISTER:
        return [load_factor(factor, loader, own, device) for factor in factors]
    error = math.sqrt(slack * (allowed - start)) / (2 * len(factors))
    for _ in range(ATTEMPTS):
        aim = replace(own, infidelity=max(error, FINEST_REGISTER))
        loaded = [load_factor(factor, loader, aim, device) for factor in factors]
        state = accepted_state([each.factor for each in loaded], grid)
        if (reached := predicted_infidelity(problem, state)) <= allowed:
            return loaded
        error *= SAFETY * (allowed - start) / (reached - start)
    return [load_factor(factor, "rotations", own, device) for factor in factors]


def _design(problem: Problem, loaded: Sequence[LoadedFactor], options: dict[str, object]) -> Design:
    grid = problem.target.grid
    state = accepted_state([each.factor for each in loaded], grid)
    return postselected_design(grid, combination_circuit(loaded, grid), state, options)
