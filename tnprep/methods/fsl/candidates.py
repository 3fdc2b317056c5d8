"""The candidates of `fsl`: for each choice of extensions, registers of rising width."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from tnprep.methods.analytic.design import Candidate, Design
from tnprep.methods.analytic.options import as_reported, per_variable
from tnprep.methods.analytic.refusals import MAX_GATES, refusal, too_many_gates
from tnprep.methods.analytic.register import load_register, register_gates
from tnprep.methods.analytic.states import predicted_infidelity
from tnprep.methods.fsl.circuit import Band, fourier_circuit, predict
from tnprep.methods.fsl.options import Extension, Options
from tnprep.methods.fsl.spectrum import Spectrum, Truncation
from tnprep.methods.protocol import Goal, Problem
from tnprep.objective import UNLIMITED, Figures

TYPICAL_INFIDELITY = 1e-3  # at which extensions are compared if the goal names none
# An approximate loader needs some of the error: the truncation may take this share of a goal, and
# without a goal the loader adds LOADER_SHARE of the truncation error.
TRUNCATION_SHARE = 0.7
LOADER_SHARE = 0.1
LOADER_FLOOR = 1e-12
EMPTY = 1 - 1e-14  # the infidelity of a band that holds only rounding noise


def sequences(problem: Problem, goal: Goal, options: Options) -> Iterator[Iterator[Candidate]]:
    spectrum = Spectrum(problem, goal.seed)
    starts = _starts(spectrum, goal, options)
    if options.degree is not None:
        if (gates := min(_gates(bands, options, True) for bands in starts)) > MAX_GATES:
            raise too_many_gates("fsl", gates)
        starts = [bands for bands in starts if _gates(bands, options, True) <= MAX_GATES]
        starts = [b for b in starts if spectrum.truncation(b, options.filter).infidelity < EMPTY]
        if not starts:
            reason = f"the target has no Fourier term up to the degree {options.degree}"
            raise refusal("fsl", reason, cure="Raise method.degree or leave it out")
    return (_widening(spectrum, bands, goal, options) for bands in starts)


def _starts(spectrum: Spectrum, goal: Goal, options: Options) -> list[tuple[Band, ...]]:
    """Each sequence's first bands: all periodic, all mirrored, and the best for each variable."""
    grid = spectrum.problem.target.grid
    degrees = per_variable("degree", options.degree or 0, grid.variables)
    wanted = (goal.objective.tolerance or TYPICAL_INFIDELITY) / grid.variables

    def bands(extension: Extension | list[Extension]) -> tuple[Band, ...]:
        extensions = per_variable("extension", extension, grid.variables)
        return tuple(map(Band.at, map(Band, grid.qubits, extensions), degrees))

    def cost(variable: int, band: Band) -> tuple[int, float]:
        while options.degree is None and spectrum.tail(variable, band) > wanted:
            band = band.widened()
        return band.width, max(spectrum.tail(variable, band), wanted)

    if options.extension is not None:
        return [bands(options.extension)]
    starts = [bands(extension) for extension in get_args(Extension)]
    if grid.variables > 1:
        pairs = enumerate(zip(*starts, strict=True))
        starts.insert(0, tuple(b if cost(v, b) < cost(v, a) else a for v, (a, b) in pairs))
    return list(dict.fromkeys(starts))


def _widening(
    spectrum: Spectrum, bands: tuple[Band, ...], goal: Goal, options: Options
) -> Iterator[Candidate]:
    problem, is_exact = spectrum.problem, options.loader in ("rotations", "schmidt")
    objective = goal.objective
    is_budgeted = objective.budget != UNLIMITED and objective.noise is None
    while _gates(bands, options, True) <= MAX_GATES:
        truncation = spectrum.truncation(bands, options.filter)
        open_variables = [v for v, band in enumerate(bands) if not band.is_full]
        is_last = options.degree is not None or not open_variables
        candidate = _candidate(problem, bands, truncation, goal, options)
        error = truncation.infidelity
        if error >= EMPTY:
            pass
        elif is_exact or not objective.accepts(Figures(0, error)):
            yield candidate
        elif objective.tolerance:
            if is_last or error <= TRUNCATION_SHARE * objective.tolerance:
                yield _as_built(problem, candidate)
        elif is_budgeted and candidate.two_qubit_gates <= objective.budget:
            yield candidate
        else:
            yield (built := _as_built(problem, candidate))
            is_last |= built.infidelity > 2 * error  # the loader is now the limit
        if is_last:
            return
        variable = open_variables[0]
        if len(open_variables) > 1:
            variable = max(open_variables, key=lambda v: spectrum.tail(v, bands[v]))
        bands = (*bands[:variable], bands[variable].widened(), *bands[variable + 1 :])


def _gates(bands: Sequence[Band], options: Options, is_complex: bool) -> int:
    width = sum(band.width for band in bands)
    transforms = sum(band.transform_gates for band in bands)
    return register_gates(width, options.loader, is_complex=is_complex) + transforms


def _candidate(
    problem: Problem, bands: Sequence[Band], truncation: Truncation, goal: Goal, options: Options
) -> Candidate:
    def build() -> Design:
        own_goal = _register_goal(goal, bands, truncation.infidelity, bool(options.filter))
        register = load_register(truncation.amplitudes, options.loader, own_goal, problem.device)
        circuit, postselect = fourier_circuit(register.circuit, bands)
        taken = {
            "degree": as_reported([band.degree for band in bands]),
            "extension": as_reported([band.extension for band in bands]),
        }
        return Design(
            circuit=circuit,
            data_qubits=problem.target.grid.data_qubits,
            postselect=postselect,
            prediction=predict(register.amplitudes, bands),
            options=options.model_dump() | taken,
        )

    gates = _gates(bands, options, np.iscomplexobj(truncation.amplitudes))
    return Candidate(infidelity=truncation.infidelity, two_qubit_gates=gates, build=build)


def _register_goal(goal: Goal, bands: Sequence[Band], spent: float, is_filtered: bool) -> Goal:
    """What the truncation and the transforms leave of the goal."""
    objective, tolerance = goal.objective, goal.objective.tolerance
    if objective.budget != UNLIMITED:
        left = objective.budget - sum(band.transform_gates for band in bands)
        return replace(goal, max_two_qubit_gates=max(left, 0))
    if objective.noise is not None:
        return goal
    if spent >= tolerance:
        return replace(goal, infidelity=max(LOADER_SHARE * spent, LOADER_FLOOR))
    if is_filtered:  # the filter's error lies within the register too, so angles add
        return replace(goal, infidelity=(math.sqrt(tolerance) - math.sqrt(spent)) ** 2)
    return replace(goal, infidelity=tolerance - spent)


def _as_built(problem: Problem, candidate: Candidate) -> Candidate:
    """The candidate with the figures of its circuit, which only an approximate loader can tell."""
    return Candidate(
        infidelity=predicted_infidelity(problem, candidate.design.prediction.comb),
        two_qubit_gates=problem.device.lower(candidate.design.circuit).n_2qb_gates(),
        build=lambda: candidate.design,
    )
