"""A target from a scipy.stats distribution, or from a list of independent ones."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import Doubt, InputError
from tnprep.targets.arrays import is_instance
from tnprep.targets.families.discretise import Discretised, best_discretised, density_values
from tnprep.targets.families.laws import AtIndices, Law, elliptical, independent, single
from tnprep.targets.families.marginals import (
    Marginal,
    Reals,
    merged_kernels,
    normal_mixture,
    scipy_marginal,
)
from tnprep.targets.families.moments import NOTABLE_LOSS, axis_masses, lost
from tnprep.targets.families.uneven import densities, on_uneven_grid
from tnprep.targets.grid import Grid, GridRequest
from tnprep.targets.target import Encoding, Target, describe_domain

TAIL = 1e-4  # the probability that the default domain leaves out at each end
SHORT_TAIL = 1e-3  # the same, where that domain would make the grid too coarse
REACH = 4.0  # standard deviations each way, for several variables: about the same tail
NEAR = 0.05  # of the default domain: a bound of the support this near becomes its end
DEFAULT_QUBITS = 8  # for one variable
DEFAULT_QUBITS_EACH = 6
DRAWS = 2000  # seeded, to find where a distribution of several variables lies

Loaded = tuple[Grid, AtIndices, Reals, list[str]]  # with typical points, and notices


def is_distribution(value: object) -> bool:
    """Whether the value is one of scipy.stats' distributions, or a list that holds one."""
    if isinstance(value, list | tuple):
        return bool(value) and any(map(_is_law, (value[0], value[-1])))
    return _is_law(value)


def _is_law(value: object) -> bool:
    from_scipy = any(kind.__module__.startswith("scipy.stats") for kind in type(value).__mro__)
    return from_scipy and (hasattr(value, "pdf") or hasattr(value, "pmf"))


def distribution_target(law: Any, request: GridRequest, encoding: Encoding) -> Target:
    """The density, or the probability of each grid cell. A list holds independent variables.

    With no stated domain, the grid holds nearly all of the probability, and a discrete law takes
    whole numbers as its points.
    """
    if isinstance(law, list | tuple):
        grid, values, typical, notices = _independent(law, request, encoding)
        name = " × ".join(map(_name, law)) if len(law) <= 3 else f"of {len(law)} independent laws"
    else:
        with _evaluating(name := _name(law)):
            read = _one_variable if hasattr(law, "support") else _several_variables
            grid, values, typical, notices = read(law, request, encoding)
            values(grid.nearest(typical))
    return _target((grid, values, typical, notices), f"distribution {name}", encoding)


def law_target(law: Law, request: GridRequest, name: str) -> Target:
    """The probabilities of a continuous law, on the domain that holds it unless one is stated."""
    count = len(law.marginals)
    qubits = [DEFAULT_QUBITS] if count == 1 else [DEFAULT_QUBITS_EACH] * count
    if request.spacing != "even":
        return _target(_unevenly(law, request, qubits, "probability"), name, "probability")
    law = single(law.marginals[0]) if count == 1 else law
    grids = _grids(law.marginals, request, qubits, [[span(own) for own in law.marginals]])
    return _target(_loaded(law, grids, "probability"), name, "probability")


def _target(found: Loaded, name: str, encoding: Encoding) -> Target:
    grid, values, typical, notices = found
    loaded = "probabilities" if encoding == "probability" else "amplitudes"
    return Target(
        grid=grid,
        values=values,
        description=f"the {name}",
        hints=grid.nearest(typical),
        encoding=encoding,
        notices=(f"The {name} was loaded as {loaded} on {describe_domain(grid)}.", *notices),
    )


def span(law: Marginal, tail: float = TAIL) -> list[float]:
    """The interval that leaves out this much probability at each end."""
    ends = law.quantile(np.array([tail, 1 - tail])).tolist()
    # An end just short of a bound would put a grid point just beside any pole there.
    pairs = zip(ends, law.support, strict=True)
    return [bound if abs(bound - own) < NEAR * (ends[1] - ends[0]) else own for own, bound in pairs]


def _name(law: Any) -> str:
    name = getattr(getattr(law, "dist", law), "name", None) or type(law).__name__
    name = name.removesuffix("_frozen").removesuffix("_gen")
    if getattr(law, "numargs", 0) or (type(law).__name__.endswith("_gen") and callable(law)):
        raise InputError(
            f"The distribution {name} has no parameters. Freeze it, as in {name}(...)."
        )
    return name


@contextmanager
def _evaluating(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError, NotImplementedError) as error:
        raise InputError(
            f"The distribution {name} cannot be evaluated on a grid: {str(error).rstrip('.')}. "
            "Give a function that returns its density at each point."
        ) from error


def _loaded(law: Law, grids: Sequence[Grid], encoding: Encoding) -> Loaded:
    found = best_discretised(law, grids)
    if encoding == "amplitude":  # the density itself was asked for, and it has other moments
        return found.grid, density_values(law, found.grid), law.modes, found.notices(moments=False)
    return found.grid, found.values, law.modes, found.notices()


def _unevenly(law: Law, request: GridRequest, qubits: list[int], encoding: Encoding) -> Loaded:
    found = on_uneven_grid(law, request, qubits)
    values = densities(law, found.grid) if encoding == "amplitude" else found.values
    return found.grid, values, law.modes, found.notices(moments=encoding == "probability")


def _one_variable(given: Any, request: GridRequest, encoding: Encoding) -> Loaded:
    request.require_variables(1, "The distribution")
    law = scipy_marginal(given)
    if request.spacing != "even":
        return _unevenly(single(law), request, [DEFAULT_QUBITS], encoding)
    return _loaded(single(law), _axes(law, request, DEFAULT_QUBITS), encoding)


def _axes(law: Marginal, request: GridRequest, qubits: int) -> list[Grid]:
    """The grids to try for one variable."""
    if not law.discrete:
        return _grids([law], request, [qubits], [[span(law)]])
    start, end = law.quantile(np.array([TAIL, 1 - TAIL])).tolist()
    from_zero = law.support[0] == 0 and 2 * start < end  # a basis state is then its own number
    grid = _whole_numbers(request, [0.0 if from_zero else start], [end])
    if request.domain is not None or lost(law, grid) <= NOTABLE_LOSS:
        return [grid]
    start, end = law.quantile(np.array([SHORT_TAIL, 1 - SHORT_TAIL])).tolist()
    step = math.ceil((end - start + 1) / grid.shape[0])  # the qubits may be too few for each number
    return [request.complete(domain=(start, start + step * (grid.shape[0] - grid.endpoint)))]


def _grids(
    laws: Sequence[Marginal], request: GridRequest, qubits: list[int], domains: Sequence[Any]
) -> list[Grid]:
    """The stated grid, or one for each domain. [0, 1] comes first where it holds the laws."""
    if request.domain is not None:
        return [request.complete(qubits)]
    unit = request.complete(qubits)
    holds = sum(map(lost, laws, unit.axes)) <= NOTABLE_LOSS and request.qubits is not None
    return [unit] * holds + [request.complete(qubits, domain) for domain in domains]


def _independent(laws: Sequence[Any], request: GridRequest, encoding: Encoding) -> Loaded:
    request.require_variables(len(laws), "The list of distributions")
    marginals = []
    for k, given in enumerate(laws):
        if not (_is_law(given) and hasattr(given, "support")):
            raise InputError(
                f"Entry {k} of the list, counting from 0, is a {type(given).__name__}. Give one "
                "distribution of one variable for each variable."
            )
        with _evaluating(_name(given)):
            marginals.append(scipy_marginal(given))
    if request.spacing != "even":
        qubits = [DEFAULT_QUBITS_EACH] * len(laws)
        return _unevenly(independent(marginals), request, qubits, encoding)
    stated, parts, factors = request.complete([1] * len(laws)), [], []
    for k, (given, marginal) in enumerate(zip(laws, marginals, strict=True)):
        own = GridRequest(
            None if request.qubits is None else stated.qubits[k],
            None if request.domain is None else stated.domain[k],
            request.endpoint,
        )
        with _evaluating(_name(given)):
            law = single(marginal)
            parts.append(part := best_discretised(law, _axes(marginal, own, DEFAULT_QUBITS_EACH)))
            heights = part.values if encoding == "probability" else density_values(law, part.grid)
            factors.append(_factor(marginal, part, heights))
    grid = request.complete([p.grid.qubits[0] for p in parts], [p.grid.domain[0] for p in parts])

    def values(indices: NDArray[Any]) -> Reals:
        product = np.ones(len(indices))
        for k, (factor, _) in enumerate(factors):
            product *= factor(indices[:, k, None])
        return product

    comparisons = [part.comparisons[0] for part in parts]
    whole = Discretised(grid, values, comparisons, any(part.cells for part in parts))
    notices = whole.notices(moments=encoding == "probability")
    return grid, values, np.array([[mode for _, mode in factors]]), notices


def _factor(law: Marginal, part: Discretised, heights: AtIndices) -> tuple[AtIndices, float]:
    """One variable's values, and its mode. Their peak is 1, to keep a long product in range."""
    axis = part.grid
    x = axis_masses(law, axis, cells=part.cells)[0]
    table = heights(axis.nearest(x[:, None]))
    peak, is_listed = table.max() or 1.0, len(table) == axis.shape[0]

    def factor(indices: NDArray[Any]) -> Reals:
        is_known = is_listed and indices.dtype.kind == "i"
        return (table[indices[:, 0]] if is_known else heights(indices)) / peak

    return factor, float(x[table.argmax()])


def _several_variables(given: Any, request: GridRequest, encoding: Encoding) -> Loaded:
    estimate = is_instance(given, "scipy.stats", "gaussian_kde")  # its points are columns
    draws = given.resample(DRAWS, seed=0).T if estimate else given.rvs(size=DRAWS, random_state=0)
    draws = np.reshape(draws, (DRAWS, -1))
    variables, discrete = draws.shape[1], not hasattr(given, "pdf")
    request.require_variables(variables, "The distribution")
    centre, qubits = np.median(draws, axis=0), [DEFAULT_QUBITS_EACH] * variables
    reach = REACH * np.quantile(np.abs(draws - centre), math.erf(math.sqrt(0.5)), axis=0)
    spans = np.stack([centre - reach, centre + reach], axis=1).tolist()
    typical = np.stack([centre, draws[0]])
    if law := _kernel_law(given, typical) if estimate else _elliptical_law(given):
        if request.spacing != "even":
            return _unevenly(law, request, qubits, encoding)
        domains = [spans, [span(own) for own in law.marginals]]
        return _loaded(law, _grids(law.marginals, request, qubits, domains), encoding)
    if request.spacing != "even":
        raise InputError(
            f'spacing = "{request.spacing}" needs the marginals of a joint distribution, and those '
            'of this one are not known. Remove it, or use the family "copula".'
        )
    if discrete:
        grid = _whole_numbers(request, [0.0] * variables, draws.max(axis=0).tolist())
    else:
        holds = request.qubits is not None and ((draws >= 0) & (draws <= 1)).all()
        grid = request.complete(qubits, None if holds else spans)

    def values(indices: NDArray[np.int64]) -> Reals:
        points = grid.points(indices)
        return np.reshape(given.pmf(np.round(points, 9)) if discrete else given.pdf(points), -1)

    low, high = np.array(grid.domain).T
    outside = ((draws < low) | (draws > high)).any(axis=1).mean()
    loss = Doubt(f"{outside:.0%} of its probability lies outside that domain.")
    return grid, values, typical, [loss] if outside > NOTABLE_LOSS else []


def _elliptical_law(given: Any) -> Law | None:
    match type(given).__name__:
        case "multivariate_normal_frozen":
            mean, matrix, freedom = given.mean, given.cov, math.inf
        case "multivariate_t_frozen":
            mean, matrix, freedom = given.loc, given.shape, given.df
        case _:
            return None
    scales = np.sqrt(np.diag(matrix))
    if not scales.all():
        raise InputError(f"Variable {scales.argmin()} has no variance. Leave that variable out.")
    matrix = np.tril(matrix) + np.tril(matrix, -1).T  # SciPy reads only this half
    return elliptical(mean, scales, matrix / np.outer(scales, scales), freedom)


def _kernel_law(given: Any, typical: Reals) -> Law:
    rows = zip(given.dataset, np.sqrt(np.diag(given.covariance)), strict=True)
    return Law(
        marginals=[normal_mixture(*merged_kernels(x, given.weights, width)) for x, width in rows],
        modes=typical,
        log_density=lambda points: np.log(given.pdf(points.T)),
    )


def _whole_numbers(request: GridRequest, starts: list[float], ends: list[float]) -> Grid:
    needed = [max(int(b - a).bit_length(), 1) for a, b in zip(starts, ends, strict=True)]
    qubits = request.counts or needed
    spans = [(a, a + 2**n - request.endpoint) for a, n in zip(starts, qubits, strict=True)]
    return request.complete(qubits, spans)
