"""The `iqsp` method: layers of two-qubit blocks, trained along a path of networks to the target."""

from typing import Literal

from tnprep.methods.layered.options import LayeredOptions
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal

# The paper's Adam schedule has δλ = 0.05. L-BFGS recovers from steps twice as long.
DEFAULT_STEPS = {"lbfgs": 10, "adam": 20}


class Options(LayeredOptions):
    optimizer: Literal["lbfgs", "adam"] = "lbfgs"


def build(problem: Problem, goal: Goal, options: Options, progress: ProgressCallback) -> Proposal:
    """Train the comb circuit of Ballarín et al. on the target's network."""
    from tnprep.methods.iqsp.training import NetworkTrainer
    from tnprep.methods.layered.layers import plan_layers
    from tnprep.methods.layered.run import open_run
    from tnprep.methods.layered.selection import propose

    comb, data_qubits = problem.network.comb, problem.target.grid.data_qubits
    blocks, steps = options.blocks or "su4", options.steps or DEFAULT_STEPS[options.optimizer]
    options = options.model_copy(update={"blocks": blocks, "steps": steps})
    place = {qubit: k for k, qubit in enumerate(q for tooth in comb.qubits for q in tooth)}
    chain = sorted(data_qubits, key=lambda variable: place[variable[0]])  # coupled ones are near
    layers = plan_layers(chain, blocks, options.layout, complex_target=comb.is_complex)
    run = open_run("iqsp", problem, goal, options, progress)
    trainer = NetworkTrainer(problem, layers, run, steps=steps, adam=options.optimizer == "adam")
    return propose(trainer, layers, run, options, data_qubits)
