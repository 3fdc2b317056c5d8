"""The search of all links at one price per gate, and the choice of a circuit from each front."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from tnprep.clock import Clock
from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.control import Control, ShouldStop
from tnprep.engine.optimise.conditioned import ConditionedProblem
from tnprep.engine.optimise.dense import Fit
from tnprep.engine.optimise.knapsack import Knapsack, Offers, choose
from tnprep.engine.optimise.local_search import FIRST_ITERATIONS, PricedSearch
from tnprep.methods.conditional.factorise import Link
from tnprep.methods.conditional.starts import plain_start, shifted_start, with_controls
from tnprep.objective import Figures, Front, Lagrangian, Objective, infidelity_of, log_loss

ROUNDS, EXTRA_ROUNDS = 10, 12  # the extra ones are for a goal that is not yet met
SETTLING_ROUNDS = 2
FAR = 2.0
FIRST_SPAN, SPAN = 3.0, 1.5  # by which a round may move the price
NEAR = 0.1  # a start that misses less than this is worth a search beside the other
FOUNDING_ITERATIONS, PRODUCT_ITERATIONS, FEWEST_ITERATIONS = 400, 50, 5
FOUNDING_SHARE = 0.5  # of the time that is left
FIT_SHARE, WORK_PER_SECOND = 0.3, 5e8  # of a link's time, for each first fit
CHOICES = 5  # of a whole circuit, each corrected by the last one's error
Measure = Callable[[Sequence[Ansatz]], float]


@dataclass
class LinkSearch:
    """One link's front, and the walk that improves it."""

    problem: ConditionedProblem
    rng: np.random.Generator
    front: Front[Fit] = field(default_factory=Front)
    walk: PricedSearch | None = None
    work: float = 0.0

    @property
    def size(self) -> float:
        """The work of one iteration on its present circuit."""
        gates = self.walk.best.gate_count if self.walk else self.problem.controls
        return self.problem.iteration_work(gates)

    def found(self, price: float, seconds: float, should_stop: ShouldStop) -> LinkSearch:
        """Fit a product state, so that any budget can be kept, and search from the two starts.

        Its fits are as long as `seconds` allow, which leaves the other links time for theirs: one
        link without a start would spoil the whole circuit.
        """
        problem, own, clock = self.problem, self.problem.own_qubits, Clock(seconds)

        def is_late() -> bool:
            return should_stop() or clock.has_stopped()

        def iterations(most: int, gates: int) -> int:
            work = FIT_SHARE * WORK_PER_SECOND * (0 if is_late() else clock.seconds_left)
            return int(np.clip(work / problem.iteration_work(gates), 1, most))

        def search_from(start: Ansatz) -> None:
            self._try(start, price, iterations(FIRST_ITERATIONS, start.gate_count), is_late)

        product = with_controls(Ansatz.product(self.rng.normal(size=(own, 3))), problem.controls)
        steps = max(iterations(PRODUCT_ITERATIONS, problem.controls), FEWEST_ITERATIONS)
        self.front.offer(problem.fit(product, iterations=steps, tolerance=1e-6)[0])
        if own + problem.controls > 1:
            plain, missed = plain_start(problem, price, self.rng, is_late)
            if missed < NEAR or not problem.stand_in or own == 1:
                search_from(plain)
            if missed > price and own > 1:
                search_from(shifted_start(problem, price, self.rng, is_late))
        return self

    def advance(
        self, price: float, work: float, guests: Sequence[Ansatz], should_stop: ShouldStop
    ) -> LinkSearch:
        """`guests` are the circuits of links of the same shape, which may serve this one too."""
        if self.walk is None or should_stop():
            return self
        rank = Lagrangian(price).rank
        for guest in guests:
            fit, spent = self.problem.fit(guest, iterations=6, tolerance=1e-2)
            self.work += spent
            if rank(fit) < min(map(rank, self.walk.front.circuits())):
                self.walk.front.offer(fit)
        before = self.walk.work
        self.walk.balance(price, work, should_stop)
        self.walk.wander(price, work + before - self.walk.work, should_stop)
        self._collect(self.walk, before)
        return self

    def _try(self, start: Ansatz, price: float, iterations: int, should_stop: ShouldStop) -> None:
        own, objective = self.problem.own_qubits, Lagrangian(price)
        pairs = np.column_stack(np.triu_indices(own, 1, own + self.problem.controls))
        distances = np.where(pairs[:, 1] < own, pairs[:, 1] - pairs[:, 0], 2)
        walk = PricedSearch(
            self.problem, start, objective, pairs, distances, self.rng, first_iterations=iterations
        )
        work = FOUNDING_ITERATIONS * self.problem.iteration_work(max(start.gate_count, 30))
        walk.balance(price, work, should_stop)
        self._collect(walk, 0.0)
        if self.walk is None or objective.rank(walk.best) < objective.rank(self.walk.best):
            self.walk = walk

    def _collect(self, walk: PricedSearch, before: float) -> None:
        self.work += walk.work - before
        for fit in walk.front.circuits():
            self.front.offer(fit)


@dataclass
class Rounds:
    """`scale` is the true loss of a whole circuit over the sum of its links' losses."""

    objective: Objective
    control: Control
    price: float
    searches: list[LinkSearch]
    scale: float = 1.0

    @staticmethod
    def of(
        links: Sequence[Link],
        objective: Objective,
        control: Control,
        price: float,
        rng: np.random.Generator,
    ) -> Rounds:
        problems = (replace(link.problem, angle_price=objective.price.per_radian) for link in links)
        rounds = Rounds(
            objective, control, price, [*map(LinkSearch, problems, rng.spawn(len(links)))]
        )
        seconds = FOUNDING_SHARE * control.clock.seconds_left / len(links)
        rounds._run([partial(search.found, price, seconds) for search in rounds.searches])
        return rounds

    @property
    def work(self) -> float:
        return sum(search.work for search in self.searches)

    def step(self, work: float, turn: int) -> None:
        """Move the price towards the objective's, and share `work` among the links."""
        span = FIRST_SPAN if turn < SETTLING_ROUNDS or turn >= ROUNDS else SPAN
        self.price = choose(self._offers(), Figures(0, 0.0), self.objective, self.price, span)[0]
        sizes = np.array([search.size for search in self.searches])
        shares = work * sizes / sizes.sum()
        price = max(self.price - self.objective.price.per_gate, 0) / self.scale
        price += self.objective.price.per_gate
        tasks = zip(self.searches, shares, self._guests(turn), strict=True)
        self._run([partial(search.advance, price, share, own) for search, share, own in tasks])

    def expected(self) -> tuple[list[Ansatz], Figures]:
        """The best whole circuit, if the losses add up."""
        knapsack = Knapsack(self._offers())
        errors = map(infidelity_of, knapsack.losses.tolist())
        sizes = np.flatnonzero(np.isfinite(knapsack.losses))
        figures = [*map(Figures, knapsack.gates.tolist(), errors)]
        size = min(sizes, key=lambda size: self.objective.rank(figures[size]))
        return knapsack.circuits(int(size)), figures[size]

    def is_far_behind(self, rival: Fit) -> bool:
        """Whether the links have spent much of the rival's gates, and are far from its error."""
        knapsack = Knapsack(self._offers())
        loss = knapsack.losses[knapsack.gates <= rival.gate_count].min(initial=np.inf)
        is_spent = FAR * self.expected()[1].gate_count > rival.gate_count
        return is_spent and bool(loss > FAR * log_loss(rival.error))

    def measured(
        self, measure: Measure, choices: int = CHOICES
    ) -> list[tuple[list[Ansatz], Figures]]:
        """Whole circuits with their true errors, each of which corrects `scale` for the next."""
        found: dict[int, tuple[list[Ansatz], Figures]] = {}
        for _ in range(choices):
            circuits, expected = self.expected()
            if expected.gate_count in found:
                break
            error, gates = measure(circuits), expected.gate_count
            angles = np.concatenate([circuit.lowered_angles for circuit in circuits])
            figures = Figures(gates, error, self.objective.price.penalty(error, angles))
            found[gates] = circuits, figures
            if summed := log_loss(expected.error) - self.objective.price.total(angles):
                ratio = np.clip(self.scale * log_loss(error) / abs(summed), 0.3, 10)
                self.scale = float(ratio) * (
                    1 + 0.01 * len(found) * (not self.objective.accepts(figures))
                )
        return list(found.values())

    def _offers(self) -> list[Offers]:
        offers = []
        for search in self.searches:
            fits, noise = search.front.circuits(), self.objective.price
            losses = [self.scale * log_loss(fit.error) for fit in fits]
            noisy = [noise.total(fit.ansatz.lowered_angles) for fit in fits]
            gates = np.array([fit.gate_count for fit in fits])
            offers.append(Offers([fit.ansatz for fit in fits], gates, np.add(losses, noisy)))
        return offers

    def _guests(self, turn: int) -> list[list[Ansatz]]:
        """For each link, the best circuits of a near and a far link of its shape."""
        shapes: dict[tuple[int, int], list[int]] = {}
        for k, search in enumerate(self.searches):
            if search.walk and not search.problem.stand_in:
                shapes.setdefault((search.problem.own_qubits, search.problem.controls), []).append(
                    k
                )
        guests: list[list[Ansatz]] = [[] for _ in self.searches]
        for group in shapes.values():
            walks = [walk for k in group if (walk := self.searches[k].walk)]
            values = [Lagrangian(self.price).rank(walk.best) for walk in walks]
            median = sorted(range(len(group)), key=values.__getitem__)[len(group) // 8]
            for place, k in enumerate(group):
                hosts = {
                    (place + (-1) ** turn) % len(group),
                    (place + 3**turn) % len(group),
                    median,
                }
                guests[k] = [walks[host].best.ansatz for host in sorted(hosts - {place})]
        return guests

    def _run(self, tasks: list[partial[LinkSearch]]) -> None:
        self.searches = self.control.map_largest_first(tasks, [each.size for each in self.searches])
