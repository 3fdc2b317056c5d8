"""Registers: the groups of qubits that are loaded one after another.

A register is a variable, or a part of one that is too long to hold as a small statevector.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from tnprep.networks.cross.blackbox import BlackBox
from tnprep.targets.grid import Grid, Packing
from tnprep.targets.target import Target

COARSE_QUBITS = 6  # the metric of a fit costs 4^qubits
FINE_QUBITS = 3


@dataclass(frozen=True, eq=False)
class Registers:
    """`box` is the target with one variable per register. The first `coarse` lead a variable."""

    qubits: tuple[tuple[int, ...], ...]
    coarse: int
    box: BlackBox

    def __len__(self) -> int:
        return len(self.qubits)

    def size(self, register: int) -> int:
        return 1 << len(self.qubits[register])

    def qubits_of(self, registers: Sequence[int] | np.ndarray) -> list[int]:
        return [qubit for register in registers for qubit in self.qubits[register]]

    def signs(self, registers: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The eigenvalues of Z on these registers' qubits: (points, qubits)."""
        if not len(registers):
            return np.ones((len(points), 0), np.int8)
        bits = Packing(self.box.widths[registers]).bits(points[:, registers])
        return 1 - 2 * bits.astype(np.int8)

    def codes(self, registers: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The values of a few registers as one number, the first the most significant."""
        widths = self.box.widths[registers]
        return np.asarray(points[:, registers] @ (1 << widths.sum() - widths.cumsum()))

    def settings(self, registers: np.ndarray) -> np.ndarray:
        """All values of a few registers, in the order of their codes."""
        shape = self.box.last[registers] + 1
        return np.indices(shape, np.int64).reshape(len(registers), int(shape.prod())).T

    def grid_indices(self, points: np.ndarray, grid: Grid) -> np.ndarray:
        """The same points by the target's own variables."""
        bits = Packing(self.box.widths).bits(points)[:, np.argsort(np.concatenate(self.qubits))]
        return Packing(grid.qubits).indices(bits)

    def varied(self, register: int, points: np.ndarray) -> np.ndarray:
        """Each point with every value of the register in turn."""
        copies = points.repeat(self.size(register), axis=0)
        copies[:, register] = np.tile(np.arange(self.size(register)), len(points))
        return copies


def by_variable(target: Target) -> Registers:
    """Each variable's leading qubits, and then the finer ones of all variables."""
    variables = target.grid.data_qubits
    starts = range(COARSE_QUBITS, max(map(len, variables)), FINE_QUBITS)
    fine = [part for k in starts for qubits in variables if (part := qubits[k : k + FINE_QUBITS])]
    return _regrouped(target, [*(q[:COARSE_QUBITS] for q in variables), *fine], len(variables))


def along_chain(target: Target, chain: Sequence[int]) -> Registers:
    """Runs of an MPS's sites, which end with a variable unless the variables are interleaved."""
    variable_of = np.arange(target.grid.variables).repeat(target.grid.qubits)
    runs = [tuple(run) for _, run in groupby(chain, variable_of.__getitem__)]
    if len(runs) > target.grid.variables:
        runs = [tuple(chain)]
    groups = [run[k : k + COARSE_QUBITS] for run in runs for k in range(0, len(run), COARSE_QUBITS)]
    return _regrouped(target, groups, len(groups))


def _regrouped(target: Target, groups: Sequence[tuple[int, ...]], coarse: int) -> Registers:
    if tuple(groups) == target.grid.data_qubits:
        return Registers(tuple(groups), coarse, BlackBox(target))
    order, widths = np.concatenate(groups), [len(group) for group in groups]
    old, new, back = Packing(target.grid.qubits), Packing(widths), np.argsort(order)
    regrouped = Target(
        grid=Grid(widths),
        values=lambda points: target.amplitudes(old.indices(new.bits(points)[:, back])),
        description=target.description,
        hints=new.indices(old.bits(target.hints)[:, order]),
    )
    return Registers(tuple(groups), coarse, BlackBox(regrouped))
