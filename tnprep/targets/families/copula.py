"""The family `copula`: any continuous marginals, joined by the correlations of normal scores."""

from __future__ import annotations

import ast
from collections.abc import Mapping
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.documents import fold, suggest
from tnprep.targets.families.distributions import is_distribution, law_target
from tnprep.targets.families.gaussian import SYMMETRY_TOLERANCE, real_numbers
from tnprep.targets.families.laws import ROUNDING, copula, normal_scores
from tnprep.targets.families.marginals import Marginal, Reals, scipy_marginal
from tnprep.targets.grid import GridRequest
from tnprep.targets.target import Target, abbreviate

EXAMPLE = '"lognorm(0.2, scale=100)"'


def copula_target(request: GridRequest, *, marginals: object, correlation: object = 0) -> Target:
    """The Gaussian copula, loaded as probabilities.

    A marginal is a scipy.stats distribution, or its call as text. One may stand for every variable
    of the grid. `correlation` is a matrix, or one number for every pair.
    """
    if isinstance(marginals, list | tuple):
        laws = [_marginal(given) for given in marginals]
    else:
        stated = len(correlation) if isinstance(correlation, list | tuple | np.ndarray) else 1
        laws = [_marginal(marginals)] * (len(request.counts or ()) or stated)
    if not laws:
        raise InputError(f"marginals is empty. Give one for each variable, such as [{EXAMPLE}].")
    request.require_variables(len(laws), "The list of marginals")
    medians = np.array([[own.quantile(0.5) for own in laws]], np.float64)
    law = copula([*map(normal_scores, laws)], _correlations(correlation, len(laws)), medians)
    count = f"{len(laws)} variable{'s' * (len(laws) > 1)}"
    return law_target(law, request, f"Gaussian copula of {count}")


def _marginal(given: object) -> Marginal:
    law = _named(given) if isinstance(given, str) else given
    if isinstance(law, list | tuple | Mapping) or not (
        is_distribution(law) and hasattr(law, "support")
    ):
        raise InputError(
            f"A marginal is {given!r:.80}. Give a distribution of one variable from scipy.stats, "
            f"or its call as text, such as {EXAMPLE}."
        )
    try:
        marginal = scipy_marginal(law)
    except TypeError:
        raise InputError(f"A marginal has no parameters. Give them, as in {EXAMPLE}.") from None
    if marginal.discrete:
        raise InputError("A copula's marginals must be continuous. Replace the discrete one.")
    return marginal


def _named(text: str) -> Any:
    """The distribution that a call with plain numbers names. The text is parsed, never executed."""
    from scipy import stats

    fault = f"The marginal {abbreviate(text)!r}"
    try:
        call = ast.parse(text.strip().removeprefix("scipy.").removeprefix("stats."), mode="eval")
        match call.body:
            case ast.Call(ast.Name(id=name), arguments, keywords):
                shapes = [float(ast.literal_eval(node)) for node in arguments]
                named = {str(own.arg): float(ast.literal_eval(own.value)) for own in keywords}
            case _:
                raise ValueError
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError, MemoryError):
        raise InputError(f"{fault} is not a call with numbers. Write it as {EXAMPLE}.") from None
    kinds = stats.rv_continuous, stats.rv_discrete
    known = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if (family := known.get(fold(name))) is None:
        raise InputError(f"{fault} is not in scipy.stats. {suggest(fold(name), list(known))}")
    try:
        return family(*shapes, **named)
    except TypeError:
        listed = ", ".join(filter(None, [family.shapes, "loc=0, scale=1"]))
        raise InputError(f"{fault} has the wrong parameters. Give {name}({listed}).") from None


def _correlations(given: object, count: int) -> Reals:
    matrix = real_numbers(given, "The correlation", count, (2,))
    if matrix.ndim == 0:
        matrix = np.where(np.eye(count), 1.0, matrix)
    if abs(np.append(matrix - matrix.T, np.diag(matrix) - 1)).max() > SYMMETRY_TOLERANCE:
        raise InputError(
            "The correlation must be symmetric with ones on its diagonal. Divide a covariance by "
            "the standard deviations."
        )
    if (least := np.linalg.eigvalsh(matrix)[0]) < -ROUNDING / 2:
        raise InputError(
            f"No distribution has that correlation: its smallest eigenvalue is {least:.3g}. Give "
            "weaker correlations, between -1 and 1."
        )
    return matrix
