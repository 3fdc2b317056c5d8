"""The pieces, profiles and degrees that `qsvt` tries for a job."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from tnprep.errors import InputError
from tnprep.methods.analytic.degrees import DEGREE_PER_POINT, rising_degrees
from tnprep.methods.analytic.design import Candidate
from tnprep.methods.analytic.refusals import refusal
from tnprep.methods.protocol import Goal, Problem
from tnprep.methods.qsvt.breaks import find_breaks
from tnprep.methods.qsvt.design import candidate
from tnprep.methods.qsvt.fit import SOLVER_SIZE, Division
from tnprep.methods.qsvt.options import MAX_DEGREE, Options
from tnprep.methods.qsvt.polynomials import polynomials
from tnprep.methods.qsvt.profiles import Profile, filling_ratio, likeness, make_profile
from tnprep.methods.qsvt.shortlist import Shortlist
from tnprep.series.polynomial import Piecewise
from tnprep.targets.target import Target

LOW_FILLING = 0.1  # below this the remedies are tried
HELPFUL = 1.5  # and a remedy is kept if its overlap with the target is this many times larger
STRIDE = 4  # rungs
RISING_SUCCESS = 1.1  # past the goal, a ladder ends when a stride gains less than this factor
MOVED_SHARE = 0.1  # of the goal's error, for the points that a moved break leaves behind


def ladders(problem: Problem, goal: Goal, options: Options) -> Iterator[Iterable[Candidate]]:
    """A ladder of degrees for each way to divide the target."""
    climbs = (_rungs(problem, goal, options, each) for each in _divisions(problem, goal, options))
    if goal.infidelity is not None:
        yield from Shortlist(goal).filtered(climbs)
    elif goal.max_two_qubit_gates is None and goal.noise is None:
        yield from ([rung] for climb in climbs for rung in climb)
    else:
        yield from climbs


def _rungs(
    problem: Problem, goal: Goal, options: Options, division: Division
) -> Iterator[Candidate]:
    """Towards a goal of infidelity, degrees are skipped while they cannot matter."""
    highest = min(DEGREE_PER_POINT * problem.target.grid.shape[0], MAX_DEGREE)
    degrees = rising_degrees(highest) if options.degree is None else [options.degree]
    degrees = [degree for degree in degrees if division.is_plain or division.can_solve(degree)]
    is_given = options.degree is not None
    place, wanted, success, is_near = 0, goal.infidelity or 0, 0.0, not goal.infidelity
    while place < len(degrees):
        before = success
        for function in polynomials(division, degrees[place], goal, is_given=is_given):
            yield (rung := candidate(problem, function, division.profile))
            if rung.infidelity <= wanted:
                success = max(success, rung.success_probability)
        if success and success < RISING_SUCCESS * before:
            return
        further = min(place + STRIDE, len(degrees) - 1)
        if not is_near and division.can_solve(degrees[further]):
            undamped = next(division.fits(degrees[further]), None)
            is_near = undamped is not None and undamped.infidelity <= wanted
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
        if found and goal.infidelity:
            choices.insert(0, _rounded(found, target, goal.infidelity))
    else:
        choices = [_given_breaks(target, options.breaks)]
    served = False
    for name in names:
        profile = make_profile(name, target, options.loader, goal)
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
