"""A target from a scipy.stats distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.arrays import is_instance
from tnprep.targets.grid import Grid, GridRequest
from tnprep.targets.target import Encoding, Target, Values, describe_intervals

TAIL = 1e-4  # the probability that the default domain leaves out at each end
REACH = 4.0  # standard deviations each way, for several variables: about the same tail
NEAR = 0.05  # of the default domain: a bound of the support this near becomes its end
NOTABLE_LOSS = 0.01  # of the probability, outside the domain
DEFAULT_QUBITS = 8  # for one variable
DEFAULT_QUBITS_EACH = 6
DRAWS = 2000  # seeded, to find where a distribution of several variables lies

AtIndices = Callable[[NDArray[np.int64]], Values]


def is_distribution(value: object) -> bool:
    """Whether the value is one of scipy.stats' distributions, or of a subclass of one."""
    from_scipy = any(kind.__module__.startswith("scipy.stats") for kind in type(value).__mro__)
    return from_scipy and (hasattr(value, "pdf") or hasattr(value, "pmf"))


def distribution_target(law: Any, request: GridRequest, encoding: Encoding) -> Target:
    """The density, or for a discrete law the probability of each grid cell.

    With no grid, the domain holds nearly all of the probability. A discrete law takes whole
    numbers as its grid points wherever the domain is left out.
    """
    name = getattr(getattr(law, "dist", law), "name", None) or type(law).__name__
    name = name.removesuffix("_frozen").removesuffix("_gen")
    if getattr(law, "numargs", 0) or (type(law).__name__.endswith("_gen") and callable(law)):
        raise InputError(
            f"The distribution {name} has no parameters. Freeze it, as in {name}(...)."
        )
    read = _one_variable if hasattr(law, "support") else _several_variables
    try:
        grid, values, typical, outside = read(law, request)
        values(grid.nearest(typical))
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError, NotImplementedError) as error:
        raise InputError(
            f"The distribution {name} cannot be evaluated on a grid: {str(error).rstrip('.')}. "
            "Give a function that returns its density at each point."
        ) from error
    domain = describe_intervals(grid.domain)
    loaded = "probabilities" if encoding == "probability" else "amplitudes"
    notices = [f"The distribution {name} was loaded as {loaded} on {domain}."]
    if outside > NOTABLE_LOSS:
        notices.append(f"{outside:.0%} of its probability lies outside that domain.")
    return Target(
        grid=grid,
        values=values,
        description=f"the distribution {name}",
        hints=grid.nearest(typical),
        encoding=encoding,
        notices=tuple(notices),
    )


def _one_variable(law: Any, request: GridRequest) -> tuple[Grid, AtIndices, Values, float]:
    request.require_variables(1, "The distribution")
    quantile = law.ppf if hasattr(law, "ppf") else law.icdf
    if np.ndim(quantile(0.5)) > 0 or not np.isfinite(quantile(0.5)):
        raise InputError("The distribution's parameters are arrays or not allowed. Check them.")
    start, median, end = quantile(np.array([TAIL, 0.5, 1 - TAIL])).tolist()
    # The newer classes have both methods, and an infinite density at each possible value.
    discrete = hasattr(law, "pmf") and float(law.pmf(median)) > 0
    if discrete:
        if request.domain is None and law.support()[0] == 0 and 2 * start < end:
            start = 0.0  # so that a basis state is the number that it stands for
        grid = _whole_numbers(request, [start], [end])
    elif request.qubits is None:
        # An end just short of a bound would put a grid point just beside any pole there.
        pairs = zip((start, end), map(float, law.support()), strict=True)
        span = [bound if abs(bound - own) < NEAR * (end - start) else own for own, bound in pairs]
        grid = request.complete([DEFAULT_QUBITS], span)
    else:
        grid = request.complete()
    low, high = grid.domain[0]
    step = (high - low) / (grid.shape[0] - grid.endpoint)

    def values(indices: NDArray[np.int64]) -> Values:
        x = grid.points(indices)[:, 0]
        if not discrete:
            heights = np.array(law.pdf(x), dtype=np.float64)
            pole = x[np.isinf(heights)]  # there, the mean over the cell
            heights[np.isinf(heights)] = (
                law.cdf(pole + step / 2) - law.cdf(pole - step / 2)
            ) / step
            return heights
        if math.isclose(step, 1) and float(low).is_integer():
            return np.asarray(law.pmf(np.rint(x)))
        return np.maximum(law.cdf(_below(x + step, step)) - law.cdf(_below(x, step)), 0)

    ends = _below(np.array([low, low + step * grid.shape[0]]), step) if discrete else [low, high]
    return grid, values, np.array([[median]]), float(1 - np.diff(law.cdf(ends))[0])


def _below(x: Values, step: float) -> Values:
    """The largest whole number below x, whatever rounding did to x."""
    return np.ceil(x - 1e-9 * min(step, 1)) - 1


def _several_variables(law: Any, request: GridRequest) -> tuple[Grid, AtIndices, Values, float]:
    estimate = is_instance(law, "scipy.stats", "gaussian_kde")  # its points are columns
    draws = law.resample(DRAWS, seed=0).T if estimate else law.rvs(size=DRAWS, random_state=0)
    draws = np.reshape(draws, (DRAWS, -1))
    variables, discrete = draws.shape[1], not hasattr(law, "pdf")
    request.require_variables(variables, "The distribution")
    centre = np.median(draws, axis=0)
    if discrete:
        grid = _whole_numbers(request, [0.0] * variables, draws.max(axis=0).tolist())
    elif request.qubits is None:
        reach = REACH * np.quantile(np.abs(draws - centre), math.erf(math.sqrt(0.5)), axis=0)
        spans = np.stack([centre - reach, centre + reach], axis=1).tolist()
        grid = request.complete([DEFAULT_QUBITS_EACH] * variables, spans)
    else:
        grid = request.complete()

    def values(indices: NDArray[np.int64]) -> Values:
        points = grid.points(indices)
        if discrete:
            return np.reshape(law.pmf(np.round(points, 9)), len(points))
        return np.reshape(law.pdf(points.T if estimate else points), len(points))

    low, high = np.array(grid.domain).T
    outside = ((draws < low) | (draws > high)).any(axis=1).mean()
    return grid, values, np.stack([centre, draws[0]]), float(outside)


def _whole_numbers(request: GridRequest, starts: list[float], ends: list[float]) -> Grid:
    needed = [max(int(b - a).bit_length(), 1) for a, b in zip(starts, ends, strict=True)]
    qubits = request.counts or needed
    spans = [(a, a + 2**n - request.endpoint) for a, n in zip(starts, qubits, strict=True)]
    return request.complete(qubits, spans)
