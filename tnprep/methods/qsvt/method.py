"""The method `qsvt`: a piecewise polynomial of the block-encoded coordinate."""

from __future__ import annotations

from tnprep.methods.analytic.refusals import refusal
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal
from tnprep.methods.qsvt.options import MAX_DEGREE, MAX_PIECES, Options


def build(problem: Problem, goal: Goal, options: Options, progress: ProgressCallback) -> Proposal:
    """The cheapest polynomial that meets the goal, or the one that the options fix."""
    if (variables := problem.target.grid.variables) > 1:
        reason = f"it takes one variable, and the grid has {variables}"
        raise refusal("qsvt", reason, instead="lcu-chebyshev")
    if (options.degree or 0) > MAX_DEGREE:
        reason = f"the degree {options.degree:,} is past the limit of {MAX_DEGREE:,}"
        raise refusal("qsvt", reason, cure="Lower it", instead="fsl")
    if len(options.breaks or ()) >= MAX_PIECES:
        reason = f"it takes at most {MAX_PIECES} pieces"
        raise refusal("qsvt", reason, cure="Give fewer breaks", instead="exact")

    from tnprep.methods.analytic.propose import propose
    from tnprep.methods.qsvt.candidates import sequences

    return propose("qsvt", problem, goal, options, sequences(problem, goal, options), progress)
