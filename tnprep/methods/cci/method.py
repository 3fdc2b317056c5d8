"""The `cci` method: the comb circuit, trained on pivots of the function and on no network."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from tnprep.clock import Clock
from tnprep.methods.layered.options import LayeredOptions
from tnprep.methods.options import Count
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal

DEFAULT_STEPS = 8
FEWEST_PIVOTS = 4
NEEDS_NETWORK = False


class Options(LayeredOptions):
    pivots: Annotated[Count, Field(ge=FEWEST_PIVOTS)] | None = None


def build(problem: Problem, goal: Goal, options: Options, progress: ProgressCallback) -> Proposal:
    """Fit the circuit's amplitudes to the function's values where they differ most."""
    import numpy as np

    from tnprep.methods.cci.survey import Function
    from tnprep.methods.cci.training import PivotTrainer
    from tnprep.methods.layered.checkpoint import holds_network
    from tnprep.methods.layered.layers import plan_layers
    from tnprep.methods.layered.run import open_run
    from tnprep.methods.layered.selection import propose

    clock = Clock(goal.seconds)
    # A checkpoint tells its target by the network, where there is one, and so does the check.
    network = problem.network if holds_network(options.checkpoint) else None
    network = network or problem.lazy_network.within_reach()
    goal = problem.against_network(goal) if network else problem.against_function(goal)
    if goal.seconds is not None:
        goal = replace(goal, seconds=max(clock.seconds_left, 0.0))
    function = Function.explore(problem.target, np.random.default_rng(goal.seed))
    blocks = options.blocks or ("su4" if function.is_complex else "so4")
    steps, data_qubits = options.steps or DEFAULT_STEPS, problem.target.grid.data_qubits
    options = options.model_copy(update={"blocks": blocks, "steps": steps})
    layers = plan_layers(data_qubits, blocks, options.layout, complex_target=function.is_complex)
    run = open_run("cci", problem, goal, options, progress)
    trainer = PivotTrainer(function, layers, run, steps=steps, most_pivots=options.pivots)
    return propose(trainer, layers, run, options, data_qubits)
