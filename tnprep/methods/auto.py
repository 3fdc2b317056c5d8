"""The method `auto`."""

from dataclasses import replace

from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal
from tnprep.methods.search import method as search


def build(
    problem: Problem, goal: Goal, options: MethodOptions, progress: ProgressCallback
) -> Proposal:
    return replace(search.build(problem, goal, options, progress), method="search")
