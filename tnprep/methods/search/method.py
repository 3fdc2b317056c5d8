"""The `search` method: from a goal to the search that suits the target's size."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from tnprep.engine.ansatz import Ansatz
from tnprep.engine.dense import DenseProblem, Fit
from tnprep.engine.overlap import CombProblem
from tnprep.engine.translation import to_pytket
from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Goal, Problem, Progress, ProgressCallback, Proposal
from tnprep.methods.search import population
from tnprep.methods.search.aims import EXACT, Aim, ErrorAim, GateAim, log_loss
from tnprep.methods.search.control import Control, controlled
from tnprep.methods.search.core import Core, find_core
from tnprep.methods.search.front import Front
from tnprep.methods.search.homotopy import follow
from tnprep.methods.search.layout import Layout, find_layout
from tnprep.methods.search.population import Population
from tnprep.methods.search.sweeps import Sweeps
from tnprep.networks.comb import Comb

DENSE_QUBITS = 13
ASIDE_SHARE = 0.03  # of the error may go to the qubits that get no gate
# Work is counted in units of about a nanosecond of one core.
DENSE_WORK = {"quick": 6e8, "normal": 1.8e10, "thorough": 1.2e11}
WORK_PER_QUBIT = {"quick": 1e8, "normal": 1.2e9, "thorough": 3.5e9}


def build(
    problem: Problem, goal: Goal, options: MethodOptions, progress: ProgressCallback
) -> Proposal:
    """Grow and prune a circuit of native gates."""
    data_qubits = problem.target.grid.data_qubits
    variables = [variable for variable, qubits in enumerate(data_qubits) for _ in qubits]
    comb = problem.network.comb
    aim = ErrorAim(goal.infidelity) if goal.infidelity else GateAim(goal.max_two_qubit_gates or 0)
    with controlled(goal.seconds) as control:
        search = Search(comb, variables, aim, goal, control, progress)
        search.run()
    search.collect()
    best = search.best
    met = aim.rank(best)[0] < math.inf
    return Proposal(
        circuit=to_pytket(best.ansatz),
        data_qubits=data_qubits,
        stop_reason=control.stop_reason or ("finished" if met else "work_limit"),
        front=tuple((fit.gate_count, fit.error) for fit in search.front.fits()),
    )


@dataclass
class Search:
    comb: Comb
    variables: list[int]
    aim: Aim
    goal: Goal
    control: Control
    progress: ProgressCallback
    front: Front = field(default_factory=Front)
    running: tuple[Core, Population] | None = None

    @property
    def best(self) -> Fit:
        return min(self.front.fits(), key=self.aim.rank)

    def run(self) -> None:
        self.rng = np.random.default_rng(self.goal.seed)
        product = find_core(self.comb, 0).product
        if self.comb.qubit_count == 1:
            self.front.offer(Fit(product, 0.0))
            return
        self.front.offer(Fit(product, 1.0))
        error = self.goal.infidelity or 0.1
        while True:
            core = find_core(self.comb, ASIDE_SHARE * error)
            if len(core.qubits) > DENSE_QUBITS:
                return self._sweep(core)
            walks = self._found(core)
            reached = core.whole_error(walks.best.error)
            if self.goal.infidelity or core.loss <= max(2 * ASIDE_SHARE * reached, EXACT):
                break
            self.collect()
            error = reached
        walks.evolve(DENSE_WORK[self.goal.effort], self._report)

    def collect(self) -> None:
        if self.running:
            core, walks = self.running
            for fit in walks.fits():
                self._offer(core, fit)

    def _offer(self, core: Core, fit: Fit) -> None:
        self.front.offer(Fit(core.embed(fit.ansatz), core.whole_error(fit.error)))

    def _report(self, fraction: float) -> None:
        self.collect()
        best = self.best
        self.progress(Progress("searching", min(fraction, 1.0), best.gate_count, best.error))

    def _setting(self, core: Core) -> tuple[Layout, Ansatz, Aim]:
        layout = find_layout(core.comb, [self.variables[qubit] for qubit in core.qubits])
        aim = (
            ErrorAim(core.core_error(self.aim.error))
            if isinstance(self.aim, ErrorAim)
            else self.aim
        )
        return layout, core.restrict(core.product), aim

    def _found(self, core: Core) -> Population:
        problem = replace(DenseProblem.from_state(core.comb.to_dense()), single=True)
        walks = Population(problem, *self._setting(core), self.control, self.rng)
        self.running = core, walks
        work = population.FIRST_ATTEMPT_WORK * DENSE_WORK[self.goal.effort]
        walks.found([None, None], max(work, population.LEAST_FIRST_ATTEMPT))
        return walks

    def _sweep(self, core: Core) -> None:
        layout, product, aim = self._setting(core)
        comb = core.comb.rounded(1e-6 * (self.goal.infidelity or 1e-3))
        start = layout.staircase(product, 2, self.rng)
        fit, work = follow(comb, product, start, 150, self.control.should_stop)
        self._offer(core, fit)
        price = 4 * log_loss(self.goal.infidelity or fit.error) / fit.gate_count
        sweeps = Sweeps(
            CombProblem(comb), layout, aim, self.control, self.rng, fit, price, work=work
        )
        total = WORK_PER_QUBIT[self.goal.effort] * len(core.qubits)
        while sweeps.work < total and not self.control.should_stop():
            sweeps.step()
            self._offer(core, sweeps.current)
            self._report(sweeps.work / total)
