"""One setting of a method's options: its figures before it is built, and its circuit after."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from pytket.circuit import Circuit

from tnprep.circuits.amplification import amplified, amplified_gates, certain_rounds, schedule
from tnprep.devices.model import Device
from tnprep.methods.analytic.refusals import MIN_SUCCESS
from tnprep.methods.protocol import Prediction
from tnprep.networks.tree.comb import Comb
from tnprep.targets.grid import Grid


@dataclass(frozen=True, kw_only=True)
class Design:
    """A circuit on q[0], q[1], … and the state that it is predicted to prepare."""

    circuit: Circuit
    data_qubits: tuple[tuple[int, ...], ...]
    prediction: Prediction
    postselect: Mapping[int, int] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)
    notices: tuple[str, ...] = ()


def postselected_design(
    grid: Grid, circuit: Circuit, accepted: Comb, options: Mapping[str, object]
) -> Design:
    """`accepted` is the data qubits' unnormalised state where all the later qubits read 0."""
    norm = accepted.norm()
    return Design(
        circuit=circuit,
        data_qubits=grid.data_qubits,
        prediction=Prediction(accepted.scaled(1 / norm), min(norm**2, 1.0)),
        postselect=dict.fromkeys(range(grid.total_qubits, circuit.n_qubits), 0),
        options=options,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidate:
    """Figures that are cheap to get. `build` is called at most once, and only when needed.

    `two_qubit_gates` is an estimate, best from above. `qubits` and `ancillas` (those that are
    post-selected) serve to estimate the cost of amplification.
    """

    infidelity: float
    two_qubit_gates: int
    build: Callable[[], Design]
    success_probability: float = 1.0
    qubits: int = 0
    ancillas: int = 0

    @cached_property
    def design(self) -> Design:
        return self.build()


def with_amplification(candidate: Candidate, amplify: bool | int, device: Device) -> Candidate:
    """The candidate after `amplify` rounds, or if that is True, enough for certain success."""
    success = candidate.success_probability
    if not amplify or success < MIN_SUCCESS**2:
        return candidate
    rounds = _rounds(success, amplify)
    gates = amplified_gates(candidate.two_qubit_gates, candidate.qubits, candidate.ancillas, rounds)
    return replace(
        candidate,
        two_qubit_gates=gates,
        success_probability=success * abs(schedule(success, rounds).gain) ** 2,
        build=lambda: _amplified(candidate.design, amplify, device),
    )


def _rounds(success_probability: float, amplify: bool | int) -> int:
    """Rounds beyond those that make success certain would only cost gates."""
    enough = certain_rounds(success_probability)
    return enough if amplify is True else min(amplify, enough)


def _amplified(design: Design, amplify: bool | int, device: Device) -> Design:
    success = design.prediction.success_probability
    scheduled = schedule(success, _rounds(success, amplify))
    design = replace(design, options={**design.options, "amplify": scheduled.rounds})
    if not scheduled.rounds:
        return design
    circuit, postselect = amplified(device.lower(design.circuit), design.postselect, scheduled)
    prediction = Prediction(design.prediction.comb, min(success * abs(scheduled.gain) ** 2, 1.0))
    return replace(design, circuit=circuit, postselect=postselect, prediction=prediction)
