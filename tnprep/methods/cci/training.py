"""Circuit cross interpolation: fit on the pivots, add the points of largest error, and repeat."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.optimise.dense import Fit
from tnprep.methods.cci.amplitudes import Amplitudes
from tnprep.methods.cci.fitting import fit_pivots
from tnprep.methods.cci.survey import WALKERS, Function, Survey, survey
from tnprep.methods.layered.checkpoint import Stage
from tnprep.methods.layered.layers import Layers
from tnprep.methods.layered.price import Price
from tnprep.methods.layered.run import Run, fit_of
from tnprep.networks.cross.blackbox import distinct
from tnprep.noise.model import NoiseModel

PIVOTS_PER_PARAMETER = 6  # counting only a block's independent parameters
FEWEST_DEFAULT_PIVOTS = 256
JACOBIAN_ENTRIES = 2**24  # bounds the pivots, and with them the memory
RENEWED_SHARE = 0.25  # of the most pivots, in each round
CANDIDATES_PER_PIVOT = 2
STEP_ITERATIONS = {"quick": 3, "normal": 6, "thorough": 12}
FINAL_ITERATIONS = {"quick": 8, "normal": 12, "thorough": 25}
FINAL_ROUNDS = {"quick": 6, "normal": 25, "thorough": 80}
PATIENCE = 3  # rounds in a row that gain less than LEAST_GAIN of the error
LEAST_GAIN = 0.03


class PivotTrainer:
    """The `Trainer` of `cci`. Its errors are estimates, from values of the function alone."""

    def __init__(
        self, function: Function, layers: Layers, run: Run, *, steps: int, most_pivots: int | None
    ) -> None:
        self._function, self._layers, self._run = function, layers, run
        self._steps, self._most_pivots, self._effort = steps, most_pivots, run.goal.effort
        self._compiled: tuple[Array, Amplitudes] | None = None
        self._pivots = self._walkers = function.peaks

    def product(self) -> Fit:
        return self.train(0, lambda fit: None)

    def train(self, count: int, offer: Callable[[Fit], None]) -> Fit:
        run, function, rng = self._run, self._function, self._run.rng()
        limit = run.work + run.work_limit
        ansatz = self._layers.start(self._layers.uniform(), count, rng)
        self._pivots, self._walkers = function.peaks[:1], function.box.uniform(WALKERS, rng)
        self._walkers[::2] = function.peaks[np.arange(WALKERS // 2) % len(function.peaks)]
        for strength in run.strengths(self._steps, count, limit - run.work_limit / 2):
            ansatz = self._advance(ansatz, strength, None).ansatz
        fit = best = Fit(ansatz, 1.0)
        idle = 0
        for _ in range(FINAL_ROUNDS[self._effort]):
            fit = self.refit(fit, None)
            idle = 0 if fit.error < (1 - LEAST_GAIN) * best.error else idle + 1
            best = min(fit, best, key=lambda candidate: candidate.error)
            offer(best)
            if run.is_enough(best) or idle >= PATIENCE or run.work > limit:
                break
        return best

    def refit(self, fit: Fit, price: Price | None) -> Fit:
        return self._advance(fit.ansatz, 1.0, price)

    def polish(self, fit: Fit, model: NoiseModel) -> Fit:
        """Without a network there is no finer measure of the noise than the gates' price."""
        return fit

    def measure(self, ansatz: Ansatz) -> Fit:
        return Fit(ansatz, self._survey(ansatz, 1.0, self._run.rng()).error)

    def _advance(self, ansatz: Ansatz, strength: float, price: Price | None) -> Fit:
        stage = self._run.stage(partial(self._round, ansatz, strength, price))
        self._pivots, self._walkers = stage["pivots"], stage["walkers"]
        fit = fit_of(ansatz, stage)
        self._run.latest = fit.ansatz
        return fit

    def _round(self, ansatz: Ansatz, strength: float, price: Price | None) -> Stage:
        self._run.clock.check()
        rng, function = self._run.rng(), self._function
        before = self._survey(ansatz, strength, rng)
        self._walkers = before.walkers
        pivots = self._renewed(ansatz, strength, before, rng)
        ansatz = fit_pivots(
            self._circuit(ansatz),
            ansatz,
            function.box.bits(pivots),
            function.values(pivots, strength),
            price=price,
            iterations=(FINAL_ITERATIONS if strength == 1 else STEP_ITERATIONS)[self._effort],
            spend=self._spend,
        )
        after = self._survey(ansatz, strength, rng) if strength == 1 else before
        arrays = {"parameters": ansatz.parameters, "pivots": pivots, "walkers": after.walkers}
        return arrays | {"error": np.array(after.error)}

    def _renewed(
        self, ansatz: Ansatz, strength: float, surveyed: Survey, rng: np.random.Generator
    ) -> Array:
        """The pivots with new ones in front, less the oldest beyond the most allowed.

        The paper's rule gives the worst of the points a few bits away from the pivots. As many
        walkers join them, or the fit would trade its mean error for its largest one.
        """
        most, function = self._capacity(ansatz), self._function
        count = math.ceil(RENEWED_SHARE * most / 2)
        sources = self._pivots[rng.integers(len(self._pivots), size=CANDIDATES_PER_PIVOT * most)]
        candidates = distinct(np.concatenate([function.moved(sources, rng), surveyed.walkers]))
        fitted = surveyed.scale * self._amplitudes(ansatz, candidates)
        errors = np.abs(function.values(candidates, strength) - fitted)
        worst = candidates[np.argsort(-errors, kind="stable")[:count]]
        typical = rng.permutation(surveyed.walkers)[:count]
        return distinct(np.concatenate([function.peaks[:1], worst, typical, self._pivots]))[:most]

    def _capacity(self, ansatz: Ansatz) -> int:
        independent = ansatz.rotations.size + 2 * ansatz.gate_count
        wanted = self._most_pivots or max(FEWEST_DEFAULT_PIVOTS, PIVOTS_PER_PARAMETER * independent)
        return min(wanted, JACOBIAN_ENTRIES // len(ansatz.parameters), 2**20)

    def _survey(self, ansatz: Ansatz, strength: float, rng: np.random.Generator) -> Survey:
        values = partial(self._function.values, strength=strength)
        return survey(self._function, values, partial(self._amplitudes, ansatz), self._walkers, rng)

    def _amplitudes(self, ansatz: Ansatz, points: Array) -> Array:
        circuit = self._circuit(ansatz)
        self._run.work += len(points) * circuit.work
        return circuit.at(ansatz.parameters, self._function.box.bits(points))

    def _circuit(self, ansatz: Ansatz) -> Amplitudes:
        if self._compiled is None or not np.array_equal(self._compiled[0], ansatz.pairs):
            self._compiled = ansatz.pairs, Amplitudes(ansatz)
        return self._compiled[1]

    def _spend(self, work: float) -> None:
        self._run.clock.check()
        self._run.work += work
