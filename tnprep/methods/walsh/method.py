"""The method `walsh`: a Walsh series as a phase, turned into amplitudes by one ancilla."""

from __future__ import annotations

from dataclasses import replace

from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal
from tnprep.methods.walsh.options import Options


def build(problem: Problem, goal: Goal, options: Options, progress: ProgressCallback) -> Proposal:
    from tnprep.methods.analytic.propose import propose
    from tnprep.methods.walsh.candidates import sequences
    from tnprep.methods.walsh.terms import Terms

    terms = Terms(problem, options.symmetric, goal.objective.tolerance)
    proposal = propose("walsh", problem, goal, options, sequences(terms, goal, options), progress)
    if proposal.options.get("order") == "sparse" and terms.scattered:
        # Only a simulation can check this circuit, and a sampled one may do.
        return replace(proposal, prediction=None, fits_function=True)
    return proposal
