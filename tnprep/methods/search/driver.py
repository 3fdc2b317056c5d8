"""One search, from its starts to its front, in the way that suits the target's size."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from tnprep.devices.model import Device
from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.circuits.depth import DepthLimit
from tnprep.engine.circuits.local_gauge import absorb
from tnprep.engine.contraction.tape import TooWideError
from tnprep.engine.control import Control
from tnprep.engine.optimise.dense import SINGLE_ERROR, DenseProblem, Fit
from tnprep.engine.optimise.means import MeansProblem
from tnprep.engine.optimise.overlap import CombProblem, descend
from tnprep.methods.search import effort
from tnprep.methods.search.active_qubits import ActiveQubits, active_qubits
from tnprep.methods.search.adaptive_growth import SINGLE_FLOOR, AdaptiveGrowth, growth_work
from tnprep.methods.search.ladder import Rung, rungs
from tnprep.methods.search.layout import InteractionTree, interaction_tree
from tnprep.methods.search.placement import Placement, physical_qubits, placements
from tnprep.methods.search.population import Population
from tnprep.methods.search.windows.fitting import FIT_ITERATIONS, Fitter, fresh_starts
from tnprep.methods.search.windows.rebase import rebased
from tnprep.methods.search.windows.sweeps import Sweeps
from tnprep.networks.tree.comb import Comb
from tnprep.objective import EXACT, UNLIMITED, Front, Goal, Objective, log_loss
from tnprep.progress import Progress, ProgressCallback

DENSE_QUBITS, DENSE_GATES = 13, 600  # beyond either, windows make better use of the work
MOST_GATES_PER_QUBIT = 400  # one fit of a deeper circuit would take all the work of a search
ROUGH_GATES = 60  # a decomposed circuit for which a fit needs fewer is left to the walks
WALK_GATES = 150  # up to here, walks improve a grown circuit faster than further rounds do
AFRESH_GATES = 50  # a longer circuit is searched further, and not afresh in complex gates
DEEP_QUBITS = 18
PATIENCE = 6  # times its work, before a growth that has not arrived is given up
ASIDE_SHARE = 0.03  # of the error may go to the qubits that get no gate
EXPECTED_GAIN = 5  # within a budget, the error may fall this far below the known circuit's
DECAY = 3.0  # a gate is first priced at this many times its share of the loss
ROUNDED_SHARE = 0.02  # of the error, by which the network that windows are fitted to may differ
FRESH_SHARE = 0.5  # of the windows' work, after which no further start is tried
SETTLING_SHARE = 0.5  # of that work is for pruning, however late the goal was reached
NEAR = 3.0  # times the goal: from here, windows need fewer gates than a further layer has
LAYER_GAIN = 0.6  # of the error: within NEAR² times the goal, a layer must leave less
PLACEMENTS = 6
DEVICE_COST = 1.5  # about how many gates on a device replace one on any pair at any angle
MOST_TRIMMED = 100  # layers that may be cut from a circuit to make a start
FINALISTS = 8  # of the walks' circuits, fitted to the noise in full


@dataclass
class Search:
    """`variables` gives each qubit's variable. `front` holds whole circuits for the device.

    `figures` (count, 2^qubits) are observables whose means must stay within ±1, if any.
    """

    comb: Comb
    variables: Sequence[int]
    device: Device
    goal: Goal
    control: Control
    progress: ProgressCallback
    figures: np.ndarray | None = None
    front: Front[Fit] = field(default_factory=Front)

    def __post_init__(self) -> None:
        self.objective = self.goal.objective
        if self.device.fixed_angle:
            self.objective = self.objective.at_full_angle()
        self._rng = np.random.default_rng(self.goal.seed)
        self._found: list[Fit] = []  # the best of each rung
        self._latest: list[Fit] = []  # what the present rung has made
        self._best: Fit | None = None
        self._placements: list[Placement] = []
        self._qubits: list[int] = []
        self._means: MeansProblem | None = None

    @property
    def best(self) -> Fit:
        assert self._best is not None  # a circuit is offered first
        return self._best

    @property
    def is_placed(self) -> bool:
        """Whether there is a circuit on the device's own qubits."""
        return self._best is not None and bool(self._placements)

    @property
    def physical_qubits(self) -> tuple[int, ...]:
        """Where the qubits of `best` sit."""
        pairs = np.searchsorted(self._qubits, self.best.ansatz.pairs)
        sites = next(each.sites for each in self._placements if each.tree.holds(pairs))
        return physical_qubits(self.device, self.comb.qubit_count, self._qubits, sites.tolist())

    def offer(self, ansatz: Ansatz, error: float) -> Fit:
        """Add a whole circuit to the front, with the usual penalty for any noise."""
        price = self.objective.price
        waits = ansatz.qubit_count * ansatz.depth if price.per_wait else 0
        self._keep(fit := Fit(ansatz, error, price.penalty(error, ansatz.lowered_angles, waits)))
        return fit

    def run(self, known: Fit, excess: float = 1.0) -> None:
        """Improve on `known`, which is already in the front unless the device restricts its gates.

        An `excess` above 1 marks rough data: a fit is expected to need that many times fewer gates.
        """
        error = self.objective.tolerance or known.error / EXPECTED_GAIN
        active = active_qubits(self.comb, ASIDE_SHARE * error, np.unique(known.ansatz.pairs))
        tree = interaction_tree(active.comb, [self.variables[q] for q in active.qubits])
        trees, gates, is_free = [tree], known.gate_count, self.device.is_unconstrained
        if not is_free:
            pairs = active.restrict(known.ansatz).pairs
            self._qubits = active.qubits.tolist()
            self._placements = placements(self.device, tree, pairs, PLACEMENTS, self._rng)
            trees, gates = [each.tree for each in self._placements], int(DEVICE_COST * gates)
            product = replace(active.product, fixed_angle=self.device.fixed_angle)
            active = replace(active, product=product)
        if not is_free or self.objective.excess_depth(known):
            product = active.restrict(active.product)
            overlap = CombProblem(active.comb).overlap(product)
            fit, _ = descend(overlap, product, iterations=FIT_ITERATIONS, should_stop=bool)
            self._offer(active, fit)
            gates = min(gates, self.objective.max_depth * len(active.qubits) // 2)
        elif self._is_large(known, excess) and self._grow(active, tree, known, excess):
            known, gates = self.best, self.best.gate_count
            if gates > WALK_GATES and not self.objective.values_depth:
                return
        if self.control.should_stop() or gates > MOST_GATES_PER_QUBIT * self.comb.qubit_count:
            return
        given = self._as_start(active, trees, known)
        is_dense = len(active.qubits) <= DENSE_QUBITS and gates <= DENSE_GATES
        if is_dense and self.figures is not None:
            self._judge_by_means(active, self.figures, self.objective.tolerance or known.error)
        if is_dense and self._tries_complex_gates():
            self._evolve_both_kinds(active, trees, given, gates, error)
            return
        for rung in rungs(self.objective, lambda: self.best, self._found):
            if self.control.should_stop():
                return
            starts, self._latest = self._starts(active, rung.objective, given), []
            if is_dense:
                self._evolve(active, trees, starts, gates, error, rung)
            else:
                self._sweep(active, trees, starts, gates, error, rung)
            self._found.append(min(self._latest or [self.best], key=rung.objective.rank))

    def _judge_by_means(self, active: ActiveQubits, figures: np.ndarray, allowed: float) -> None:
        """From here on, a circuit's error covers its means."""
        plain = DenseProblem.from_state(active.comb.to_dense())
        allowed = max(self.objective.after(active.loss).tolerance or allowed, EXACT)
        self._means = MeansProblem(
            plain.source, plain.target, figures=active.averaged(figures), allowed=allowed
        )
        ansatz, self._best, self.front = active.restrict(self.best.ansatz), None, Front()
        whole = active.whole(Fit(ansatz, self._means.error_of(ansatz)))
        self.offer(whole.ansatz, whole.error)

    def _is_large(self, known: Fit, excess: float) -> bool:
        if self.objective.budget == UNLIMITED:
            return excess > 1 and known.gate_count / excess > ROUGH_GATES
        return self.objective.budget > WALK_GATES

    def _as_start(
        self, active: ActiveQubits, trees: Sequence[InteractionTree], known: Fit
    ) -> Ansatz | None:
        """The known circuit in the device's gates, if it keeps to the edges."""
        start = active.restrict(known.ansatz)
        # A decomposed block leaves complex gates in a circuit for a real target.
        if start.is_complex != self.comb.is_complex or not any(t.holds(start.pairs) for t in trees):
            return None
        return rebased(start, known.error, self._rng) if self.device.fixed_angle else start

    def _starts(self, active: ActiveQubits, aim: Objective, given: Ansatz | None) -> list[Ansatz]:
        """The best circuit so far within the depth, and the next deeper one cut down to it."""
        within = [fit for fit in self._found if not aim.excess_depth(fit)]
        starts = [active.restrict(min(within, key=aim.rank).ansatz)] if within else []
        others = [active.restrict(fit.ansatz) for fit in self._found[::-1] if aim.excess_depth(fit)]
        if given and (given.depth > aim.max_depth or not starts):
            others.append(given)
        if others:
            nearest = min(others, key=lambda ansatz: ansatz.depth)
            if nearest.depth <= aim.max_depth:
                starts.append(nearest)
            elif nearest.depth - aim.max_depth <= MOST_TRIMMED:
                starts.append(DepthLimit.whole(aim.max_depth, nearest.qubit_count).trimmed(nearest))
        return starts

    def _grow(self, active: ActiveQubits, tree: InteractionTree, known: Fit, excess: float) -> bool:
        """Grow a circuit afresh, if the effort allows. True if that did better than `known`."""
        objective, qubits = self.objective.after(active.loss), len(active.qubits)
        is_open = objective.budget == UNLIMITED
        gates = known.gate_count / excess if is_open else objective.budget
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
        trees: Sequence[InteractionTree],
        starts: Sequence[Ansatz],
        gates: int,
        error: float,
        rung: Rung,
    ) -> None:
        objective = rung.objective.after(active.loss)
        problem = replace(
            self._means or DenseProblem.from_state(active.comb.to_dense()),
            single=error > SINGLE_ERROR,
            angle_price=objective.price.per_radian,
        )
        product = active.restrict(active.product)
        walks = Population(problem, trees, product, objective.relaxed(), self.control, self._rng)

        share = self._share(rung) * (effort.MEANS_WORK if self._means else 1)
        if not self.device.is_unconstrained and not self._found:  # no start may meet the goal
            walks.first_work = effort.ARRIVAL_WORK

        seen = Front[Fit]()

        def collect() -> None:
            for fit in walks.fits():
                if seen.offer(fit) or self.objective.values_depth or self.objective.noise:
                    whole = active.whole(fit)
                    self.offer(whole.ansatz, whole.error)

        def report(fraction: float) -> bool:
            collect()
            self._report(fraction)
            return self._has_passed(rung)

        try:
            walks.run(starts, share * effort.dense_work(self.goal.effort, gates), report)
        finally:
            collect()
        if objective.noise is not None and walks.walks and not self._means:
            self._judge_by_noise(active, sorted(walks.fits(), key=objective.relaxed().rank))

    def _tries_complex_gates(self) -> bool:
        is_plain = self._is_free() and not (self.objective.noise or self._means)
        return is_plain and self.goal.effort == "thorough" and not self.comb.is_complex

    def _evolve_both_kinds(
        self,
        active: ActiveQubits,
        trees: Sequence[InteractionTree],
        given: Ansatz | None,
        gates: int,
        error: float,
    ) -> None:
        """A real target's shortest circuit often passes through complex states.

        Such walks start afresh: at a real circuit, no slope points away from the real ones.
        """
        rung = Rung(self.objective, effort.KIND_SHARE)
        self._evolve(active, trees, [given] if given else [], gates, error, rung)
        if self.control.should_stop():
            return
        if self.best.gate_count <= AFRESH_GATES:
            self._evolve(active.as_complex(), trees, [], gates, error, rung)
        elif start := self._as_start(active, trees, self.best):
            self._evolve(active, trees, [start], gates, error, replace(rung, share=1 - rung.share))

    def _is_free(self) -> bool:
        """Whether any gate may go anywhere."""
        is_any_depth = self.objective.max_depth == UNLIMITED and not self.objective.values_depth
        return self.device.is_unconstrained and is_any_depth

    def _share(self, rung: Rung) -> float:
        return rung.share * (1 if self._is_free() else effort.CONFINED_WORK[self.goal.effort])

    def _has_passed(self, rung: Rung) -> bool:
        return rung.is_probe and rung.objective.accepts(self.best)

    def _judge_by_noise(self, active: ActiveQubits, ranked: list[Fit]) -> None:
        """Fit the best few to the noise itself, where the walks knew only its usual prices."""
        fitter = Fitter(CombProblem(active.comb), self.objective.noise, self.control.should_stop)
        fits = (fitter.fit(absorb(each.ansatz), FIT_ITERATIONS)[0] for each in ranked[:FINALISTS])
        self._supersede(min((self._whole(active, fit) for fit in fits), key=self.objective.rank))

    def _supersede(self, fit: Fit) -> None:
        """Make `fit` its rung's best: the others' errors under noise were only rough estimates."""
        self._latest, self._best = [fit], min([fit, *self._found], key=self.objective.rank)
        rough = [other for other in self.front.circuits() if other.cost > self.best.cost]
        self.front = Front([*rough, self.best])

    def _sweep(
        self,
        active: ActiveQubits,
        trees: Sequence[InteractionTree],
        starts: Sequence[Ansatz],
        gates: int,
        error: float,
        rung: Rung,
    ) -> None:
        objective, qubits = rung.objective.after(active.loss), len(active.qubits)
        total = effort.sweep_work(self.goal.effort, qubits, gates)
        total, stop = self._share(rung) * total, self.control.should_stop
        if not self._found:  # the later rungs descend from this one
            total = max(total, effort.sweep_work("quick", qubits, gates))
        is_confined = objective.max_depth != UNLIMITED or not self.device.is_unconstrained
        fitter = Fitter(CombProblem(active.comb), objective.noise, stop)
        if is_confined:  # such circuits contract slowly, and smaller bonds make up for that
            fitter = fitter.rounded(ROUNDED_SHARE * error)
        fits, work = [], 0.0
        for start in starts:
            with suppress(TooWideError):
                fit, spent = fitter.fit(start, FIT_ITERATIONS)
                fits.append(fit)
                work += spent
        has_arrived = objective.tolerance and any(map(objective.accepts, fits))
        if not starts or (is_confined and not has_arrived):
            product, before = active.restrict(active.product), 1.0
            near = is_confined * NEAR * objective.tolerance
            for fit, spent in fresh_starts(fitter, trees[0], product, objective, self._rng):
                work += spent
                if before < NEAR * near and fit.error > max(LAYER_GAIN * before, near):
                    break
                fits.append(fit)
                if (before := fit.error) < near or work > FRESH_SHARE * total:
                    break
        if not fits:
            return
        fit = min(fits, key=objective.rank)
        if objective.noise is not None and objective.accepts(fit):
            self._supersede(self._whole(active, fit))
        self._offer(active, fit)
        tree = next(tree for tree in trees if tree.holds(fit.ansatz.pairs))
        # Far from the goal, cheap gates would fill the layers that better ones will need.
        loss = max(DECAY * log_loss(self.objective.tolerance or fit.cost), log_loss(fit.cost))
        price = objective.price.per_gate or max(loss / max(fit.gate_count, 1), EXACT)
        if objective.noise is not None and objective.budget <= 2 * (fit.gate_count + 1):
            # A tight budget prices a gate far above the noise, and the price climbs slowly.
            price = max(price, DECAY * log_loss(fit.error) / max(fit.gate_count, 1))
        sweeps = Sweeps(fitter, tree, objective, self.control, self._rng, fit, price, work)
        most = effort.overtime(self.goal.effort, qubits, gates, rung.share)
        if rung.objective.accepts(self.best):  # only gates are at stake, and not the goal
            most = min(most, effort.OVERRUN * total)
        while not stop() and not self._has_passed(rung):
            if sweeps.work >= total and not sweeps.may_arrive(most):
                break
            had_arrived = any(map(rung.objective.accepts, self._latest))
            self._offer(active, sweeps.step())
            if not had_arrived and rung.objective.accepts(self._latest[-1]):
                total = max(total, sweeps.work + SETTLING_SHARE * total)
            self._report(sweeps.work / total)

    def _whole(self, active: ActiveQubits, fit: Fit) -> Fit:
        """The circuit on all qubits. Those without a gate wait too, in a pure state."""
        whole, noise = active.whole(fit), self.objective.noise
        if noise is None or not noise.memory_error:
            return whole
        each = (1 + (1 - 2 * noise.memory_error) ** fit.depth) / 2
        harm = 1 - each ** (self.comb.qubit_count - len(active.qubits))
        return replace(whole, penalty=whole.penalty + (1 - whole.cost) * harm)

    def _offer(self, active: ActiveQubits, fit: Fit) -> None:
        self._keep(self._whole(active, fit))

    def _keep(self, fit: Fit) -> None:
        self._best = min(self._best or fit, fit, key=self.objective.rank)
        self._latest.append(fit)
        if not self.objective.excess_depth(fit):
            self.front.offer(fit)

    def _report(self, fraction: float) -> None:
        best = self.best
        self.progress(Progress("searching", min(fraction, 1.0), best.gate_count, best.cost))
