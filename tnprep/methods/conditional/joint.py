"""A circuit in two parts: `exact`'s for the joint spectrum, and then each register's shift.

Controls express a width that follows many parents poorly. Here it travels along a bond.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tnprep.clock import StopReason
from tnprep.engine.optimise.dense import Fit
from tnprep.methods.conditional.factorise import FEW_QUBITS, Factorisation, Link, along_network
from tnprep.methods.conditional.shifts import Shift, shifted_shape
from tnprep.methods.conditional.sources import chain_cores
from tnprep.methods.conditional.spectra import joint_spectrum
from tnprep.methods.margins import circuit_infidelity
from tnprep.methods.protocol import Goal, Problem, ProgressCallback
from tnprep.networks.tree.comb import Comb
from tnprep.objective import Objective
from tnprep.synthesis.driver import find_circuit
from tnprep.targets.grid import WHOLE_GRID_QUBITS

SETTINGS = 1024
USUAL_ERROR = 1e-2  # for rounding, if the goal is a budget
PRUNED_SHARE = 0.08  # of the error, for the controlled phases that are left out
SHIFTS_SHARE = 0.72  # of a budget
PRICES = 0.8 ** np.arange(80)  # times the error
ROUNDED_SHARE = 0.005  # of the error, for each of the two networks
CUT_MARGIN = 1.5  # times the weight cut from the networks, which adds only about its own size
CHECK_SHARE = 0.03  # of the error: these circuits are wider, so the check affords fewer points
MOST_SPENT = 0.4  # of the error
SECONDS_PER_VALUE = 0.02  # for a pair of registers, with time left for the rest


@dataclass(frozen=True, eq=False)
class Joint:
    """`spent` is the error that is set aside for the networks and the check."""

    spectrum: Comb
    shifts: list[tuple[Link, Shift]]
    spent: float

    @staticmethod
    def of(problem: Problem, objective: Objective, rng: np.random.Generator) -> Joint | None:
        """None if the bonds would be too large."""
        network, target, error = problem.network, problem.target, objective.tolerance or USUAL_ERROR
        comb, price = network.comb.rounded(ROUNDED_SHARE * error), error / target.grid.total_qubits
        factors = along_network(target, comb, price / 4, rng)
        links = factors.links(SETTINGS, price, rng)
        shifts = _pruned(links, objective, error)
        whole = joint_spectrum(chain_cores(comb, factors.source.registers), links, shifts, rng)
        spent = CUT_MARGIN * (1 - whole.norm() ** 2 + 2 * ROUNDED_SHARE * error)
        spent += error - circuit_infidelity(error, network.error, comb.qubit_count)
        spent += CHECK_SHARE * error * (comb.qubit_count > WHOLE_GRID_QUBITS)
        used = [pair for pair in zip(links, shifts, strict=True) if pair[1].gate_count]
        if spent > MOST_SPENT * error or not used:
            return None
        return Joint(whole.rounded(ROUNDED_SHARE * error), used, spent)

    def circuit(self, goal: Goal, progress: ProgressCallback) -> tuple[Fit, StopReason]:
        """The goal's infidelity is against the function.

        The check reads a qubit once it is finished, so the registers must be finished in order.
        That rules out the search, which gains few gates here.
        """
        if goal.infidelity is not None:
            goal = replace(goal, infidelity=goal.infidelity - self.spent)
        elif goal.max_two_qubit_gates is not None:
            spent = sum(shift.gate_count for _, shift in self.shifts)
            goal = replace(goal, max_two_qubit_gates=goal.max_two_qubit_gates - spent)
        if goal.effort == "quick":  # that would decompose the complex blocks, at thrice the gates
            goal = replace(goal, effort="normal")
        outcome = find_circuit(self.spectrum, goal, progress, from_root=True)
        ansatz = outcome.best.ansatz
        for link, shift in self.shifts:
            ansatz = shift.after(ansatz, link.qubits)
        return Fit(ansatz, outcome.best.infidelity + self.spent), outcome.stop_reason


def is_promising(
    factors: Factorisation, links: Sequence[Link], goal: Goal, seconds_left: float
) -> bool:
    """Whether most pairs of variables interact, and shifts alone would miss the goal."""
    objective, registers = goal.objective, factors.source.registers
    if goal.is_open or objective.noise or objective.values_depth or goal.max_two_qubit_depth:
        return False
    if sum(map(len, registers.qubits)) <= FEW_QUBITS:
        return False
    values = max(link.problem.target.shape[1] for link in links)
    if SECONDS_PER_VALUE * values * len(links) ** 2 / 2 > seconds_left:
        return False
    edges = sum(map(len, factors.source.structure.parents[: registers.coarse]))
    misfit = sum(shifted_shape(link.problem).misfit for link in links)
    return edges > registers.coarse**2 / 4 and misfit > (objective.tolerance or USUAL_ERROR)


def _pruned(links: Sequence[Link], objective: Objective, error: float) -> list[Shift]:
    """At the highest price that keeps to their share of the error, or the lowest for a budget."""
    shifts = [Shift.of(link.problem, np.inf) for link in links]
    for price in error * PRICES:
        if sum(shift.loss for shift in shifts) <= PRUNED_SHARE * objective.tolerance:
            break
        finer = [Shift.of(link.problem, price) for link in links]
        if sum(shift.gate_count for shift in finer) > SHIFTS_SHARE * objective.budget:
            break
        shifts = finer
    return shifts
