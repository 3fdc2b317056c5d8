"""One search, from its starts to its front, in the way that suits the target's size."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from tnprep.devices.model import Device
from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.circuits.local_gauge import absorb
from tnprep.engine.contraction.tape import TooWideError
from tnprep.engine.optimise.dense import SINGLE_ERROR, DenseProblem, Fit
from tnprep.engine.optimise.homotopy import follow
from tnprep.engine.optimise.noisy import polish
from tnprep.engine.optimise.overlap import CombProblem
from tnprep.engine.parallel.control import Control
from tnprep.methods.search import effort
from tnprep.methods.search.active_qubits import ActiveQubits, active_qubits
from tnprep.methods.search.adaptive_growth import SINGLE_FLOOR, AdaptiveGrowth, growth_work
from tnprep.methods.search.layout import InteractionTree, interaction_tree
from tnprep.methods.search.population import Population
from tnprep.methods.search.windows.sweeps import Sweeps
from tnprep.networks.tree.comb import Comb
from tnprep.objective import EXACT, UNLIMITED, Front, Goal, log_loss
from tnprep.progress import Progress, ProgressCallback

DENSE_QUBITS, DENSE_GATES = 13, 600  # beyond either, windows make better use of the work
MOST_GATES_PER_QUBIT = 400  # one fit of a deeper circuit would take all the work of a search
ROUGH_GATES = 150  # a smaller decomposed circuit is left to the walks
DECOMPOSED_COST = 2.5  # about how many decomposed gates one fitted gate replaces
WALK_GATES = 150  # up to here, walks improve a grown circuit faster than further rounds do
DEEP_QUBITS = 18
PATIENCE = 6  # times its work, before a growth that has not arrived is given up
ASIDE_SHARE = 0.03  # of the error may go to the qubits that get no gate
EXPECTED_GAIN = 5  # within a budget, the error may fall this far below the known circuit's
DECAY = 3.0  # a gate is first priced at this many times its share of the loss
HOMOTOPY_LAYERS = 1
FIT_ITERATIONS = 150
FINALISTS = 8  # of the walks' circuits, fitted to the noise in full


@dataclass
class Search:
    """`variables` gives each qubit's variable. `front` holds whole circuits."""

    comb: Comb
    variables: Sequence[int]
    device: Device
    goal: Goal
    control: Control
    progress: ProgressCallback
    front: Front[Fit] = field(default_factory=Front)

    def __post_init__(self) -> None:
        self.objective = self.goal.objective
        self._rng = np.random.default_rng(self.goal.seed)

    @property
    def best(self) -> Fit:
        return min(self.front.circuits(), key=self.objective.rank)

    def offer(self, ansatz: Ansatz, error: float) -> Fit:
        """Add a whole circuit to the front, with the usual penalty for any noise."""
        penalty = self.objective.price.penalty(error, ansatz.lowered_angles)
        self.front.offer(fit := Fit(ansatz, error, penalty))
        return fit

    def run(self, known: Fit, *, is_rough: bool) -> None:
        """Improve on `known`, which is already in the front.

        `is_rough` says that most of its gates come from blocks that were too large to fit.
        """
        error = self.objective.tolerance or known.error / EXPECTED_GAIN
        active = active_qubits(self.comb, ASIDE_SHARE * error, np.unique(known.ansatz.pairs))
        coupled = np.zeros((self.comb.qubit_count,) * 2, bool)
        coupled[tuple(self.device.pairs(len(coupled)).T)] = True
        coupled = (coupled | coupled.T)[np.ix_(active.qubits, active.qubits)]
        tree = interaction_tree(active.comb, [self.variables[q] for q in active.qubits], coupled)
        # A decomposed block leaves complex gates in a circuit for a real target.
        usable = known.ansatz.is_complex == self.comb.is_complex
        start, gates = active.restrict(known.ansatz) if usable else None, known.gate_count
        if (budget := self.objective.budget) == UNLIMITED:
            is_large, expected = is_rough and gates > ROUGH_GATES, gates / DECOMPOSED_COST
        else:
            is_large, expected = budget > WALK_GATES, budget
        if is_large and self._grow(active, tree, expected):
            start, gates = active.restrict(self.best.ansatz), self.best.gate_count
            if gates > WALK_GATES:
                return
        if self.control.should_stop() or gates > MOST_GATES_PER_QUBIT * self.comb.qubit_count:
            return
        if len(active.qubits) <= DENSE_QUBITS and gates <= DENSE_GATES:
            self._evolve(active, tree, start, gates, error)
        else:
            self._sweep(active, tree, start, gates)

    def _grow(self, active: ActiveQubits, tree: InteractionTree, gates: float) -> bool:
        """Grow about so many gates afresh, if the effort allows. True if that did better."""
        objective, qubits, known = self.objective.after(active.loss), len(active.qubits), self.best
        if objective.noise or qubits > DEEP_QUBITS:
            return False
        if (objective.tolerance or known.cost) < SINGLE_FLOOR:
            return False
        growth = growth_work(qubits, min(gates, 2**qubits / 2), is_complex=self.comb.is_complex)
        iterations, total = effort.deep_work(self.goal.effort, growth)
        if not iterations:
            return False
        start = Fit(tree.staircase(active.restrict(active.product), 0, self._rng), 1.0)
        stop = self.control.should_stop
        growing = AdaptiveGrowth(
            active.comb.to_dense(), objective, iterations, self._rng, stop, start
        )
        allowed = PATIENCE * total
        while growing.work < allowed and not stop():
            self._offer(active, fit := growing.step())
            self._report(growing.work / total)
            if growing.has_arrived():
                allowed = total if fit.gate_count > WALK_GATES else 0
            if growing.is_finished() or (objective.tolerance and fit.gate_count > known.gate_count):
                break
        return self.best is not known

    def _evolve(
        self,
        active: ActiveQubits,
        tree: InteractionTree,
        start: Ansatz | None,
        gates: int,
        error: float,
    ) -> None:
        objective = self.objective.after(active.loss)
        problem = replace(
            DenseProblem.from_state(active.comb.to_dense()),
            single=error > SINGLE_ERROR,
            angle_price=objective.price.per_radian,
        )
        product = active.restrict(active.product)
        walks = Population(problem, tree, product, objective.relaxed(), self.control, self._rng)

        def collect() -> None:
            for fit in map(active.whole, walks.fits()):
                self.offer(fit.ansatz, fit.error)

        def report(fraction: float) -> None:
            collect()
            self._report(fraction)

        try:
            walks.run(start, effort.dense_work(self.goal.effort, gates), report)
        finally:
            collect()
        if objective.noise is not None and walks.walks:
            self._judge_by_noise(active, sorted(walks.fits(), key=objective.relaxed().rank))

    def _judge_by_noise(self, active: ActiveQubits, ranked: list[Fit]) -> None:
        """Fit the best few to the noise itself, where the walks knew only its usual prices."""
        problem, fits = CombProblem(active.comb), []
        for finalist in ranked[:FINALISTS]:
            fits.append(active.whole(self._polish(problem, absorb(finalist.ansatz))[0]))
        self._supersede(min(fits, key=self.objective.rank))

    def _polish(self, problem: CombProblem, ansatz: Ansatz) -> tuple[Fit, float]:
        overlap, noise, stop = (
            problem.overlap(ansatz),
            self.objective.noise,
            self.control.should_stop,
        )
        return polish(overlap, ansatz, noise, iterations=FIT_ITERATIONS, should_stop=stop)

    def _supersede(self, fit: Fit) -> None:
        """Make `fit` the best: the others' errors under noise were only rough estimates."""
        rough = [other for other in self.front.circuits() if other.cost > fit.cost]
        self.front = Front([*rough, fit])

    def _sweep(
        self, active: ActiveQubits, tree: InteractionTree, start: Ansatz | None, gates: int
    ) -> None:
        problem, objective = CombProblem(active.comb), self.objective.after(active.loss)
        total = effort.sweep_work(self.goal.effort, len(active.qubits), gates)
        stop = self.control.should_stop
        self.control.expect(total, is_complex=self.comb.is_complex)
        with suppress(TooWideError):
            work = 0.0
            if start is None:
                product = active.restrict(active.product)
                stairs = tree.staircase(product, HOMOTOPY_LAYERS, self._rng)
                fit, work = follow(active.comb, product, stairs, FIT_ITERATIONS, stop)
                start = fit.ansatz
            fit, spent = self._polish(problem, start)
            if objective.noise is not None and objective.accepts(fit):
                self._supersede(active.whole(fit))
            self._offer(active, fit)
            price = DECAY * log_loss(self.objective.tolerance or fit.cost) / max(fit.gate_count, 1)
            price = objective.price.per_gate or max(price, EXACT)
            sweeps = Sweeps(
                problem, tree, objective, self.control, self._rng, fit, price, work + spent
            )
            while sweeps.work < total and not stop():
                self._offer(active, sweeps.step())
                self._report(sweeps.work / total)

    def _offer(self, active: ActiveQubits, fit: Fit) -> None:
        self.front.offer(active.whole(fit))

    def _report(self, fraction: float) -> None:
        best = self.best
        self.progress(Progress("searching", min(fraction, 1.0), best.gate_count, best.cost))
