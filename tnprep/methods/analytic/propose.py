"""From a method's sequences of candidates to its proposal."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from pytket.circuit import Circuit

from tnprep.circuits.rotations import load_by_rotations
from tnprep.methods.analytic.choice import ROUNDING, Choice
from tnprep.methods.analytic.design import Candidate, Design, with_amplification
from tnprep.methods.analytic.refusals import (
    MAX_GATES,
    MIN_SUCCESS,
    refusal,
    too_many_gates,
    too_rare,
)
from tnprep.methods.analytic.states import predicted_infidelity
from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Goal, Prediction, Problem, ProgressCallback, Proposal
from tnprep.objective import pareto_front

RARE_SUCCESS = 1e-4  # less than one accepted shot in a job of 10,000


def propose(
    method: str,
    problem: Problem,
    goal: Goal,
    options: MethodOptions,
    ladders: Iterable[Iterable[Candidate]],
    progress: ProgressCallback,
) -> Proposal:
    """The best candidate for the goal, amplified if the options ask for it.

    `ladders` holds lazy sequences of candidates, each by rising cost. A product state needs no
    series, so unless an option is given it gets single-qubit gates.
    """
    if not options.model_fields_set - {"amplify"} and (product := _product_state(problem)):
        return _proposal(product)
    amplify = getattr(options, "amplify", False)
    amplified = partial(with_amplification, amplify=amplify, device=problem.device)
    choice = Choice(goal, problem.device, progress)
    try:
        choice.survey(map(amplified, sequence) for sequence in ladders)
        _refuse_if_unserved(method, choice)
        design = choice.best().design
    except KeyboardInterrupt:
        if not choice.seen:
            raise
        choice.stop_reason = "interrupted"
        design = choice.best().design
    front = pareto_front((c.two_qubit_gates, c.infidelity) for c in choice.seen)
    if choice.stop_reason == "work_limit":
        advice = f'No series that "{method}" tried meets the goal. The method "search" needs none.'
        if fixed := sorted(options.model_fields_set & {"degree", "terms", "epsilon"}):
            advice += f" Or leave out {' and '.join(fixed)}, to have the method choose."
        design = replace(design, notices=(*design.notices, advice))
    return replace(_proposal(design), stop_reason=choice.stop_reason, front=front)


def _refuse_if_unserved(method: str, choice: Choice) -> None:
    """Refuses if nothing can be used, or if the goal is met only with a useless success rate."""
    if not (choice.seen or choice.refused):
        raise refusal(method, "a series this short is zero on the grid", cure="Raise the degree")
    rare = [c for c in choice.refused if c.two_qubit_gates <= MAX_GATES]
    if choice.seen:
        rare = [c for c in rare if choice.is_accurate(c) and c.success_probability < MIN_SUCCESS]
        if not rare or any(map(choice.is_accurate, choice.seen)):
            return
    if rare:
        raise too_rare(method, max(c.success_probability for c in rare))
    raise too_many_gates(method, min(c.two_qubit_gates for c in choice.refused))


def _product_state(problem: Problem) -> Design | None:
    comb = problem.network.comb.rounded(0, max_bond=1)
    if problem.network.comb.max_bond > 1 and predicted_infidelity(problem, comb) > ROUNDING:
        return None
    circuit = Circuit(comb.qubit_count)
    for qubit, tensor in comb.to_mps().items():
        circuit.add_circuit(load_by_rotations(tensor.reshape(2)), [qubit])
    return Design(
        circuit=circuit,
        data_qubits=problem.target.grid.data_qubits,
        prediction=Prediction(comb),
        notices=(
            "The target is a product state, so single-qubit gates prepare it with no series.",
        ),
    )


def _proposal(design: Design) -> Proposal:
    notices, success = design.notices, design.prediction.success_probability
    if success < RARE_SUCCESS:
        notices += (
            f"Only one shot in {1 / success:.2g} is accepted. method.amplify = true trades gates "
            'for success, and the methods "search" and "fsl" accept every shot.',
        )
    return Proposal(
        circuit=design.circuit,
        data_qubits=design.data_qubits,
        stop_reason="finished",
        postselect=design.postselect,
        options=design.options,
        notices=notices,
        prediction=design.prediction,
    )
