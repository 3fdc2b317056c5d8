"""The measured density of some variables beside the target's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.experiments.analysis.density import choose_bandwidth, classical_fidelity, smooth
from tnprep.experiments.analysis.reference import Reference
from tnprep.targets.grid import Grid


@dataclass(frozen=True, eq=False)
class Comparison:
    """Arrays with one axis a variable, over bins whose centres are `axes`.

    `estimate` and `target` are probabilities. `bandwidths` has one entry a variable, in domain
    units. `power` turns probabilities into the target function: ½ for amplitudes, or 1.
    `sampling_fidelity` is the `fidelity` of as many shots drawn from the target itself.
    """

    variables: tuple[int, ...]
    axes: tuple[np.ndarray, ...]
    histogram: np.ndarray
    estimate: np.ndarray
    target: np.ndarray
    bandwidths: tuple[float, ...]
    power: float
    sampling_fidelity: float

    @property
    def fidelity(self) -> float:
        """Between the target function and its estimate (Rosenkranz et al., Eq. 41)."""
        return classical_fidelity(self.estimate**self.power, self.target**self.power)

    @property
    def probability_fidelity(self) -> float:
        return classical_fidelity(self.estimate, self.target)


def compare(
    reference: Reference,
    indices: np.ndarray,
    weights: np.ndarray,
    variables: Sequence[int],
    most_bits: int,
) -> Comparison:
    """Compares shots at grid `indices` (rows, variables), in at most 2^`most_bits` bins."""
    grid = reference.grid
    bits = {k: grid.qubits[k] for k in variables}
    while sum(bits.values()) > most_bits:
        bits[max(bits, key=bits.__getitem__)] -= 1
    dropped = {k: grid.qubits[k] - count for k, count in bits.items()}
    target = reference.marginal(bits)
    histogram = np.zeros(target.shape, np.int64)
    np.add.at(histogram, tuple(indices[:, k] >> dropped[k] for k in bits), weights)
    widths = [2 ** dropped[k] / (grid.shape[k] - grid.endpoint) for k in bits]
    bandwidth = choose_bandwidth(histogram, widths)
    power = 0.5 if reference.encoding == "amplitude" else 1.0
    ideal = np.random.default_rng(0).multinomial(weights.sum(), target.ravel() / target.sum())
    ideal = smooth(ideal.reshape(target.shape), widths, bandwidth)
    return Comparison(
        variables=tuple(variables),
        axes=tuple(_centres(grid, k, dropped[k]) for k in bits),
        histogram=histogram,
        estimate=smooth(histogram, widths, bandwidth),
        target=target,
        bandwidths=tuple(bandwidth * (grid.domain[k][1] - grid.domain[k][0]) for k in bits),
        power=power,
        sampling_fidelity=classical_fidelity(ideal**power, target**power),
    )


def _centres(grid: Grid, variable: int, dropped: int) -> np.ndarray:
    (low, high), size, stride = grid.domain[variable], grid.shape[variable], 2.0**dropped
    middles = stride * np.arange(size >> dropped) + (stride - 1) / 2
    return low + (high - low) * middles / (size - grid.endpoint)
