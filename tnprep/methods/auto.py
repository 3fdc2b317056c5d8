"""The method `auto`: whichever of `exact` and `search` serves the goal better."""

import time
from dataclasses import replace

from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal

NEEDS_NETWORK = False


def build(
    problem: Problem, goal: Goal, options: MethodOptions, progress: ProgressCallback
) -> Proposal:
    """Run `exact` at the goal's effort, and let the search start from its circuit."""
    from tnprep.methods import exact  # a refused job loads no kernel
    from tnprep.methods.search.method import improve_on_exact

    if problem.has_only_terms:
        return replace(exact.build(problem, goal, options, progress), method="exact")
    started = time.monotonic()
    aim = problem.against_network(goal).after(time.monotonic() - started)
    return improve_on_exact(problem, aim, goal.effort, progress)
