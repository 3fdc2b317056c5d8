"""Least-squares series of a target, and the quantics tensor network of a series."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.cross.interpolation import cross_network
from tnprep.networks.network import check_settings
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.linalg import exp_or_inf
from tnprep.series.basis import Basis
from tnprep.series.characteristic import CharacteristicFunction, Spectrum
from tnprep.series.fit import WHOLE_QUBITS, Sampling
from tnprep.series.fourier import Extension, Fourier
from tnprep.series.series import Series, checked_bases
from tnprep.series.train import as_block, as_core, as_table
from tnprep.targets.grid import Grid
from tnprep.targets.target import CHUNK_POINTS, Target, check_target

MPS_BOND_LIMIT = 1024  # before rounding; a real tensor then takes 16 MB

ARRAY_ENTRIES = 2**22  # more values than this come by cross
TRAIN_TOLERANCE = 1e-14  # the infidelity of the train, where it comes by cross

Entries = Callable[[np.ndarray], np.ndarray]  # places (points, axes) to values (points,)


def series_comb(series: Series, shape: str = "comb") -> Comb:
    """The network whose amplitudes are the series' values, unnormalised and exact to rounding.

    A "comb" has a tooth for each variable, and an "mps" has the variables one after another.
    """
    if shape not in ("comb", "mps"):
        raise InputError(f"There is no network shape {shape!r}. Use comb or mps.")
    spine, teeth = [], []
    for core, basis, axis in zip(series.cores, series.bases, series.axes, strict=True):
        # A tooth gathers the norm of its whole axis, which overflows long before a value does.
        scale = 2.0 ** max(math.frexp(np.abs(core).max())[1] - 1, 0)
        top, *tooth = basis.tooth(as_block(core / scale), axis)
        spine.append(scale * as_core(top, len(core)))
        teeth.append(tuple(tooth))
    comb = Comb(tuple(spine), tuple(teeth), series.grid.data_qubits)
    return as_mps(comb) if shape == "mps" else comb


def mps_bond(comb: Comb) -> int:
    """The largest bond of `as_mps(comb)`."""
    pairs = zip(comb.spine, comb.teeth, strict=True)
    return max(joint.shape[2] * len(tensor) for joint, tooth in pairs for tensor in tooth)


def as_mps(comb: Comb) -> Comb:
    """The same state with its teeth end to end: each spine bond runs along the tooth before it."""
    if len(comb.teeth) == 1:
        return comb
    if mps_bond(comb) > MPS_BOND_LIMIT:
        raise InputError(
            f"An MPS of this series needs a bond of {mps_bond(comb)}, above the limit of "
            f'{MPS_BOND_LIMIT}. Use the shape "comb", or ask for less accuracy.'
        )
    return Comb.from_mps(comb.to_mps())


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
    seconds: float | None = None,
) -> Series:
    """The series in `bases` that is nearest to the target's amplitudes on its grid.

    `endpoint` lays the same values on a grid with or without the upper end, for a method whose
    own grid differs from the user's. `tolerance`, `seed` and `seconds` are those of cross
    interpolation, which gives the coefficients of many variables as a tensor train.
    """
    check_target(target)
    grid = target.grid
    grid = grid if endpoint is None else Grid(grid.qubits, grid.domain, endpoint)
    sampling = Sampling(checked_bases(bases, grid), grid, is_small(target))
    nodes = sampling.nodes()
    if sampling.whole:
        return sampling.from_array(target.tabulate()[np.ix_(*nodes)])

    def entries(places: np.ndarray) -> np.ndarray:
        return target.amplitudes(np.stack([n[p] for n, p in zip(nodes, places.T, strict=True)], 1))

    shape = [len(indices) for indices in nodes]
    if fits_an_array(shape):
        return sampling.from_array(full_array(entries, shape))
    hints = np.stack([np.searchsorted(n, h) for n, h in zip(nodes, target.hints.T, strict=True)], 1)
    return sampling.from_train(cross_train(entries, shape, hints, tolerance, seed, seconds))


def characteristic_series(
    function: CharacteristicFunction,
    grid: Grid,
    degree: int | Sequence[int],
    *,
    extension: Extension = "zero",
    seed: int = 0,
) -> Series:
    """The Fourier series of a density that is known by its characteristic function E exp(i ω·X).

    `function` maps angular frequencies (points, variables) to values (points,). `degree` is the
    highest mode, of all variables or of each. The density should be small outside the domain,
    because weight there returns one period away: twice the domain, with the default `extension`.
    """
    if not callable(function):
        raise InputError("Give the characteristic function as a callable of the frequencies.")
    given: Fourier | list[Fourier]
    degree = degree.tolist() if isinstance(degree, np.ndarray) else degree
    if isinstance(degree, Sequence):
        given = [Fourier(each, extension) for each in degree]
    else:
        given = Fourier(degree, extension)
    bases = tuple(basis for basis in checked_bases(given, grid) if isinstance(basis, Fourier))
    spectrum, shape = Spectrum(function, bases, grid), [basis.size for basis in bases]
    if fits_an_array(shape):
        return spectrum.from_array(full_array(spectrum.entries, shape))
    origin = np.array([[basis.degree for basis in bases]])
    return spectrum.from_train(cross_train(spectrum.entries, shape, origin, TRAIN_TOLERANCE, seed))


def fits_an_array(shape: Sequence[int]) -> bool:
    return len(shape) == 1 or math.prod(shape) <= ARRAY_ENTRIES


def full_array(entries: Entries, shape: Sequence[int]) -> np.ndarray:
    size = math.prod(shape)
    chunks = (np.arange(i, min(i + CHUNK_POINTS, size)) for i in range(0, size, CHUNK_POINTS))
    found = [entries(np.stack(np.unravel_index(chunk, shape), axis=1)) for chunk in chunks]
    return np.concatenate(found).reshape(shape)


def cross_train(
    entries: Entries,
    shape: Sequence[int],
    hints: np.ndarray,
    tolerance: float,
    seed: int,
    seconds: float | None = None,
) -> list[np.ndarray]:
    """The tensor train of an array that is known by its entries. `hints` are large places."""
    last = np.array(shape) - 1
    grid = Grid([max(1, int(place).bit_length()) for place in last])
    padded = Target(
        grid=grid,
        values=lambda places: entries(np.minimum(places, last)),  # repeats add no rank
        description="the terms of a series",
        hints=np.minimum(hints, last),
    )
    seed = check_settings(tolerance, seed, seconds)
    network = cross_network(padded, "comb", tolerance, seed, seconds)
    scale = exp_or_inf(network.log_norm / len(shape))
    parts = zip(network.comb.spine, network.comb.teeth, shape, strict=True)
    return [scale * as_table(tooth).T[:size] @ joint for joint, tooth, size in parts]
