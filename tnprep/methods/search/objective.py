"""A goal in the terms of the search: an aim for whole circuits, and the cost of their gates."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace

from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.circuits.loss import infidelity_of, log_loss
from tnprep.engine.contraction.comb_overlap import Contraction
from tnprep.engine.optimise.dense import Fit
from tnprep.engine.optimise.noisy import descend_noisy, prices
from tnprep.engine.optimise.overlap import descend
from tnprep.engine.statevector.adjoint import Adjoint
from tnprep.methods.protocol import Goal
from tnprep.methods.search.active_qubits import Core
from tnprep.methods.search.aims import EXACT, Aim, ErrorAim, GateAim, PriceAim
from tnprep.noise.model import NoiseModel


@dataclass(frozen=True)
class Objective:
    """Under `noise`, a whole circuit's error is its noisy infidelity.

    A walk then minimises the infidelity plus `gate_price` a gate and `angle_price` a radian.
    """

    aim: ErrorAim | GateAim | PriceAim
    noise: NoiseModel | None = None
    gate_price: float = 0.0
    angle_price: float = 0.0

    @staticmethod
    def of(goal: Goal) -> Objective:
        if goal.infidelity is not None:
            return Objective(ErrorAim(goal.infidelity))
        gates = sys.maxsize if goal.max_two_qubit_gates is None else goal.max_two_qubit_gates
        if goal.noise is None:
            return Objective(GateAim(gates))
        gate_price, angle_price = prices(goal.noise)
        return Objective(PriceAim(0.0, gates), goal.noise, max(gate_price, EXACT), angle_price)

    @property
    def walk_aim(self) -> Aim:
        if isinstance(self.aim, PriceAim):
            return replace(self.aim, price=self.gate_price)
        return self.aim

    def as_whole(self, fit: Fit) -> Fit:
        """A circuit whose error is its infidelity, with the usual cost of any noise added."""
        if self.noise is None:
            return fit
        angles = fit.ansatz.lowered_angles.sum()
        loss = log_loss(fit.error) + self.gate_price * fit.gate_count + self.angle_price * angles
        return Fit(fit.ansatz, infidelity_of(loss))

    def is_unbeatable(self, fit: Fit) -> bool:
        """Whether `fit` has no gate, and is as good as the aim asks."""
        enough = self.aim.error if isinstance(self.aim, ErrorAim) else EXACT
        return fit.gate_count == 0 and fit.error <= enough

    def on(self, core: Core) -> Objective:
        """The objective for circuits on the core alone."""
        if isinstance(self.aim, ErrorAim):
            return replace(self, aim=ErrorAim(core.core_error(self.aim.error)))
        return self

    def polish(
        self,
        overlap: Contraction | Adjoint,
        ansatz: Ansatz,
        iterations: int,
        should_stop: Callable[[], bool],
    ) -> tuple[Fit, float]:
        """The whole circuit fitted, and the work that took, setting up `overlap` included."""
        if self.noise is None:
            fit, work = descend(overlap, ansatz, iterations=iterations, should_stop=should_stop)
        else:
            fit, work = descend_noisy(
                overlap, ansatz, self.noise, iterations=iterations, should_stop=should_stop
            )
        return fit, work + overlap.setup_work
