"""The method `lcu-fourier`: a linear combination of plane waves."""

from __future__ import annotations

from tnprep.methods.lcu.options import CombinationOptions
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal


class Options(CombinationOptions):
    own_basis = "fourier"


def build(
    problem: Problem, goal: Goal, options: CombinationOptions, progress: ProgressCallback
) -> Proposal:
    """The cheapest combination that meets the goal, or the one that the options fix."""
    from tnprep.methods.analytic.propose import propose
    from tnprep.methods.lcu.candidates import candidates

    sequences = [candidates(problem, goal, options)]
    return propose(f"lcu-{options.own_basis}", problem, goal, options, sequences, progress)
