"""Fourier interpolation of a network onto a finer grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.build import build_network
from tnprep.networks.network import SMALLEST_TOLERANCE, Network
from tnprep.networks.series.fit import as_mps, series_comb
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.linalg import exp_or_inf
from tnprep.series.basis import Axis, axes_of
from tnprep.series.fourier import Extension, Fourier
from tnprep.series.series import Series
from tnprep.series.train import as_block, as_core
from tnprep.targets.grid import Grid, Packing
from tnprep.targets.target import Target

MAX_FREQUENCY = 4096  # every mode of 12 qubits; a longer variable keeps its lowest ones
NODES = 2**14  # at which a longer variable is read
CHECK_POINTS = 2048  # at which it is then compared with its modes
LOST_WEIGHT = 1e-8  # more than this in the higher modes is refused
HINTS = 16  # points drawn from the network, from which cross interpolation starts
RELAYING = 1e-20  # the error allowed in laying a network out as a comb


@dataclass(frozen=True)
class _Variable:
    """A variable's tensors, and the spine tensor from which they hang if they are a tooth."""

    number: int
    tensors: Sequence[np.ndarray]
    joint: np.ndarray | None

    def core(self, indices: np.ndarray) -> np.ndarray:
        """The matrices that the variable gives at grid indices: (left, indices, right)."""
        product = np.eye(self.tensors[-1].shape[2])[None]
        for shift, tensor in enumerate(reversed(self.tensors)):
            bits = (indices >> shift & 1).astype(bool)[:, None, None]
            product = np.where(bits, tensor[:, 1] @ product, tensor[:, 0] @ product)
        return product.transpose(1, 0, 2) if self.joint is None else product[:, :, 0] @ self.joint


def refine(
    network: Any,
    grid: Grid,
    qubits: int | Sequence[int],
    *,
    extension: Extension | Literal["auto"] = "auto",
) -> Comb:
    """The network on `grid` interpolated onto the same domain with `qubits` for each variable.

    `network` is a `Comb`, a result of `build_network` or a quimb MPS. Values are kept at the points
    that both grids share, so the norm grows. "auto" extends each variable periodically or by its
    mirror image, whichever leaves less weight in the high frequencies. Those above 4096 are
    dropped, and a network that would lose more than 1e-8 of its weight is refused.
    """
    if isinstance(network, Network):
        network = network.comb
    comb = network if isinstance(network, Comb) else Comb.from_quimb(network)
    if not isinstance(grid, Grid) or grid.total_qubits != comb.qubit_count:
        raise InputError(f"The network has {comb.qubit_count} qubits. Give its Grid of that many.")
    counts = Grid(qubits).qubits
    counts *= grid.variables if np.ndim(qubits) == 0 else 1
    if len(counts) != grid.variables or (np.array(counts) < grid.qubits).any():
        raise InputError(f"Give each variable at least its present qubits, {list(grid.qubits)}.")
    unit, log_norm = comb.canonical()
    if log_norm == -np.inf:
        raise InputError("The network is zero, so there is nothing to refine. Check its tensors.")
    unit = unit.rounded(SMALLEST_TOLERANCE)
    variables = _variables(unit, grid) or _variables(_relaid(unit, grid), grid)
    modes = [_modes(each, axes_of(grid)[each.number], extension) for each in variables]
    order = [each.number for each in variables]
    ordered = Grid([counts[number] for number in order], endpoint=grid.endpoint)
    cores, bases = zip(*modes, strict=True)
    fine = series_comb(Series(cores, bases, ordered))
    fine = replace(fine, qubits=tuple(Grid(counts).data_qubits[number] for number in order))
    log_norm += fine.canonical()[1]
    fine = fine.rounded(SMALLEST_TOLERANCE)
    if variables[0].joint is None:
        fine = as_mps(fine).rounded(SMALLEST_TOLERANCE)
    scale = exp_or_inf(log_norm / len(fine.teeth[0]))
    return replace(fine, teeth=(tuple(scale * t for t in fine.teeth[0]), *fine.teeth[1:]))


def _variables(comb: Comb, grid: Grid) -> list[_Variable]:
    """The variables in the comb's order, or none unless each is a tooth or a run of an MPS."""
    if set(comb.qubits) == set(grid.data_qubits):
        parts = zip(comb.qubits, comb.teeth, comb.spine, strict=True)
        return [_Variable(grid.data_qubits.index(row), tooth, joint) for row, tooth, joint in parts]
    if comb.qubits != (tuple(range(comb.qubit_count)),):
        return []
    chain = comb.to_mps()
    return [_Variable(v, [chain[q] for q in row], None) for v, row in enumerate(grid.data_qubits)]


def _relaid(unit: Comb, grid: Grid) -> Comb:
    """The same state with a tooth for each variable."""
    packing = Packing(grid.qubits)
    target = Target(
        grid=grid,
        values=lambda indices: unit.amplitudes(packing.bits(indices)),
        description="the network",
        hints=packing.indices(unit.sample(HINTS, np.random.default_rng(0))),
    )
    relaid = build_network(target, shape="comb", tolerance=RELAYING)
    if relaid.error > LOST_WEIGHT:
        raise InputError(
            f"The network mixes the qubits of its variables, and parting them left an error of "
            f'{relaid.error:.2g}. Build it with the shape "comb" or "mps".'
        )
    return relaid.comb


def _modes(variable: _Variable, axis: Axis, extension: Any) -> tuple[np.ndarray, Fourier]:
    """The variable's core of Fourier coefficients, and their basis."""
    found = []
    for name in ("periodic", "mirror") if extension == "auto" else (extension,):
        period = Fourier(0, name).period * axis.steps
        basis = Fourier(min(period // 2, MAX_FREQUENCY), name)
        core = variable.core(basis.nodes(axis, NODES))
        block = basis.analyse(as_block(core), axis, NODES)
        indices = np.arange(axis.points)
        if axis.points > CHECK_POINTS:
            indices = np.random.default_rng(0).integers(0, axis.points, CHECK_POINTS)
        expected = as_block(variable.core(indices))
        residual = expected - basis.evaluate(block, axis, indices)
        lost = np.linalg.norm(residual) ** 2 / max(
            np.linalg.norm(expected) ** 2, np.finfo(float).tiny
        )
        weights = (np.abs(block) ** 2).sum(axis=0)
        high = weights[2 * np.abs(basis.frequencies) > basis.degree].sum() / weights.sum()
        found.append((lost > LOST_WEIGHT, high, lost, as_core(block, len(core)), basis))
    refused, _, lost, core, basis = min(found, key=lambda entry: entry[:2])
    if refused:
        raise InputError(
            f"Fourier interpolation misses {lost:.2g} of the weight along variable "
            f"{variable.number}, with modes up to {basis.degree} and the extension "
            f"{basis.extension!r}. Try another extension, or build the network on the finer grid."
        )
    return core, basis
