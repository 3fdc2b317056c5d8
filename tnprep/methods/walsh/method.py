"""The method `walsh`: a Walsh series as a phase, turned into amplitudes by one ancilla."""

from __future__ import annotations

from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal
from tnprep.methods.walsh.options import Options


def build(problem: Problem, goal: Goal, options: Options, progress: ProgressCallback) -> Proposal:
    from tnprep.methods.analytic.propose import propose
    from tnprep.methods.walsh.candidates import sequences

    return propose("walsh", problem, goal, options, sequences(problem, goal, options), progress)
