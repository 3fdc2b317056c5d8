"""Series networks: their errors and bonds, and how their cost grows with the qubits.

Run as `python -m pipelines.benchmarks.series`. Times are processor times, the best of a few runs,
and memory is the peak that NumPy and Python allocate.
"""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pipelines.benchmarks.targets import gaussian_chain
from pipelines.papers.table import Cell, print_table
from tnprep.networks.series.fit import series_comb
from tnprep.networks.series.network import series_network
from tnprep.series.basis import Basis
from tnprep.series.choice import KINDS
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev, Piecewise
from tnprep.series.series import Series
from tnprep.series.walsh import Walsh
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target
from tnprep.targets.target import Target

TOLERANCE = 1e-8
ALLOWED_RATIO = 15  # in time and in memory, for ten times the qubits
REPEATS = 3
RANK = 4  # of the random trains of coefficients
GAUSSIAN = "exp(-(x - 0.4)**2 / 0.02)"

Work = Callable[[], object]


def main() -> None:
    header = ["Target", "Qubits", *(f"{kind}: error, bond" for kind in KINDS)]
    print_table(f"Networks at a tolerance of {TOLERANCE:g}", header, accuracy())
    header = ["Work", "Qubits", "Time ratio", "Memory ratio", f"Within {ALLOWED_RATIO}"]
    print_table("Ten times the qubits", header, scaling())


def accuracy() -> Iterator[list[Cell]]:
    targets = {
        "Gaussian": as_target(GAUSSIAN, Grid(60)),
        "Kink": as_target("maximum(0.6 - x, 0)", Grid(60)),
        "Jump": as_target("where(x < 1/3, 1, 0.2) * exp(x)", Grid(60)),
        "Ridge in 3 variables": as_target("exp(-3*(x - y)**2 - 2*(y - z)**2)", Grid([20] * 3)),
        "Gaussian in 17 variables": gaussian_chain(17),
    }
    for name, target in targets.items():
        networks = [series_network(target, source=kind, tolerance=TOLERANCE) for kind in KINDS]
        cells = [f"{network.error:.1e}, {network.comb.max_bond}" for network in networks]
        yield [name, target.grid.total_qubits, *cells]


def scaling() -> Iterator[list[Cell]]:
    """A longer variable, and more variables: from given coefficients, and from a function."""
    small: Work
    large: Work
    for few, many in (Grid(6), Grid(60)), (Grid([30] * 3), Grid([30] * 30)):
        for kind in KINDS:
            small, large = (partial(series_comb, random_series(kind, grid)) for grid in (few, many))
            yield compared(f"{kind} cores", small, large, few)
    for few, many in (Grid(6), Grid(60)), (Grid([6] * 4), Grid([6] * 40)):
        for kind in KINDS:
            small, large = (partial(whole_network, kind, grid) for grid in (few, many))
            yield compared(f"{kind} network of a function", small, large, few)


def random_series(kind: str, grid: Grid) -> Series:
    bases: dict[str, Basis] = {
        "fourier": Fourier(16),
        "chebyshev": Chebyshev(32),
        "walsh": Walsh(32),
        "polynomial": Piecewise.at_breaks(7, [1 / 3, 0.7], grid),
    }
    rng, bonds = np.random.default_rng(0), [1, *[RANK] * (grid.variables - 1), 1]
    shapes = [(bonds[v], bases[kind].size, bonds[v + 1]) for v in range(grid.variables)]
    return Series(tuple(map(rng.standard_normal, shapes)), (bases[kind],) * grid.variables, grid)


def whole_network(kind: str, grid: Grid) -> object:
    return series_network(chain(grid), source=kind, shape="comb", tolerance=TOLERANCE)


def chain(grid: Grid) -> Target:
    """A Gaussian in which each variable is coupled to the next."""

    def amplitude(x: np.ndarray) -> np.ndarray:
        x = x - 0.5
        return np.exp(-50 * (x**2).sum(axis=1) + 10 * (x[:, 1:] * x[:, :-1]).sum(axis=1))

    return as_target(amplitude, grid)


def compared(name: str, small: Work, large: Work, grid: Grid) -> list[Cell]:
    times, memories = zip(cost(small), cost(large), strict=True)
    ratios = times[1] / times[0], memories[1] / memories[0]
    qubits = f"{grid.total_qubits} to {10 * grid.total_qubits}"
    return [name, qubits, *ratios, "yes" if max(ratios) <= ALLOWED_RATIO else "no"]


def cost(work: Work) -> tuple[float, int]:
    """Seconds and bytes. Short work is repeated, and long work is timed once."""
    seconds: list[float] = []
    while len(seconds) < REPEATS and sum(seconds) < 1:
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak


if __name__ == "__main__":
    main()
