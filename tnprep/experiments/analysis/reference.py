"""Means and covariances, and the target that shots are compared with, in any stored form."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import Doubt
from tnprep.networks.tree import densities
from tnprep.networks.tree.comb import Comb
from tnprep.results.points import Points, histogram
from tnprep.results.report import WHOLE_GRID_QUBITS, grid_of
from tnprep.targets.grid import Grid, Packing
from tnprep.targets.terms import unit_terms

if TYPE_CHECKING:
    from tnprep.results.store.contents import Contents

# The error of a network that is built for an analysis. A million shots could not see it.
NETWORK_TOLERANCE = 1e-7
MOMENT_BITS, CORRELATION_DRAWS = 12, 2**17  # for a network on an uneven grid
LEADING_BITS = 6  # sampled points fill about so fine a histogram


@dataclass(frozen=True, eq=False)
class Moments:
    mean: np.ndarray  # (variables,)
    covariance: np.ndarray  # (variables, variables)

    def errors(self, shots: int) -> tuple[np.ndarray, np.ndarray]:
        """Standard errors of the mean and the covariance (Ballarín et al., Eq. 12).

        One shot has none, and gives NaN.
        """
        freedom = shots - 1 or np.nan
        deviations = np.sqrt(np.diag(self.covariance))
        spread = np.hypot(self.covariance, np.outer(deviations, deviations))
        return deviations / np.sqrt(freedom), spread / np.sqrt(freedom)


def moments_of(points: np.ndarray, weights: np.ndarray) -> Moments:
    """E[x] and E[xᵢxⱼ] − E[xᵢ]E[xⱼ] (Eq. 11) of points (rows, variables)."""
    shares = weights / weights.sum()
    mean = points[0] + shares @ (points - points[0])  # a constant column has no variance at all
    centred = points - mean
    covariance = centred.T @ (shares[:, None] * centred)
    return Moments(mean, (covariance + covariance.T) / 2)


def table_moments(weights: np.ndarray, axes: list[np.ndarray]) -> Moments:
    """The moments of a table whose axis k has the coordinates `axes[k]`."""
    shares, count = weights / weights.sum(), len(axes)
    singles = [np.einsum(shares, range(count), [k]) for k in range(count)]
    mean = np.array([single @ axis for single, axis in zip(singles, axes, strict=True)])
    centred = [axis - middle for axis, middle in zip(axes, mean, strict=True)]
    covariance = np.diag([single @ x**2 for single, x in zip(singles, centred, strict=True)])
    for i, j in zip(*np.triu_indices(count, 1), strict=True):
        pair = np.einsum(shares, range(count), [i, j])
        covariance[i, j] = covariance[j, i] = centred[i] @ pair @ centred[j]
    return Moments(mean, covariance)


@dataclass(frozen=True, eq=False)
class Reference:
    """`state` is the flat amplitudes at unit norm, a comb, a state's terms or sampled points."""

    grid: Grid
    encoding: str
    description: str
    state: np.ndarray | Comb | Points
    notices: tuple[str, ...] = ()

    @property
    def draws(self) -> float:
        """The effective number of sampled points, or infinity if the probabilities are exact."""
        if isinstance(self.state, Points) and self.state.log_density is not None:
            return float(1 / np.sum(self._probabilities**2))
        return math.inf

    def marginal(self, bits: Mapping[int, int]) -> np.ndarray:
        """The probabilities of the leading `bits[k]` bits of each variable k, in rising order."""
        qubits = [q for k, count in bits.items() for q in self.grid.data_qubits[k][:count]]
        shape = [2**count for count in bits.values()]
        if isinstance(self.state, Comb):
            return densities.quick_marginal(self._comb.tree, qubits).reshape(shape)
        if isinstance(self.state, Points):
            return histogram(self.state.bits[:, qubits], self._probabilities).reshape(shape)
        split = []
        for k, count in enumerate(self.grid.qubits):
            split += [2 ** bits.get(k, 0), 2 ** (count - bits.get(k, 0))]
        others = tuple(range(1, len(split), 2))
        return self._probabilities.reshape(split).sum(axis=others).reshape(shape)

    def log_probabilities(self, indices: np.ndarray) -> np.ndarray:
        """At grid indices (rows, variables). Where the target is zero, it is minus infinity.

        Sampled points give only the product of the leading bits' marginals.
        """
        if isinstance(self.state, Comb):
            return 2 * self._comb.log_amplitudes(Packing(self.grid.qubits).bits(indices))[1]
        with np.errstate(divide="ignore"):
            if not isinstance(self.state, Points):
                return np.log(self._probabilities.reshape(self.grid.shape)[tuple(indices.T)])
            if self.state.log_density is None:
                known = dict(zip(map(bytes, self.state.bits), self._probabilities, strict=True))
                shots = Packing(self.grid.qubits).bits(indices)
                return np.log([known.get(bytes(shot), 0.0) for shot in shots])
            logs = np.zeros(len(indices))
            for k, count in enumerate(self.grid.qubits):
                rest = max(count - LEADING_BITS, 0)
                logs += np.log(self.marginal({k: count - rest})[indices[:, k] >> rest] / 2**rest)
            return logs

    def moments(self) -> Moments:
        """The moments of the probabilities, in domain units."""
        grid = self.grid
        if isinstance(self.state, Points):
            indices = Packing(grid.qubits).indices(self.state.bits)
            return moments_of(grid.points(indices), self._probabilities)
        if not isinstance(self.state, Comb):
            axes = [grid.axis(k) for k in range(grid.variables)]
            return table_moments(self._probabilities.reshape(grid.shape), axes)
        if grid.spacing != "even":
            return self._uneven_moments()
        mean, covariance = densities.moments(self._comb.tree, grid.data_qubits)
        (low, high), sizes = np.array(grid.domain).T, np.array(grid.shape, np.float64)
        scale = (high - low) * sizes / (sizes - grid.endpoint)
        return Moments(low + scale * mean, covariance * np.outer(scale, scale))

    def _uneven_moments(self) -> Moments:
        """Of a comb: means and variances from its marginals, and correlations from samples."""
        grid, singles = self.grid, []
        for k, count in enumerate(grid.qubits):
            shares = self.marginal({k: min(count, MOMENT_BITS)})
            middles = (np.arange(len(shares)) + 0.5) * (grid.shape[k] / len(shares)) - 0.5
            singles.append(table_moments(shares, [grid.coordinates(k, middles)]))
        bits = self._comb.sample(CORRELATION_DRAWS, np.random.default_rng(0))
        points = grid.points(Packing(grid.qubits).indices(bits))
        sampled = moments_of(points, np.ones(len(points))).covariance
        variances = np.array([own.covariance.item() for own in singles])
        scales = np.sqrt(variances / np.where(np.diag(sampled) > 0, np.diag(sampled), np.inf))
        means = np.array([own.mean.item() for own in singles])
        return Moments(means, sampled * np.outer(scales, scales))

    @cached_property
    def _probabilities(self) -> np.ndarray:
        assert not isinstance(self.state, Comb)
        return np.abs(self.state.amplitudes if isinstance(self.state, Points) else self.state) ** 2

    @cached_property
    def _comb(self) -> Comb:
        assert isinstance(self.state, Comb)
        return self.state.normalised()


def prepared_reference(contents: Contents) -> Reference:
    """The target that a result stores, with the warnings of its report."""
    report = contents.report
    forms = contents.amplitudes, contents.comb, contents.points
    state = next(form for form in forms if form is not None)
    doubts = tuple(Doubt(f"When the circuit was prepared: {text}") for text in report.warnings)
    return Reference(grid_of(report), report.encoding, report.target, state, doubts)


def job_reference(path: Path) -> Reference:
    """The target of a job file. Its method and goal play no part."""
    from tnprep.networks.build import build_network
    from tnprep.networks.svd import unit_state
    from tnprep.workflows.job import Job, validate
    from tnprep.workflows.jobfile import job_target, naming, read_sections

    sections = read_sections(path)
    with naming(path):
        job = validate(Job, sections)
        target = job_target(job, path.parent)
        known = target.grid, target.encoding, target.description
        if target.grid.total_qubits <= WHOLE_GRID_QUBITS:
            return Reference(*known, unit_state(target.tabulate())[0], target.notices)
        if target.terms is not None:
            terms = unit_terms(target)[0]
            return Reference(*known, Points(terms.bits, terms.values), target.notices)
        network = build_network(target, shape=job.network.shape, tolerance=NETWORK_TOLERANCE)
    notices = [*target.notices, *network.notices]
    if network.error > NETWORK_TOLERANCE:
        notices.append(f"The target's network is only within {network.error:.1e} of the function.")
    return Reference(*known, network.comb, tuple(notices))
