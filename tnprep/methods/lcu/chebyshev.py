"""The method `lcu-chebyshev`: a linear combination of Chebyshev polynomials."""

from __future__ import annotations

from tnprep.methods.lcu.options import CombinationOptions
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal


class Options(CombinationOptions):
    own_basis = "chebyshev"


def build(problem: Problem, goal: Goal, options: Options, progress: ProgressCallback) -> Proposal:
    """The cheapest combination that meets the goal, or the one that the options fix."""
    from tnprep.methods.analytic.propose import propose
    from tnprep.methods.lcu.design import ladder

    rungs = ladder(problem, goal, options)
    return propose("lcu-chebyshev", problem, goal, options, [rungs], progress)
