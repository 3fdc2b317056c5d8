"""Fitting a whole wide circuit, and the fresh ones that windows can start from."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.circuits.depth import DepthLimit
from tnprep.engine.contraction.tape import TooWideError
from tnprep.engine.control import ShouldStop
from tnprep.engine.optimise.dense import Fit
from tnprep.engine.optimise.homotopy import follow
from tnprep.engine.optimise.noisy import polish
from tnprep.engine.optimise.overlap import CombProblem
from tnprep.methods.search.layout import InteractionTree
from tnprep.methods.search.windows.rebase import rebased
from tnprep.noise.model import NoiseModel
from tnprep.objective import Objective

FIT_ITERATIONS = 150
MOST_LAYERS = 6  # of staircases


@dataclass(frozen=True)
class Fitter:
    """If `problem` is only near the target, `judge` is the target itself, and gives every error."""

    problem: CombProblem
    noise: NoiseModel | None
    should_stop: ShouldStop
    judge: CombProblem | None = None

    def rounded(self, tolerance: float) -> Fitter:
        """With smaller bonds, if there are any within this infidelity."""
        comb = self.problem.comb.rounded(tolerance)
        if comb.max_bond == self.problem.comb.max_bond:
            return self
        return replace(self, problem=CombProblem(comb), judge=self.problem)

    def fit(self, ansatz: Ansatz, iterations: int) -> tuple[Fit, float]:
        """The fitted circuit and the work it took. Raises `TooWideError` if it cannot be fitted."""
        noise, stop, overlap = self.noise, self.should_stop, self.problem.overlap(ansatz)
        fit, work = polish(overlap, ansatz, noise, iterations=iterations, should_stop=stop)
        if self.judge is None:
            return fit, work
        overlap = self.judge.overlap(ansatz)
        fit, more = polish(overlap, fit.ansatz, noise, iterations=0, should_stop=stop)
        return fit, work + more


def fresh_starts(
    fitter: Fitter,
    tree: InteractionTree,
    product: Ansatz,
    objective: Objective,
    rng: np.random.Generator,
) -> Iterator[tuple[Fit, float]]:
    """Circuits that have followed the target from the state `product`, and the work of each."""
    free, limit = replace(product, fixed_angle=False), objective.max_depth
    with suppress(TooWideError):
        for start in _shapes(tree, free, objective, rng):
            fit, work = follow(fitter.problem.comb, free, start, FIT_ITERATIONS, fitter.should_stop)
            ansatz = rebased(fit.ansatz, fit.error, rng) if product.fixed_angle else fit.ansatz
            ansatz = DepthLimit.whole(limit, ansatz.qubit_count).trimmed(ansatz)
            if ansatz.gate_count > objective.budget and product.fixed_angle:
                ansatz = ansatz.selected(np.arange(objective.budget))
            fit, spent = fitter.fit(ansatz, FIT_ITERATIONS)
            yield fit, work + spent
            if objective.is_enough(fit.error) or fitter.should_stop():
                return


def _shapes(
    tree: InteractionTree, product: Ansatz, objective: Objective, rng: np.random.Generator
) -> Iterator[Ansatz]:
    """Ever more staircases, or if one is too deep, lean circuits that leave room to grow."""
    depth = objective.max_depth
    for layers in range(1, MOST_LAYERS + 1 if objective.tolerance else 2):
        if (stairs := tree.staircase(product, layers, rng)).depth > depth:
            if layers == 1:
                yield from (tree.staggered(product, depth, run, rng) for run in (2, 1))
            return
        yield stairs
