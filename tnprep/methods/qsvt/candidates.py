"""The pieces, profiles and degrees that `qsvt` tries for a job."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from tnprep.clock import Clock
from tnprep.errors import InputError
from tnprep.methods.analytic.design import Candidate, postselected_design
from tnprep.methods.analytic.refusals import MIN_SUCCESS, refusal
from tnprep.methods.analytic.series import DEGREE_PER_POINT, rising_degrees
from tnprep.methods.analytic.states import predicted_infidelity
from tnprep.methods.protocol import Goal, Problem
from tnprep.methods.qsvt.breaks import find_breaks
from tnprep.methods.qsvt.circuit import Registers, count_gates, polynomial_circuit
from tnprep.methods.qsvt.fit import SOLVER_SIZE, Division, polynomials
from tnprep.methods.qsvt.options import MAX_DEGREE, Options
from tnprep.methods.qsvt.parts import PiecewiseSeries, reference_points
from tnprep.methods.qsvt.profiles import Profile, filling_ratio, likeness, make_profile
from tnprep.networks.tree.comb import Comb
from tnprep.series.cores import cell_tooth, restricted, segment_tooth
from tnprep.series.polynomial import Piecewise
from tnprep.targets.target import Target

LOW_FILLING = 0.1  # below this the remedies are tried
HELPFUL = 1.5  # and a remedy is kept if its overlap with the target is this many times larger
STRIDE = 4  # places in the list of degrees
RISING_SUCCESS = 1.1  # past the goal, a sequence ends when a stride gains less than this factor
MOVED_SHARE = 0.1  # of the goal's error, for the points that a moved break leaves behind
WORTH_MORE_GATES = 3  # a longer circuit is taken if an accepted shot is this many times cheaper
LOOK_AHEAD = 2.5  # the search ends at this many times the gates of the shortest circuit
POINTS_PER_DEGREE = 16  # with fewer grid points, a table is cheaper than the closed-form cores


def sequences(problem: Problem, goal: Goal, options: Options) -> Iterator[Iterable[Candidate]]:
    """A sequence of degrees for each way to divide the target."""
    ways = (_by_degree(problem, goal, options, each) for each in _divisions(problem, goal, options))
    if goal.objective.tolerance:
        yield from Shortlist(goal).filtered(ways)
    elif goal.is_open:
        yield from ([candidate] for sequence in ways for candidate in sequence)
    else:
        yield from ways


def _by_degree(
    problem: Problem, goal: Goal, options: Options, division: Division
) -> Iterator[Candidate]:
    """Towards a goal of infidelity, degrees are skipped while they cannot matter."""
    highest = min(DEGREE_PER_POINT * problem.target.grid.shape[0], MAX_DEGREE)
    degrees = rising_degrees(highest) if options.degree is None else [options.degree]
    degrees = [degree for degree in degrees if division.is_plain or division.can_solve(degree)]
    objective, is_given = goal.objective, options.degree is not None
    place, success, is_near = 0, 0.0, not objective.tolerance
    while place < len(degrees):
        before = success
        for function in polynomials(
            division, degrees[place], objective.tolerance, is_given=is_given
        ):
            yield (candidate := _candidate(problem, function, division.profile))
            if objective.is_enough(candidate.infidelity):
                success = max(success, candidate.success_probability)
        if success and success < RISING_SUCCESS * before:
            return
        further = min(place + STRIDE, len(degrees) - 1)
        if not is_near and division.can_solve(degrees[further]):
            undamped = next(division.fits(degrees[further]), None)
            is_near = undamped is not None and objective.is_enough(undamped.infidelity)
        skips = success or (not is_near and division.can_solve(degrees[further]))
        place = max(further, place + 1) if skips else place + 1


def _divisions(problem: Problem, goal: Goal, options: Options) -> Iterator[Division]:
    """Those with the most breaks come first: if one meets the goal, the others end early."""
    target = problem.target
    names = [options.profile or "uniform"]
    if options.profile is None and options.degree is None and filling_ratio(target) < LOW_FILLING:
        names += ["exponential", *(["sector"] if options.breaks is None else [])]
    if options.breaks is None:
        found = find_breaks(target)
        counts = {len(found), *(2**bits - 1 for bits in range(len(found).bit_length()))}
        choices = [found[:count] for count in sorted(counts, reverse=True)]
        if found and goal.objective.tolerance:
            choices.insert(0, _rounded(found, target, goal.objective.tolerance))
    else:
        choices = [_given_breaks(target, options.breaks)]
    served = False
    for name in names:
        profile = make_profile(name, target, options.loader, goal, problem.device)
        if name != names[0] and likeness(profile, target) < HELPFUL * likeness(Profile(), target):
            continue
        for breaks in dict.fromkeys(tuple(sorted({*own, *profile.breaks})) for own in choices):
            division = Division(target, profile, breaks)
            if division.is_plain or division.can_solve(options.degree or 0):
                served = True
                yield division
    if not served:
        reason = f"with breaks or a profile on so many points its degree is at most {SOLVER_SIZE}"
        raise refusal("qsvt", reason, cure="Lower the degree", instead="exact")


def _rounded(breaks: list[int], target: Target, infidelity: float) -> list[int]:
    """The breaks moved as far as the goal allows, to points with fewer bits to compare."""
    points = target.grid.shape[0]
    allowed = MOVED_SHARE * infidelity * filling_ratio(target) * points / len(breaks)
    step = 1 << max(int(allowed).bit_length() - 1, 0)
    return list({(at + step // 2) // step * step for at in breaks} - {0, points})


def _given_breaks(target: Target, breaks: list[float]) -> list[int]:
    low, high = target.grid.domain[0]
    for value in breaks:
        if not low <= value <= high:
            raise InputError(
                f"method.breaks holds {value:g}, which is outside the domain [{low:g}, {high:g}]. "
                "Give the coordinates at which a new piece begins."
            )
    return list(Piecewise.at_breaks(0, breaks, target.grid).starts)


class Shortlist:
    """Holds back the candidates that are accurate enough until the best is known.

    A few more gates may buy far more success, which the objective does not rank.
    """

    def __init__(self, goal: Goal) -> None:
        self._objective, self._clock = goal.objective, Clock(goal.seconds)
        self._meeting: list[Candidate] = []
        self._interrupted = False

    def filtered(self, ways: Iterable[Iterable[Candidate]]) -> Iterator[Iterable[Candidate]]:
        """Sequences of the candidates that miss the goal, and last the best one that meets it."""
        for sequence in ways:
            yield self._misses(sequence)
            if self._interrupted or (self._meeting and self._clock.has_stopped()):
                break
        if self._meeting:
            bound = WORTH_MORE_GATES * min(map(_gates_per_success, self._meeting))
            worthy = (each for each in self._meeting if _gates_per_success(each) <= bound)
            yield [min(worthy, key=lambda candidate: candidate.two_qubit_gates)]
        if self._interrupted:
            raise KeyboardInterrupt

    def _misses(self, sequence: Iterable[Candidate]) -> Iterator[Candidate]:
        try:
            for candidate in sequence:
                is_usable = candidate.success_probability >= MIN_SUCCESS
                if is_usable and self._objective.is_enough(candidate.infidelity):
                    self._meeting.append(candidate)
                elif not self._meeting:
                    yield candidate
                if self._meeting and (self._clock.has_stopped() or self._is_last(candidate)):
                    return
        except KeyboardInterrupt:
            self._interrupted = True

    def _is_last(self, candidate: Candidate) -> bool:
        """Whether no longer circuit is worth trying, even one that accepts every shot."""
        fewest = min(each.two_qubit_gates for each in self._meeting)
        worthwhile = min(map(_gates_per_success, self._meeting)) / WORTH_MORE_GATES
        return candidate.two_qubit_gates >= min(LOOK_AHEAD * fewest, max(worthwhile, fewest))


def _gates_per_success(candidate: Candidate) -> float:
    return candidate.two_qubit_gates / candidate.success_probability


def _candidate(problem: Problem, function: PiecewiseSeries, profile: Profile) -> Candidate:
    """The function's figures, from its network. Phase factors are solved only when it is built."""
    grid, state = problem.target.grid, accepted_state(function, profile)
    width = grid.total_qubits if function.is_constant else Registers.of(function).width
    gates = count_gates(function, has_profile=profile.circuit is not None)
    breaks = grid.points(np.array(function.breaks, np.int64)[:, None]).reshape(-1).tolist()
    options = {"degree": function.degree, "breaks": breaks, "profile": profile.name}
    return Candidate(
        infidelity=predicted_infidelity(problem, state),
        two_qubit_gates=gates + profile.two_qubit_gates,
        success_probability=min(state.norm() ** 2, 1.0),
        qubits=width,
        ancillas=width - grid.total_qubits,
        build=lambda: postselected_design(
            grid, polynomial_circuit(function, profile.circuit), state, options
        ),
    )


def accepted_state(function: PiecewiseSeries, profile: Profile) -> Comb:
    """The profile times the scaled function. Its squared norm is the success probability."""
    qubits, points = function.qubit_count, 2**function.qubit_count
    scale = 1 / function.normalisation / math.sqrt(points)
    if points <= POINTS_PER_DEGREE * max(function.degree, POINTS_PER_DEGREE):
        indices = np.arange(points)
        table = function.values(indices) * profile.values(indices)
        top, *tooth = cell_tooth(table[None, :, None], qubits)
    else:
        segments = {}
        for (start, stop), row in zip(
            pairwise((0, *function.breaks, points)), function.coefficients, strict=True
        ):
            low, high = reference_points(np.array([start, stop - 1]), qubits)
            most = 1 if start == stop - 1 else len(row)
            segments[start, stop - 1] = restricted(row[None], low, high, most)
        chain = segment_tooth(segments, qubits)
        if profile.tooth is not None:
            chain = [
                np.kron(chain[0], profile.tooth[0]),
                *map(_product, chain[1:], profile.tooth[1:]),
            ]
        top, *tooth = chain
    return Comb((scale * top[:, :, None],), (tuple(tooth),), (tuple(range(qubits)),))


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One qubit's tensor in the pointwise product of two chains."""
    return np.stack([np.kron(first[:, bit], second[:, bit]) for bit in (0, 1)], axis=1)
