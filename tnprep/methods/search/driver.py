"""One search, from its starts to its front, in the way that suits the target's size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.circuits.local_gauge import absorb
from tnprep.engine.circuits.loss import log_loss
from tnprep.engine.contraction.tape import TooWideError
from tnprep.engine.optimise.dense import SINGLE_ERROR, DenseProblem, Fit
from tnprep.engine.optimise.homotopy import follow
from tnprep.engine.optimise.overlap import CombProblem
from tnprep.methods.protocol import Goal, Progress, ProgressCallback
from tnprep.methods.search import effort
from tnprep.methods.search.active_qubits import Core, find_core
from tnprep.methods.search.adaptive_growth import SINGLE_FLOOR, Deepening, growth_work
from tnprep.methods.search.aims import EXACT, PriceAim
from tnprep.methods.search.control import Control
from tnprep.methods.search.front import Front
from tnprep.methods.search.layout import Layout, find_layout
from tnprep.methods.search.objective import Objective
from tnprep.methods.search.population import Population
from tnprep.methods.search.windows.sweeps import Sweeps
from tnprep.networks.tree.comb import Comb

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
    goal: Goal
    control: Control
    progress: ProgressCallback
    front: Front = field(default_factory=Front)

    def __post_init__(self) -> None:
        self.objective = Objective.of(self.goal)
        self._rng = np.random.default_rng(self.goal.seed)

    @property
    def best(self) -> Fit:
        return min(self.front.fits(), key=self.objective.aim.rank)

    def run(self, known: Fit, *, is_rough: bool) -> None:
        """Improve on `known`, which is already in the front.

        `is_rough` says that most of its gates come from blocks that were too large to fit.
        """
        error = self.goal.infidelity or known.error / EXPECTED_GAIN
        core = find_core(self.comb, ASIDE_SHARE * error, np.unique(known.ansatz.pairs))
        layout = find_layout(core.comb, [self.variables[qubit] for qubit in core.qubits])
        # A decomposed block leaves complex gates in a circuit for a real target.
        usable = known.ansatz.is_complex == self.comb.is_complex
        start, gates = core.restrict(known.ansatz) if usable else None, known.gate_count
        budget = self.goal.max_two_qubit_gates
        is_large = (is_rough and gates > ROUGH_GATES) if budget is None else budget > WALK_GATES
        if is_large and self._deepen(core, layout, budget or gates / DECOMPOSED_COST):
            start, gates = core.restrict(self.best.ansatz), self.best.gate_count
            if gates > WALK_GATES:
                return
        if self.control.should_stop() or gates > MOST_GATES_PER_QUBIT * self.comb.qubit_count:
            return
        if len(core.qubits) <= DENSE_QUBITS and gates <= DENSE_GATES:
            self._evolve(core, layout, start, gates, error)
        else:
            self._sweep(core, layout, start, gates)

    def _deepen(self, core: Core, layout: Layout, gates: float) -> bool:
        """Grow about so many gates afresh, if the effort allows. True if that did better."""
        aim, qubits, known = self.objective.on(core).aim, len(core.qubits), self.best
        if isinstance(aim, PriceAim) or qubits > DEEP_QUBITS:
            return False
        if (self.goal.infidelity or known.error) < SINGLE_FLOOR:
            return False
        growth = growth_work(qubits, min(gates, 2**qubits / 2), is_complex=self.comb.is_complex)
        iterations, total = effort.deep_work(self.goal.effort, growth)
        if not iterations:
            return False
        start = Fit(layout.staircase(core.restrict(core.product), 0, self._rng), 1.0)
        stop = self.control.should_stop
        deep = Deepening(core.comb.to_dense(), aim, iterations, self._rng, stop, start)
        allowed = PATIENCE * total
        while deep.work < allowed and not stop():
            self._offer(core, fit := deep.step())
            self._report(deep.work / total)
            if deep.has_arrived():
                allowed = total if fit.gate_count > WALK_GATES else 0
            if deep.is_finished() or (self.goal.infidelity and fit.gate_count > known.gate_count):
                break
        return self.best is not known

    def _evolve(
        self, core: Core, layout: Layout, start: Ansatz | None, gates: int, error: float
    ) -> None:
        objective = self.objective.on(core)
        problem = replace(
            DenseProblem.from_state(core.comb.to_dense()),
            single=error > SINGLE_ERROR,
            angle_price=objective.angle_price,
        )
        product = core.restrict(core.product)
        walks = Population(problem, layout, product, objective.walk_aim, self.control, self._rng)

        def collect() -> None:
            for fit in walks.fits():
                self._offer(
                    core, Fit(fit.ansatz, fit.error + objective.gate_price * fit.gate_count)
                )

        def report(fraction: float) -> None:
            collect()
            self._report(fraction)

        try:
            walks.run(start, effort.dense_work(self.goal.effort, gates), report)
        finally:
            collect()
        if objective.noise is not None and walks.walks:
            self._judge_by_noise(core, sorted(walks.fits(), key=objective.walk_aim.rank))

    def _judge_by_noise(self, core: Core, ranked: list[Fit]) -> None:
        """Fit the best few to the noise itself, where the walks knew only its usual prices."""
        problem, fits = CombProblem(core.comb), []
        for finalist in ranked[:FINALISTS]:
            ansatz, stop = absorb(finalist.ansatz), self.control.should_stop
            fit, _ = self.objective.polish(problem.overlap(ansatz), ansatz, FIT_ITERATIONS, stop)
            fits.append(core.whole(fit))
        self._supersede(min(fits, key=self.objective.aim.rank))

    def _supersede(self, fit: Fit) -> None:
        """Make `fit` the best: the others' errors under noise were only rough estimates."""
        rough = [other for other in self.front.fits() if other.error > fit.error]
        self.front = Front({each.gate_count: each for each in [*rough, fit]})

    def _sweep(self, core: Core, layout: Layout, start: Ansatz | None, gates: int) -> None:
        problem, objective = CombProblem(core.comb), self.objective.on(core)
        total = effort.sweep_work(self.goal.effort, len(core.qubits), gates)
        stop = self.control.should_stop
        self.control.expect(total, is_complex=self.comb.is_complex)
        with suppress(TooWideError):
            work = 0.0
            if start is None:
                product = core.restrict(core.product)
                stairs = layout.staircase(product, HOMOTOPY_LAYERS, self._rng)
                fit, work = follow(core.comb, product, stairs, FIT_ITERATIONS, stop)
                start = fit.ansatz
            fit, spent = objective.polish(problem.overlap(start), start, FIT_ITERATIONS, stop)
            if objective.noise is not None and objective.aim.rank(fit)[0] < math.inf:
                self._supersede(core.whole(fit))
            self._offer(core, fit)
            price = DECAY * log_loss(self.goal.infidelity or fit.error) / max(fit.gate_count, 1)
            price = objective.gate_price or max(price, EXACT)
            sweeps = Sweeps(
                problem, layout, objective, self.control, self._rng, fit, price, work + spent
            )
            while sweeps.work < total and not stop():
                self._offer(core, sweeps.step())
                self._report(sweeps.work / total)

    def _offer(self, core: Core, fit: Fit) -> None:
        self.front.offer(core.whole(fit))

    def _report(self, fraction: float) -> None:
        best = self.best
        self.progress(Progress("searching", min(fraction, 1.0), best.gate_count, best.error))
