"""The series of a target in given bases: from an array, or by cross for many variables."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.linalg import exp_or_inf
from tnprep.series.basis import Basis
from tnprep.series.fit import WHOLE_QUBITS, Sampling
from tnprep.series.series import Series, checked_bases
from tnprep.series.train import check_dense
from tnprep.targets.grid import Grid
from tnprep.targets.target import CHUNK_POINTS, Target

if TYPE_CHECKING:
    from tnprep.networks.comb import Comb

ARRAY_ENTRIES = 2**22  # more values than this come by cross
TRAIN_TOLERANCE = 1e-14  # the infidelity of the train, where it comes by cross

Entries = Callable[[np.ndarray], np.ndarray]  # places (points, axes) to values (points,)


def is_small(target: Target) -> bool:
    """Whether the target is read, and its series checked, on the whole grid."""
    return target.is_table or target.grid.total_qubits <= WHOLE_QUBITS


def fit_series(
    target: Target,
    bases: Basis | Sequence[Basis],
    *,
    endpoint: bool | None = None,
    tolerance: float = TRAIN_TOLERANCE,
    seed: int = 0,
) -> Series:
    """The series in `bases` that is nearest to the target's amplitudes on its grid.

    `endpoint` lays the same values on a grid with or without the upper end, for a method whose
    own grid differs from the user's. `tolerance` and `seed` are those of cross interpolation,
    which gives the coefficients of many variables as a tensor train.
    """
    if not isinstance(target, Target):
        raise InputError("Give a target, such as as_target('exp(x)', Grid(8)), to fit a series to.")
    grid = target.grid
    grid = grid if endpoint is None else Grid(grid.qubits, grid.domain, endpoint)
    sampling = Sampling(checked_bases(bases, grid), grid, is_small(target))
    nodes = sampling.nodes()
    if sampling.whole:
        check_dense([basis.size for basis in sampling.bases])
        return sampling.from_array(target.tabulate()[np.ix_(*nodes)])

    def entries(places: np.ndarray) -> np.ndarray:
        return target.amplitudes(np.stack([n[p] for n, p in zip(nodes, places.T, strict=True)], 1))

    shape = [len(indices) for indices in nodes]
    if fits_an_array(shape):
        return sampling.from_array(full_array(entries, shape))
    hints = np.stack([np.searchsorted(n, h) for n, h in zip(nodes, target.hints.T, strict=True)], 1)
    return sampling.from_train(cross_train(entries, shape, hints, tolerance, seed))


def fits_an_array(shape: Sequence[int]) -> bool:
    return len(shape) == 1 or math.prod(shape) <= ARRAY_ENTRIES


def full_array(entries: Entries, shape: Sequence[int]) -> np.ndarray:
    size = math.prod(shape)
    chunks = (np.arange(i, min(i + CHUNK_POINTS, size)) for i in range(0, size, CHUNK_POINTS))
    found = [entries(np.stack(np.unravel_index(chunk, shape), axis=1)) for chunk in chunks]
    return np.concatenate(found).reshape(shape)


def cross_train(
    entries: Entries, shape: Sequence[int], hints: np.ndarray, tolerance: float, seed: int
) -> list[np.ndarray]:
    """The tensor train of an array that is known by its entries. `hints` are large places."""
    from tnprep.networks.build import build_network

    last = np.array(shape) - 1
    grid = Grid([max(1, int(place).bit_length()) for place in last])
    padded = Target(
        grid=grid,
        values=lambda places: entries(np.minimum(places, last)),  # repeats add no rank
        description="the terms of a series",
        hints=np.minimum(hints, last),
    )
    network = build_network(padded, source="cross", shape="comb", tolerance=tolerance, seed=seed)
    scale = exp_or_inf(network.log_norm / len(shape))
    cores = _train(network.comb)
    return [scale * core[:, :size] for core, size in zip(cores, shape, strict=True)]


def _train(comb: Comb) -> list[np.ndarray]:
    """A core (left, points, right) for each tooth."""
    cores = []
    for joint, tooth in zip(comb.spine, comb.teeth, strict=True):
        table = np.ones((1, 1))
        for tensor in reversed(tooth):
            table = (tensor @ table).reshape(len(tensor), -1)
        cores.append(table.T @ joint)
    return cores
