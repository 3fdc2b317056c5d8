"""Block coordinate descent for a wide circuit: sweeps of windows, at one price per gate."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.depth import DepthLimit
from tnprep.engine.contraction.tape import TooWideError
from tnprep.engine.control import Control, ShouldStop
from tnprep.engine.optimise.dense import SINGLE_ERROR, Fit
from tnprep.engine.optimise.knapsack import Offers, choose
from tnprep.engine.optimise.local_search import search_for
from tnprep.methods.search.layout import InteractionTree
from tnprep.methods.search.windows.cutting import cut_windows, window_problem
from tnprep.methods.search.windows.fitting import Fitter
from tnprep.objective import UNLIMITED, Lagrangian, Objective, log_loss

WINDOW_WORK = 1.5e7  # on average; each has a share by its gates
POLISH_ITERATIONS = 15
CONFINED = 2.5  # times both, for fixed angles or a limit on depth, where moves are rougher
LEAST_GRADIENTS = 40  # of the whole circuit: the least work of a round's windows
PRICE_MOBILITY = 0.5  # the share of a round's move of the price that lasts
NEGLIGIBLE = 0.02  # of the price: the weight of an environment that a window may ignore
TOLERATED = 1.0  # prices by which a round may be worse, so that the search can leave a minimum
LEAST_PRICE = 0.08  # of a gate's share of the loss, where a depth limit keeps the goal away
STALLING_PRICE = 0.8  # of that share: below it, a long fit gains more than the windows do
LONG_ITERATIONS = 600
REHEATED = 1.5  # times that share: a price that clears full layers of their idle gates
WITHIN_SIGHT = 1.6  # times the goal: a search that has come so near goes on, whatever its pace
LEAST_ROUNDS, PACE_ROUNDS = 4, 12  # over which the pace of the error is measured
WINDOW_GATES = 10  # a window's error is of the order of this many prices


@dataclass
class Sweeps:
    """`current` moves towards the objective. `price` is what a gate is worth in −log fidelity."""

    fitter: Fitter
    tree: InteractionTree
    objective: Objective
    control: Control
    rng: np.random.Generator
    current: Fit
    price: float
    work: float = 0.0
    _history: list[tuple[float, float]] = field(default_factory=list)  # of (work, loss)

    def may_arrive(self, work: float) -> bool:
        """Whether the goal is still ahead, and at the recent pace is reached within this work."""
        if not self.objective.tolerance or self.work >= work:
            return False
        aim, history = log_loss(self.objective.tolerance), self._history
        if any(loss <= aim for _, loss in history) or self.objective.is_enough(self.current.error):
            return False
        if len(history) < LEAST_ROUNDS or min(loss for _, loss in history) < WITHIN_SIGHT * aim:
            return True
        (then, before), loss = history[-PACE_ROUNDS:][0], log_loss(self.current.error)
        return math.log(max(before, aim) / loss) * (work - self.work) > math.log(loss / aim) * (
            self.work - then
        )

    def step(self) -> Fit:
        """One round: improve each window, join them, and fit the whole. Returns what it made."""
        self._history.append((self.work, log_loss(self.current.error)))
        cut = cut_windows(self.current.ansatz, self.tree, self.rng)
        depth = self.objective.max_depth
        is_confined = cut.outside.fixed_angle or depth != UNLIMITED
        scale = CONFINED if is_confined else 1
        try:
            around = self.fitter.problem.overlap(cut.outside, cut.holes)
            sizes = np.array([circuit.gate_count + 1 for circuit in cut.circuits])
            total = max(scale * WINDOW_WORK * len(sizes), LEAST_GRADIENTS * around.work)
            works = total * sizes / sizes.sum()
            couplings = (self.tree.among(hole.qubits) for hole in cut.holes)
            rngs = self.rng.spawn(len(cut.holes))
            limits = [None] * len(rngs) if depth == UNLIMITED else cut.limits(depth, self.rng)
            environments = around.environments()
            windows = zip(cut.circuits, environments, couplings, rngs, limits, works, strict=True)
            tasks = [_Window(self.price, self.objective.price.per_radian, *w) for w in windows]
            offers = self.control.map_largest_first(tasks, sizes.tolist())
            self.work += around.setup_work + around.work + sum(offer.work for offer in offers)
            price, circuits = choose(offers, self.current, self.objective, self.price)
            is_long = is_confined and self._is_stalling()
            iterations = LONG_ITERATIONS if is_long else int(scale * POLISH_ITERATIONS)
            fit, work = self.fitter.fit(cut.joined(circuits), iterations)
        except TooWideError:
            self.work += WINDOW_WORK * len(cut.holes)
            return self.current
        self.work += work
        # Under noise a whole circuit's cost already holds the price that the noise sets.
        rank = Lagrangian(price - self.objective.price.per_gate).rank
        if rank(fit)[0] < rank(self.current)[0] + TOLERATED * price:
            self.current = fit
        self.price *= (price / self.price) ** PRICE_MOBILITY
        if depth != UNLIMITED and self.price < LEAST_PRICE * _share(fit):
            self.price = (REHEATED if is_long else LEAST_PRICE) * _share(fit)
        return fit

    def _is_stalling(self) -> bool:
        """Whether gates are cheap, and yet the goal is ahead."""
        is_behind = self.objective.tolerance and not self.objective.is_enough(self.current.error)
        return bool(is_behind) and self.price < STALLING_PRICE * _share(self.current)


def _share(fit: Fit) -> float:
    """A gate's share of the loss."""
    return log_loss(fit.error) / (fit.gate_count + 1)


@dataclass(frozen=True, eq=False)
class _Window:
    """The task of finding what a window could hold."""

    price: float
    angle_price: float
    circuit: Ansatz
    environment: Array
    coupling: tuple[Array, Array]  # as `InteractionTree.among` gives it
    rng: np.random.Generator
    limit: DepthLimit | None
    work: float

    def __call__(self, should_stop: ShouldStop) -> Offers:
        circuit = self.circuit
        problem = replace(
            window_problem(self.environment, NEGLIGIBLE * self.price),
            single=WINDOW_GATES * self.price > SINGLE_ERROR,
            angle_price=self.angle_price,
        )
        before = problem.fit(circuit, iterations=0, tolerance=0)[0]
        search, objective = search_for(circuit), Lagrangian(self.price)
        walk = search(problem, circuit, objective, *self.coupling, self.rng, self.limit)
        fits = walk.advance(self.work, should_stop).front.circuits()
        return Offers(
            [fit.ansatz for fit in fits],
            np.array([fit.gate_count - circuit.gate_count for fit in fits]),
            np.array([log_loss(fit.cost) - log_loss(before.cost) for fit in fits]),
            walk.work,
        )
