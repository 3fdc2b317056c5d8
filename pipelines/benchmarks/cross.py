"""Cross interpolation against teneva on the 17-variable Gaussian, and its cost in the variables.

teneva is told the rank and makes a single sweep, which is its cheapest way to this accuracy.
tnprep has to find the ranks, and its evaluations and time include its own checks.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import teneva
from threadpoolctl import threadpool_limits

from pipelines.benchmarks.targets import gaussian_chain
from tnprep.networks.build import build_network
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.targets.target import Target

FRESH_POINTS = 10_000
TENEVA_RANK = 12  # the smallest with which it reaches a mean relative error near 1e-12
SEEDS = range(5)
SCALING_TOLERANCE = 1e-8  # what the default goal asks of a network


@dataclass(frozen=True)
class Run:
    """The mean relative error on fresh points, and what it cost."""

    error: float
    bond: int
    evaluations: int
    seconds: float


def relative_error(target: Target, fitted: Callable[[np.ndarray], np.ndarray]) -> float:
    points = BlackBox(target).uniform(FRESH_POINTS, np.random.default_rng(2**31))
    return float(np.abs(fitted(points) / target.amplitudes(points) - 1).mean())


def run_tnprep(target: Target, seed: int) -> Run:
    start = time.process_time()
    network = build_network(target, shape="comb", tolerance=0, seed=seed)
    seconds = time.process_time() - start
    bits = BlackBox(target).bits
    error = relative_error(target, lambda p: network.norm * network.comb.amplitudes(bits(p)))
    return Run(error, network.comb.max_bond, network.evaluations, seconds)


def run_teneva(target: Target, seed: int) -> Run:
    info: dict[str, int] = {}
    start = time.process_time()
    guess = teneva.rand(list(target.grid.shape), TENEVA_RANK, seed=seed)
    train = teneva.cross(target.amplitudes, guess, nswp=1, dr_min=0, dr_max=0, info=info)
    seconds = time.process_time() - start
    error = relative_error(target, lambda points: teneva.get_many(train, points))
    return Run(error, int(max(teneva.ranks(train))), info["m"], seconds)


def against_teneva(encoding: str, target: Target) -> None:
    print(f"17 variables, {encoding} encoding: median (worst) of {len(SEEDS)} seeds")
    pairs = [(run_tnprep(target, seed), run_teneva(target, seed)) for seed in SEEDS]
    for name, runs in zip(("tnprep", "teneva"), zip(*pairs, strict=True), strict=True):
        cells = []
        for field, form in ("error", ".1e"), ("bond", ".0f"), ("evaluations", ".0f"):
            values = [getattr(run, field) for run in runs]
            cells.append(f"{field} {np.median(values):{form}} ({max(values):{form}})")
        print(f"  {name}: {', '.join(cells)}, {np.median([run.seconds for run in runs]):.2f} s")
    ratio = np.median([ours.seconds / theirs.seconds for ours, theirs in pairs])
    print(f"  time, tnprep / teneva: {ratio:.2f}")


def scaling() -> None:
    costs = []
    for variables in 17, 170:
        start = time.process_time()
        network = build_network(gaussian_chain(variables), tolerance=SCALING_TOLERANCE)
        costs.append(np.array([network.evaluations, time.process_time() - start]))
        print(
            f"{variables} variables: error {network.error:.1e}, bond {network.comb.max_bond}, "
            f"{network.evaluations} evaluations, {costs[-1][1]:.2f} s"
        )
    evaluations, seconds = costs[1] / costs[0]
    print(f"  170 / 17: {evaluations:.1f} times the evaluations, {seconds:.1f} times the time")


def main() -> None:
    target = gaussian_chain(17)
    with threadpool_limits(1):
        against_teneva("amplitude", target)
        against_teneva("probability", replace(target, encoding="probability"))
        scaling()


if __name__ == "__main__":
    main()
