"""Trains the comb circuit against the networks of a path, on the compiled engine."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from importlib.util import find_spec

import numpy as np

from tnprep.engine.circuits.ansatz import PAULIS, Ansatz, Array
from tnprep.engine.contraction.tape import TooWideError
from tnprep.engine.optimise.dense import Fit
from tnprep.engine.optimise.lbfgs import LossFunction, minimise
from tnprep.engine.optimise.overlap import CombProblem
from tnprep.methods.iqsp.path import Path, with_dtype_of
from tnprep.methods.layered.checkpoint import Stage
from tnprep.methods.layered.layers import Layers
from tnprep.methods.layered.price import Price
from tnprep.methods.layered.run import ROUNDING, Run, fit_of
from tnprep.methods.protocol import Problem
from tnprep.networks.tree.comb import Comb
from tnprep.noise.model import NoiseModel
from tnprep.objective import infidelity_of

# L-BFGS: iterations at a step of the path and in a stage at the target, and the most such stages.
STEP_ITERATIONS = {"quick": 25, "normal": 60, "thorough": 150}
STAGE_ITERATIONS = {"quick": 250, "normal": 500, "thorough": 1000}
FINAL_STAGES = {"quick": 2, "normal": 12, "thorough": 40}
LEAST_GAIN = 0.01  # share of the error that a stage must remove for another to follow
# Adam: epochs in a stage. The paper has 10³ at each step of the path, and 10⁴ at the target.
EPOCHS = {"quick": 100, "normal": 1000, "thorough": 3000}
ADAM_FINAL_STAGES = 10
STAGE_SHARE = 0.1  # of the work limit, at most, for one stage of L-BFGS
WORK_PER_PARAMETER = 300.0  # in one iteration, beside the contraction
WORK_PER_ITERATION = 5e4
ROUNDING_SHARE = 3e-3  # of the error so far: smaller bonds make the contraction much quicker
TYPICAL_INFIDELITY = 1e-3  # stands for the error to come, if the objective names none
PRODUCT_ITERATIONS = 300
PRODUCT_SAMPLES = 64
POLISH_ROUNDS = {"quick": 1, "normal": 8, "thorough": 30}
LEARNING_RATE = 1e-2  # Ballarín et al.
MEAN_DECAY, SQUARE_DECAY, EPSILON = 0.9, 0.999, 1e-8  # Kingma and Ba


class _Skipped(Exception):
    """Why the purified training cannot run. No stage is recorded, so a resumed run tries again."""


class NetworkTrainer:
    """The `Trainer` of `iqsp`."""

    def __init__(self, problem: Problem, layers: Layers, run: Run, *, steps: int, adam: bool):
        self._problem, self._layers, self._run = problem, layers, run
        self._steps, self._adam, self._effort = steps, adam, run.goal.effort
        self._comb = with_dtype_of(layers.uniform(), problem.network.comb)
        self._whole = CombProblem(self._comb)

    def product(self) -> Fit:
        """The better of two descents. One starts at a likely bit string, so it has an overlap."""
        layers, comb, run = self._layers, self._comb, self._run
        if comb.qubit_count == 1:
            state = comb.to_dense()
            return Fit(layers.product((PAULIS @ state @ state.conj()).real[None]), 0.0)

        def compute() -> Stage:
            rng, fits = run.rng(), []
            samples = comb.sample(PRODUCT_SAMPLES, rng)
            bits = samples[np.abs(comb.amplitudes(samples)).argmax()]
            for state in layers.uniform(), layers.product(np.outer(1 - 2.0 * bits, [0, 0, 1])):
                start = layers.start(state, 0, rng)
                loss = self._whole.overlap(start).loss_and_gradient
                fits.append(minimise(loss, start.parameters, PRODUCT_ITERATIONS))
            best, lowest, _ = min(fits, key=lambda fit: fit[1])
            return {"parameters": best, "error": np.array(infidelity_of(lowest))}

        fit = fit_of(layers.uniform(), run.stage(compute))
        self._path = Path(
            self._problem, layers.uniform(), fit.ansatz, run.goal.seed, run.clock.check
        )
        return fit

    def train(self, count: int, offer: Callable[[Fit], None]) -> Fit:
        run, effort = self._run, self._effort
        limit = run.work + run.work_limit
        ansatz = self._layers.start(self._path.origin, count, run.rng())
        for strength in run.strengths(self._steps, count):
            stage = run.stage(partial(self._step, ansatz, strength))
            ansatz = run.latest = ansatz.with_parameters(stage["parameters"])
        best, state = Fit(ansatz, 1.0), adam_state(ansatz.parameters)
        for number in range(ADAM_FINAL_STAGES if self._adam else FINAL_STAGES[effort]):
            before = best.error
            if self._adam:
                stage = run.stage(partial(self._adam_stage, best, state, number))
                fit, state = fit_of(ansatz, stage), stage["state"]
            else:
                fit = self.refit(best, None)
            best = min(fit, best, key=lambda candidate: candidate.error)
            offer(best)
            spent = best.error > (1 - LEAST_GAIN) * before or run.work > limit
            if run.is_enough(best) or (spent and not self._adam):
                break
        return best

    def refit(self, fit: Fit, price: Price | None) -> Fit:
        def compute() -> Stage:
            iterations = STAGE_ITERATIONS[self._effort]
            found = self._descend(self._rounded(fit), fit.ansatz, iterations, price)
            return self._measured(fit.ansatz.with_parameters(found))

        return fit_of(fit.ansatz, self._run.stage(compute))

    def polish(self, fit: Fit, model: NoiseModel) -> Fit:
        @cache
        def training() -> Callable[[Stage], Stage]:
            if find_spec("torch") is None:
                raise _Skipped("it needs the extra tnprep[torch]. Install it: pip install torch")
            from tnprep.methods.iqsp.noisy import NoisyTraining

            comb = self._rounded(fit)
            guide, _ = self._loss(comb, fit.ansatz, self._run.price)
            try:
                return NoisyTraining(comb, fit.ansatz, model, guide).advance
            except TooWideError:
                raise _Skipped("the circuit's network is too wide for 1 GB of memory") from None

        def compute(stage: Stage) -> Stage:
            self._run.clock.check()
            return training()(stage)

        stage = {"parameters": fit.ansatz.parameters}
        try:
            for _ in range(POLISH_ROUNDS[self._effort]):
                stage = self._run.stage(partial(compute, stage))
        except _Skipped as cause:
            self._run.notices.append(
                f"The circuit was fitted to its gates' usual errors only. Training on the purified "
                f"network was skipped, because {cause}."
            )
        return self.measure(fit.ansatz.with_parameters(stage["parameters"]))

    def measure(self, ansatz: Ansatz) -> Fit:
        loss, _ = self._whole.overlap(ansatz).loss_and_gradient(ansatz.parameters)
        return Fit(ansatz, infidelity_of(loss))

    def _measured(self, ansatz: Ansatz) -> Stage:
        return {"parameters": ansatz.parameters, "error": np.array(self.measure(ansatz).error)}

    def _rounded(self, fit: Fit) -> Comb:
        """The target, no finer than a circuit like `fit` can follow."""
        error = min(fit.error, self._run.objective.tolerance or TYPICAL_INFIDELITY)
        return self._comb.rounded(ROUNDING_SHARE * max(error, ROUNDING))

    def _step(self, ansatz: Ansatz, strength: float) -> Stage:
        comb = self._path.at(strength)
        if not self._adam:
            return {"parameters": self._descend(comb, ansatz, STEP_ITERATIONS[self._effort], None)}
        loss, _ = self._loss(comb, ansatz, None)
        epochs = range(EPOCHS[self._effort])
        return {"parameters": adam(loss, adam_state(ansatz.parameters), epochs)[0]}

    def _adam_stage(self, best: Fit, state: Array, number: int) -> Stage:
        loss, _ = self._loss(self._rounded(best), best.ansatz, None)
        epochs = EPOCHS[self._effort]
        state = adam(loss, state, range(number * epochs, (number + 1) * epochs))
        return {"state": state, **self._measured(best.ansatz.with_parameters(state[0]))}

    def _descend(self, comb: Comb, ansatz: Ansatz, iterations: int, price: Price | None) -> Array:
        loss, work = self._loss(comb, ansatz, price)
        affordable = math.ceil(STAGE_SHARE * self._run.work_limit / work)
        return minimise(loss, ansatz.parameters, min(iterations, affordable))[0]

    def _loss(self, comb: Comb, ansatz: Ansatz, price: Price | None) -> tuple[LossFunction, float]:
        """The loss, which also keeps the run's books, and the work of one call."""
        run, lowest = self._run, math.inf
        run.clock.check()
        overlap = CombProblem(comb).overlap(ansatz)
        work = overlap.work + WORK_PER_PARAMETER * len(ansatz.parameters) + WORK_PER_ITERATION

        def loss(parameters: Array) -> tuple[float, Array]:
            nonlocal lowest
            run.clock.check()
            run.work += work
            value, gradient = overlap.loss_and_gradient(parameters)
            if price:
                cost, slope, _ = price.smooth(ansatz.with_parameters(parameters))
                value, gradient = value + cost, gradient + slope
            if value < lowest:
                lowest, run.latest = value, ansatz.with_parameters(parameters.copy())
            return value, gradient

        return loss, work


def adam_state(parameters: Array) -> Array:
    """The rows are the parameters, and the running mean and mean square of their gradient."""
    return np.stack([parameters, 0 * parameters, 0 * parameters])


def adam(loss: LossFunction, state: Array, epochs: range) -> Array:
    """The paper's Adam on the infidelity 1 − exp(−loss): the state after these epochs, from 0."""
    parameters, mean, square = state
    for epoch in epochs:
        value, gradient = loss(parameters)
        gradient = gradient * math.exp(-value)
        mean = MEAN_DECAY * mean + (1 - MEAN_DECAY) * gradient
        square = SQUARE_DECAY * square + (1 - SQUARE_DECAY) * gradient**2
        size = np.sqrt(square / (1 - SQUARE_DECAY ** (epoch + 1))) + EPSILON
        parameters = parameters - LEARNING_RATE * mean / (1 - MEAN_DECAY ** (epoch + 1)) / size
    return np.stack([parameters, mean, square])
