"""The quantics tensor network (a comb or an MPS) of a series, from closed-form cores."""

from __future__ import annotations

import math

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.tree.comb import Comb
from tnprep.series.series import Series
from tnprep.series.train import as_block, as_core

MPS_BOND_LIMIT = 1024  # before rounding; a real tensor then takes 16 MB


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
