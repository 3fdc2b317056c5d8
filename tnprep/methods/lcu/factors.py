"""A series as a product of factors, each with a coefficient register of its own."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from tnprep.methods.lcu.powers import Powers
from tnprep.networks.tree.comb import Comb
from tnprep.series.basis import Axis
from tnprep.series.cores import restricted
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev
from tnprep.series.series import Series
from tnprep.series.train import as_block, as_core, svd, to_array, to_train
from tnprep.targets.grid import Grid

MAX_REGISTER_QUBITS = 20  # loading more would pass the limit on gates
MOST_SUBSETS = 6  # variables, up to which factors are also sought among those not side by side


class RegisterTooLargeError(Exception):
    """A factor's coefficients would need `qubits`, and so are never written out."""

    def __init__(self, qubits: int) -> None:
        self.qubits = qubits


@dataclass(frozen=True, eq=False)
class Factor:
    """A function of some variables. `coefficients` has one axis of slots for each of them."""

    variables: tuple[int, ...]
    powers: tuple[Powers, ...]
    coefficients: np.ndarray

    @property
    def register_qubits(self) -> int:
        return sum(len(powers.weights) for powers in self.powers)


def factorise(series: Series, negligible: float) -> list[Factor]:
    """Factors whose coefficients' magnitudes add up to 1, with the series as their product.

    Terms and correlations are dropped if their norm is at most the share `negligible`.
    """
    cores = list(series.cores)
    axes = list(series.axes)
    for variable, (basis, axis) in enumerate(zip(series.bases, series.axes, strict=True)):
        cores[variable] = _scaled(cores[variable])
        if isinstance(basis, Chebyshev) and not axis.endpoint:  # the oracle's grid has both ends
            block = restricted(as_block(cores[variable]), -1, 1 - 2 / axis.points, basis.size)
            cores[variable] = as_core(block, len(cores[variable]))
            axes[variable] = Axis(axis.qubits, endpoint=True)
        elif isinstance(basis, Fourier):
            cores[variable] = _without_aliases(cores[variable], basis.period * axis.steps)
    factors: list[Factor] = []
    chain: list[tuple[int, Powers, np.ndarray]] = []
    for variable, (core, weights) in enumerate(_canonical(cores, negligible)):
        basis = series.bases[variable]
        assert isinstance(basis, Fourier | Chebyshev)
        chain.append((variable, *_by_slot(core, weights, basis, axes[variable], negligible)))
        if core.shape[2] == 1:
            variables, powers, slots = zip(*chain, strict=True)
            if (qubits := sum(len(own.weights) for own in powers)) > MAX_REGISTER_QUBITS:
                raise RegisterTooLargeError(qubits)
            factors += _split(Factor(variables, powers, to_array(slots)), negligible)
            chain = []
    return [replace(f, coefficients=f.coefficients / np.abs(f.coefficients).sum()) for f in factors]


def accepted_state(factors: Sequence[Factor], grid: Grid) -> Comb:
    """The product of the factors times |+…+⟩. Its squared norm is the success probability."""
    spine, teeth, layout = [], [], []
    for factor in factors:
        cores = to_train(factor.coefficients)
        for variable, powers, core in zip(factor.variables, factor.powers, cores, strict=True):
            top, *tooth = powers.tooth(as_block(core))
            spine.append(as_core(top, len(core)) / math.sqrt(powers.axis.points))
            teeth.append(tuple(tooth))
            layout.append(grid.data_qubits[variable])
    return Comb(tuple(spine), tuple(teeth), tuple(layout))


def _scaled(array: np.ndarray) -> np.ndarray:
    return array / (np.abs(array).max() or 1)


def _without_aliases(core: np.ndarray, period: int) -> np.ndarray:
    """Frequencies that differ by the `period` in points are one mode, and get one term."""
    if core.shape[1] <= period:
        return core
    degree, folded = core.shape[1] // 2, np.zeros_like(core)
    lowest = degree - period // 2
    places = (np.arange(core.shape[1]) - lowest) % period + lowest
    np.add.at(folded.swapaxes(0, 1), places, core.swapaxes(0, 1))
    return folded


def _canonical(
    cores: Sequence[np.ndarray], negligible: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each core, with a right bond of 1 where that is enough, and the weight of each term."""
    cores = list(cores)
    for place in reversed(range(1, len(cores))):
        isometry, rest = np.linalg.qr(cores[place].reshape(len(cores[place]), -1).T)
        cores[place] = isometry.T.reshape(-1, *cores[place].shape[1:])
        cores[place - 1] = _scaled(cores[place - 1] @ rest.T)
    carried = np.ones((1, 1))
    for core in cores:
        centre = np.tensordot(carried, core, 1)
        left, values, right = svd(centre.reshape(-1, core.shape[2]))
        rank = 1 if np.linalg.norm(values[1:]) <= negligible * values[0] else len(values)
        carried = values[:rank, None] * right[:rank]
        weights = (np.abs(centre) ** 2).sum(axis=(0, 2))
        yield left[:, :rank].reshape(len(centre), -1, rank), weights


def _by_slot(
    core: np.ndarray, weights: np.ndarray, basis: Fourier | Chebyshev, axis: Axis, negligible: float
) -> tuple[Powers, np.ndarray]:
    """The register for the terms that matter, and the core with an entry for each of its slots."""
    order = np.argsort(weights)
    matters = np.cumsum(weights[order]) > negligible**2 * weights.sum()
    matters[-1] = True
    lowest = basis.degree + 1 - basis.size
    powers = Powers.covering(basis, axis, np.sort(order[matters]) + lowest)
    places, slots = np.unique(powers.terms - lowest, return_index=True)
    inside = places < basis.size
    table = np.zeros((len(core), len(powers.terms), core.shape[2]), core.dtype)
    table[:, slots[inside]] = core[:, places[inside]]
    return powers, table


def _split(factor: Factor, negligible: float) -> list[Factor]:
    """The factor, or its own factors if some of its variables separate from the others."""
    everything = range(len(factor.variables))
    sizes = range(1, len(everything) // 2 + 1) if 2 < len(everything) <= MOST_SUBSETS else ()
    for first in (subset for size in sizes for subset in combinations(everything, size)):
        second = tuple(place for place in everything if place not in first)
        moved = factor.coefficients.transpose(first + second)
        left, values, right = svd(moved.reshape(math.prod(moved.shape[: len(first)]), -1))
        if np.linalg.norm(values[1:]) <= negligible * values[0]:
            halves = _part(factor, first, left[:, 0]), _part(factor, second, right[0])
            return [piece for half in halves for piece in _split(half, negligible)]
    return [factor]


def _part(factor: Factor, places: Sequence[int], coefficients: np.ndarray) -> Factor:
    return Factor(
        tuple(factor.variables[place] for place in places),
        tuple(factor.powers[place] for place in places),
        coefficients.reshape([factor.coefficients.shape[place] for place in places]),
    )
