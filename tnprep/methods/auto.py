"""The method `auto`: whichever of `exact` and `search` serves the goal better."""

from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal


def build(
    problem: Problem, goal: Goal, options: MethodOptions, progress: ProgressCallback
) -> Proposal:
    """Run `exact` at the goal's effort, and let the search start from its circuit."""
    from tnprep.methods.search.method import improve_on_exact  # a refused job loads no kernel

    return improve_on_exact(problem, goal, goal.effort, progress)
