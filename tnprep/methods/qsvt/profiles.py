"""Input states g that are nearer to the target than |+…+⟩, so that f/g fills more of its range.

These are the remedies of Guseynov and Liu for a low filling ratio: sectoring, and compensation of
an approximate profile.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from pytket.circuit import Circuit

from tnprep.devices.model import Device
from tnprep.errors import InputError
from tnprep.methods.analytic.options import Loader
from tnprep.methods.analytic.register import load_register
from tnprep.methods.protocol import Goal
from tnprep.series.basis import Tooth
from tnprep.series.cores import cell_tooth
from tnprep.targets.functions.expression import expression_target
from tnprep.targets.target import Target

SURVEY_QUBITS = 14  # a profile is chosen, and an expression is loaded, on so many leading qubits
SECTOR_LEVELS = (0.3, 0.1, 0.03, 0.01, 1e-3)  # of the peak, at which a sector may end
SECTOR_CELLS = 4  # a sector's ends are rounded to this share of its width, which saves gates
PROFILE_SHARE = 0.01  # of the goal's error, for the circuit of an expression


@dataclass(frozen=True, kw_only=True)
class Profile:
    """A state scaled to a mean square of 1, as values at grid indices and as a chain of tensors.

    The uniform one has no circuit and no chain. `breaks` are where it jumps.
    """

    name: str = "uniform"
    values: Callable[[np.ndarray], np.ndarray] = lambda indices: np.ones(len(indices))
    circuit: Circuit | None = None
    tooth: Tooth | None = None
    breaks: tuple[int, ...] = ()

    @property
    def two_qubit_gates(self) -> int:
        return 0 if self.circuit is None else self.circuit.n_2qb_gates()


def survey(target: Target) -> tuple[np.ndarray, np.ndarray]:
    """The middles of equal cells of the grid, and the target's magnitudes there up to 1."""
    stride = max(target.grid.shape[0] >> SURVEY_QUBITS, 1)
    indices = np.arange(stride // 2, target.grid.shape[0], stride)
    sizes = np.abs(target.amplitudes(indices[:, None]))
    return indices, sizes / sizes.max() if sizes.any() else np.ones(len(sizes))


def filling_ratio(target: Target) -> float:
    """The mean of |f|² over its maximum (Definition 5)."""
    return float(np.mean(survey(target)[1] ** 2))


def likeness(profile: Profile, target: Target) -> float:
    """The squared overlap of the profile's magnitudes with the target's."""
    indices, sizes = survey(target)
    return float(np.mean(np.abs(profile.values(indices)) * sizes) ** 2 / np.mean(sizes**2))


def make_profile(name: str, target: Target, loader: Loader, goal: Goal, device: Device) -> Profile:
    """The profile of this name, or of this expression."""
    own = Goal(effort=goal.effort, seed=goal.seed, seconds=goal.seconds and goal.seconds / 2)
    if name == "uniform":
        return Profile()
    if name == "exponential":
        return _exponential(target)
    if name == "sector":
        levels = _sector_levels(survey(target)[1])
        width = target.grid.shape[0] // len(levels)
        breaks = tuple(width * (int(cell) + 1) for cell in np.flatnonzero(np.diff(levels)))
        return _tabulated(name, levels, target, loader, own, device, breaks)
    try:
        values = expression_target(name, target.grid).amplitudes(survey(target)[0][:, None])
    except InputError as error:
        raise InputError(
            f'method.profile must be "uniform", "sector", "exponential" or an expression. {error}'
        ) from None
    if not values.any():
        raise InputError("method.profile is zero on the whole grid. Give one near the target.")
    if tolerance := goal.objective.tolerance:
        own = replace(own, infidelity=PROFILE_SHARE * tolerance)
    return _tabulated(name, values / np.abs(values).max(), target, loader, own, device)


def _sector_levels(sizes: np.ndarray) -> np.ndarray:
    """Values on equal cells: 1 around the peak, and elsewhere the target's height there."""
    rivals = []
    for level in SECTOR_LEVELS:
        first, last = np.flatnonzero(sizes >= level)[[0, -1]].tolist()
        width = min(1 << max(((last - first) // SECTOR_CELLS).bit_length() - 1, 0), len(sizes) // 2)
        heights = sizes.reshape(-1, width).max(axis=1)
        cells = np.arange(len(heights))
        inside = (first // width <= cells) & (cells <= last // width)
        rivals.append(np.where(inside, 1, heights[~inside].max(initial=0)))
    return min(rivals, key=lambda levels: np.mean(levels**2))


def _tabulated(
    name: str,
    table: np.ndarray,
    target: Target,
    loader: Loader,
    goal: Goal,
    device: Device,
    breaks: tuple[int, ...] = (),
) -> Profile:
    """The table on the leading qubits, and |+⟩ on the others."""
    qubits = target.grid.total_qubits
    register = load_register(table, loader, goal, device)
    leading = register.circuit.n_qubits
    circuit = Circuit(qubits).add_circuit(device.lower(register.circuit), list(range(leading)))
    for qubit in range(leading, qubits):
        circuit.H(qubit)
    loaded = np.real_if_close(register.amplitudes, tol=1e4) * math.sqrt(len(table))
    return Profile(
        name=name,
        values=lambda indices: loaded[indices >> qubits - leading],
        circuit=circuit,
        tooth=cell_tooth(loaded[None, :, None], qubits),
        breaks=breaks,
    )


def _exponential(target: Target) -> Profile:
    """The product state exp(κx) whose logarithm is nearest to that of |f|, where f is large."""
    qubits, (indices, sizes) = target.grid.total_qubits, survey(target)
    lines = sizes[:, None] * np.vander(indices / 2.0**qubits, 2)
    logarithms = sizes * np.log(np.where(sizes > 0, sizes, 1))
    rate = np.linalg.lstsq(lines, logarithms)[0][0]
    exponents = rate / 2.0 ** np.arange(1, qubits + 1)
    tilts = np.arctan2(np.exp(np.minimum(exponents, 0)), np.exp(np.minimum(-exponents, 0)))
    vectors = math.sqrt(2) * np.stack([np.cos(tilts), np.sin(tilts)], axis=1)  # (qubit, bit)
    circuit, places = Circuit(qubits), np.arange(qubits)
    for qubit, tilt in enumerate(tilts.tolist()):
        circuit.Ry(2 * tilt / math.pi, qubit)
    return Profile(
        name="exponential",
        values=lambda indices: vectors[places, indices[:, None] >> places[::-1] & 1].prod(axis=1),
        circuit=circuit,
        tooth=[np.ones((1, 1)), *vectors.reshape(-1, 1, 2, 1)],
    )
