"""The method `fsl`: a truncated Fourier series, loaded as coefficients and then transformed."""

from __future__ import annotations

from tnprep.methods.fsl.options import Options
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal


def build(problem: Problem, goal: Goal, options: Options, progress: ProgressCallback) -> Proposal:
    from tnprep.methods.analytic.propose import propose
    from tnprep.methods.fsl.candidates import sequences

    return propose("fsl", problem, goal, options, sequences(problem, goal, options), progress)
