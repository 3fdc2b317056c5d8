"""From a method's candidates to its proposal: the best of them, as the objective ranks them.

A method offers lazy sequences of candidates by rising cost, such as one for each extension with a
rising degree. Each sequence is followed only as far as it can still win.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.native import read_native
from tnprep.circuits.rotations import load_by_rotations
from tnprep.clock import Clock, affordable_gates, closing_seconds
from tnprep.devices.model import Device
from tnprep.methods.analytic.design import Candidate, Design, with_amplification
from tnprep.methods.analytic.refusals import (
    MAX_GATES,
    MIN_SUCCESS,
    refusal,
    too_many_gates,
    too_rare,
    too_slow,
)
from tnprep.methods.analytic.states import predicted_infidelity
from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import (
    Goal,
    Prediction,
    Problem,
    Progress,
    ProgressCallback,
    Proposal,
    StopReason,
)
from tnprep.objective import UNLIMITED, Figures, Objective, pareto_front

RARE_SUCCESS = 1e-4  # less than one accepted shot in a job of 10,000
# A sequence of candidates ends at this many two-qubit gates, unless a budget allows more.
GATE_LIMIT = {"quick": 20_000, "normal": 150_000, "thorough": MAX_GATES}
ROUNDING = 1e-14  # an error below this is not worth another gate
NEARLY_AS_GOOD = 1.05  # of circuits that miss the goal, the cheapest within this factor is kept
ESTIMATE_SLACK = 2  # a candidate whose estimate is this many times the best one's is not built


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
    if choice.late and not choice.seen:
        raise too_slow(method, min(c.two_qubit_gates for c in choice.late))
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


@dataclass
class Choice:
    """The candidates seen so far. `refused` holds those too large or too rarely accepted."""

    goal: Goal
    device: Device
    progress: ProgressCallback
    seen: list[Candidate] = field(default_factory=list)
    refused: list[Candidate] = field(default_factory=list)
    late: list[Candidate] = field(default_factory=list)  # too large for the time cap
    stop_reason: StopReason = "finished"

    def __post_init__(self) -> None:
        self.objective = self.goal.objective
        self._lowered = cache(partial(_lowered, self.device))
        self._noise = cache(partial(_noise_estimate, self.objective, self._lowered))

    def survey(self, sequences: Iterable[Iterable[Candidate]]) -> None:
        clock = Clock(self.goal.seconds)
        for sequence in sequences:
            for place, candidate in enumerate(sequence):
                if candidate.two_qubit_gates > (self._gate_limit() if place else MAX_GATES):
                    self.refused.append(candidate)
                    break
                if candidate.success_probability < MIN_SUCCESS:
                    self.refused.append(candidate)
                    if self.objective.is_enough(self._error(candidate)):
                        break
                    continue
                if candidate.two_qubit_gates > self._affordable(clock):
                    self.late.append(candidate)
                    break
                self.seen.append(candidate)
                figures = candidate.two_qubit_gates, candidate.infidelity
                self.progress(Progress("choosing the series", None, *figures))
                is_due = max(c.two_qubit_gates for c in self.seen) > self._affordable(clock)
                if clock.has_stopped() or is_due:
                    self.stop_reason = "time_cap"
                    return
                if self._is_last(candidate):
                    break
        if any(c.two_qubit_gates <= self._rival_gates() / ESTIMATE_SLACK for c in self.late):
            self.stop_reason = "time_cap"

    def _affordable(self, clock: Clock) -> float:
        """The most gates of a circuit that could still be finished under the time cap."""
        seconds = max(clock.seconds_left, 0) + closing_seconds(self.goal.seconds)
        return affordable_gates(seconds, is_routed=not self.device.is_unconstrained)

    def is_accurate(self, candidate: Candidate) -> bool:
        """Whether the objective would accept it, if it took few enough gates."""
        return self.objective.accepts(Figures(0, candidate.infidelity))

    def best(self) -> Candidate:
        """Branch and bound: a candidate is built only if it might win by taking no gates at all."""

        def rank(candidate: Candidate, gates: int) -> float:
            error, penalty = self._error(candidate), self._noise(candidate)[0]
            return self.objective.rank(Figures(gates, error, penalty))[0]

        limit = self._rival_gates()
        rivals = [c for c in self.seen if self.is_accurate(c) and c.two_qubit_gates <= limit]
        if not rivals:
            if self.stop_reason == "finished":
                self.stop_reason = "work_limit"
            lowest = min(c.infidelity for c in self.seen)
            return _shortest(c for c in self.seen if c.infidelity <= NEARLY_AS_GOOD * lowest)
        rivals.sort(key=lambda c: (rank(c, 0), c.two_qubit_gates))
        if len(rivals) == 1 or self.goal.is_open:
            return rivals[0]
        best, lowest_rank = _shortest(self.seen), (math.inf, -math.inf)
        for rival in rivals:
            if rank(rival, 0) >= lowest_rank[0]:
                break
            own = rank(rival, self._lowered(rival).n_2qb_gates()), -rival.success_probability
            if own < lowest_rank:
                best, lowest_rank = rival, own
        return best

    def _error(self, candidate: Candidate) -> float:
        """The infidelity, or none if it is only rounding."""
        is_exact = candidate.infidelity <= min(ROUNDING, self.objective.tolerance or 1)
        return 0.0 if is_exact else candidate.infidelity

    def _cost(self, candidate: Candidate) -> float:
        return self._error(candidate) + self._noise(candidate)[0]

    def _rival_gates(self) -> float:
        """The estimate beyond which a candidate cannot beat one that is accurate enough."""
        enough = (c for c in self.seen if self.objective.is_enough(self._cost(c)))
        return ESTIMATE_SLACK * min((c.two_qubit_gates for c in enough), default=math.inf)

    def _gate_limit(self) -> float:
        budget = 0 if self.objective.budget == UNLIMITED else self.objective.budget
        return min(max(GATE_LIMIT[self.goal.effort], budget), MAX_GATES, self._rival_gates())

    def _is_last(self, candidate: Candidate) -> bool:
        """Whether no dearer candidate of the same sequence can be the best."""
        if candidate.infidelity <= ROUNDING or self.objective.is_enough(candidate.infidelity):
            return True
        if candidate.two_qubit_gates > self.objective.budget:
            return self._lowered(candidate).n_2qb_gates() > self.objective.budget
        harmed = self._noise(candidate)[1]
        return harmed > 0 and harmed >= min(map(self._cost, self.seen))


def _lowered(device: Device, candidate: Candidate) -> Circuit:
    return device.lower(candidate.design.circuit)


def _noise_estimate(
    objective: Objective, lowered: Callable[[Candidate], Circuit], candidate: Candidate
) -> tuple[float, float]:
    """What noise adds to the accepted shots' infidelity, and the share of all shots that it harms.

    A harmed shot is taken to be useless, and accepted as often as a sound one or as random
    ancillas would be, whichever is more. So noise weighs more where success is rare.
    """
    if objective.noise is None:
        return 0.0, 0.0
    gates = read_native(lowered(candidate).to_dict()).gates
    harmed = objective.price.penalty(
        0.0, np.abs([gate.angle for gate in gates if gate.is_two_qubit])
    )
    success = candidate.success_probability
    useless = harmed * max(success, 2.0 ** -len(candidate.design.postselect))
    return (1 - candidate.infidelity) * useless / ((1 - harmed) * success + useless), harmed


def _shortest(candidates: Iterable[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.two_qubit_gates)
