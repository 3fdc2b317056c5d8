"""Hierarchical SVD (TT-SVD on a tree) of a table: one SVD per bond, from the leaves inwards."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.linalg import NOISE_WEIGHT, rank_within, split_scale, svd

# The share of the tolerance spent on the first pass. The rest goes to rounding, which sees every
# bond's spectrum at once and so spends it better.
FIRST_PASS_SHARE = 0.01
TABLE_QUBITS = 22  # a table of this size takes 32 MB, and about a second to decompose
TABLE_BOND_LIMIT = 512  # holds any table of 19 qubits; beyond it, the SVDs take minutes
SECONDS_PER_BOND = 2e-8  # for each entry of a table, with room for a second layout
LEAST_BOND = 8


def affordable_bond(entries: int, seconds: float) -> int:
    """The largest bond at which a table is decomposed in about that time."""
    return int(np.clip(seconds / (SECONDS_PER_BOND * entries), LEAST_BOND, TABLE_BOND_LIMIT))


def unit_state(table: np.ndarray) -> tuple[np.ndarray, float]:
    """The flat unit-norm state of a table of any scale, and the log of its norm."""
    state, log_scale = split_scale(table.reshape(-1))
    norm = float(np.linalg.norm(state))
    return state / norm, log_scale + math.log(norm)


def decompose(
    state: np.ndarray,
    layout: Sequence[Sequence[int]],
    tolerance: float,
    give_up_at: float = math.inf,
    max_bond: int = TABLE_BOND_LIMIT,
) -> Comb | None:
    """A unit-norm comb with `layout` as its qubits, within `tolerance` of the unit-norm `state`.

    No bond exceeds `max_bond`, whatever the tolerance. The result is None as soon as a bond
    reaches `give_up_at`.
    """
    order = [qubit for row in layout for qubit in row]
    weight = max(FIRST_PASS_SHARE * tolerance / (len(order) + len(layout)), NOISE_WEIGHT)
    rest = state.reshape((2,) * len(order)).transpose(order)
    spine: list[np.ndarray] = []
    teeth = []
    right = 1
    for row in reversed(layout):
        rest = rest.reshape(-1, right).T  # the right bond waits in front while the tooth is cut
        tooth, down = [], 1
        for _ in row:
            rest, tensor = split_off(rest.reshape(-1, 2 * down), weight, max_bond)
            tooth.append(tensor.reshape(-1, 2, down))
            down = len(tensor)
            if down >= give_up_at:
                return None
        rest = rest.reshape(right, -1, down).transpose(1, 2, 0)
        rest, joint = split_off(rest.reshape(-1, down * right), weight, max_bond)
        spine.append(joint.reshape(-1, down, right))
        teeth.append(tuple(tooth[::-1]))
        right = len(joint)
        if right >= give_up_at:
            return None
    spine[-1] = spine[-1] * rest.item()
    comb = Comb(tuple(spine[::-1]), tuple(teeth[::-1]), tuple(map(tuple, layout)))
    return comb.rounded((1 - FIRST_PASS_SHARE) * tolerance)


def split_off(
    matrix: np.ndarray, weight: float, max_rank: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """`matrix` as a product whose second factor has orthonormal rows, less at most `weight`."""
    tall = len(matrix) > 2 * matrix.shape[1]
    _, values, rows = svd(np.asarray(np.linalg.qr(matrix, mode="r")) if tall else matrix)
    rows = rows[: min(rank_within(values, weight), max_rank or len(rows))]
    return matrix @ rows.conj().T, rows


def infidelity(state: np.ndarray, comb: Comb) -> float:
    """1 - |<state|comb>|^2, as the weight of the residual, which is accurate far below 1e-16."""
    return min(1.0, float(np.linalg.norm(residual(state, comb)) ** 2))


def residual(state: np.ndarray, comb: Comb) -> np.ndarray:
    """The part of `state` that is orthogonal to the unit-norm `comb`."""
    dense = comb.to_dense()
    rest = state - np.vdot(dense, state) * dense
    return rest - np.vdot(dense, rest) * dense  # the first long sum leaves its rounding error
