"""The method `qsvt`: a piecewise polynomial of the block-encoded coordinate."""

from __future__ import annotations

from typing import Annotated

from pydantic import BeforeValidator

from tnprep.methods.analytic.options import Loader, PostselectedOptions, explained
from tnprep.methods.analytic.refusals import refusal
from tnprep.methods.options import Count, Number
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal

MAX_DEGREE = 10_000  # up to which the phase factors are known to be sound
MAX_PIECES = 256

Breaks = Annotated[
    list[Number] | None,
    explained("a list of the coordinates at which a new piece begins, such as [0.5]"),
    BeforeValidator(lambda value: [value] if isinstance(value, int | float) else value),
]


class Options(PostselectedOptions):
    """`breaks` are in the domain's units. `profile` is the state that the polynomial multiplies.

    It is "uniform", "sector", "exponential" or an expression, and `loader` prepares it.
    """

    degree: Count | None = None
    breaks: Breaks = None
    profile: str | None = None
    loader: Loader = "exact"

    @property
    def fix_the_circuit(self) -> bool:
        return self.degree is not None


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
    from tnprep.methods.qsvt.ladders import ladders

    return propose("qsvt", problem, goal, options, ladders(problem, goal, options), progress)
