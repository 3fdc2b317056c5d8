"""The search for a large target: round after round of windows, against one price a gate."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from tnprep.engine.ansatz import Ansatz, Array
from tnprep.engine.contraction import Hole
from tnprep.engine.dense import Fit
from tnprep.engine.overlap import CombProblem, descend
from tnprep.engine.tape import TooWideError
from tnprep.methods.search.aims import EXACT, Aim, PriceAim, log_loss
from tnprep.methods.search.control import Control
from tnprep.methods.search.front import Front
from tnprep.methods.search.layout import Layout
from tnprep.methods.search.walk import Walk
from tnprep.methods.search.windows import Cut, cut_windows, window_problem

WINDOW_WORK = 5e7
POLISH_ITERATIONS = 40
PRICE_STEPS = 1.5 ** np.linspace(-1, 1, 41)  # by which a round may move the price to hit the aim
PRICE_INERTIA = 0.5


@dataclass(frozen=True)
class _Options:
    """The circuits that a window could hold, and the loss that each adds to the present one's."""

    circuits: list[Ansatz]
    gates: Array
    losses: Array
    work: float


@dataclass
class Sweeps:
    problem: CombProblem
    layout: Layout
    aim: Aim
    control: Control
    rng: np.random.Generator
    current: Fit
    price: float
    front: Front = field(default_factory=Front)
    work: float = 0.0

    def step(self) -> None:
        """One round: improve each window, join them, and fit the whole."""
        cut = cut_windows(self.current.ansatz, self.layout, self.rng)
        try:
            around = self.problem.overlap(cut.outside, cut.holes)
        except TooWideError:
            self.work += WINDOW_WORK
            return
        environments, rngs = around.environments(), self.rng.spawn(len(cut.holes))
        tasks = zip(cut.holes, cut.circuits, environments, rngs, strict=True)
        options = self.control.map(lambda task: self._explore(*task), tasks)
        self.work += around.setup_work + around.work + sum(each.work for each in options)
        self._adopt(cut, options)

    def _explore(
        self, hole: Hole, circuit: Ansatz, environment: Array, rng: np.random.Generator
    ) -> _Options:
        problem = replace(window_problem(environment, 0.02 * self.price), single=self.price > 2e-6)
        before = problem.fit(circuit, iterations=0, tolerance=0)[0]
        distances = self.layout.distances[np.ix_(hole.qubits, hole.qubits)]
        stop = self.control.should_stop
        walk = Walk(problem, circuit, PriceAim(self.price), distances, rng, stop)
        walk.advance(WINDOW_WORK)
        fits = walk.front.fits()
        return _Options(
            [fit.ansatz for fit in fits],
            np.array([fit.gate_count - circuit.gate_count for fit in fits]),
            np.array([log_loss(fit.error) - log_loss(before.error) for fit in fits]),
            walk.work,
        )

    def _choose(self, options: list[_Options]) -> tuple[float, list[int]]:
        """The price near the present one that comes closest to the aim, and the choices at it."""
        prices = self.price * PRICE_STEPS
        picks = [(each.losses + np.outer(prices, each.gates)).argmin(axis=1) for each in options]
        chosen = list(zip(options, picks, strict=True))
        gates = self.current.gate_count + sum(each.gates[pick] for each, pick in chosen)
        loss = log_loss(self.current.error) + sum(each.losses[pick] for each, pick in chosen)
        excess = np.array([self.aim.excess(*both) for both in zip(gates, loss, strict=True)])
        middle = np.abs(np.arange(len(prices)) - len(prices) // 2)
        if excess.min() > 0 or excess.max() < 0:
            index = -1 if excess.min() > 0 else 0
        else:
            index = int(np.lexsort((middle, np.abs(excess)))[0])
        return float(prices[index]), [int(pick[index]) for pick in picks]

    def _adopt(self, cut: Cut, options: list[_Options]) -> None:
        price, picks = self._choose(options)
        joined = cut.joined([each.circuits[k] for each, k in zip(options, picks, strict=True)])
        try:
            overlap = self.problem.overlap(joined)
        except TooWideError:
            return
        stop = self.control.should_stop
        fit, work = descend(overlap, joined, iterations=POLISH_ITERATIONS, should_stop=stop)
        self.work += work + overlap.setup_work
        self.front.offer(fit)
        aim = PriceAim(price)
        self.debug = (
            len(options),
            overlap.work,
            work,
            aim.rank(fit)[0] - aim.rank(self.current)[0],
        )
        if aim.rank(fit)[0] < aim.rank(self.current)[0] + price:
            self.current = fit
        self.price = max(self.price**PRICE_INERTIA * price ** (1 - PRICE_INERTIA), EXACT)
