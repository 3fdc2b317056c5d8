"""Between a sparse state's terms and its tensor network."""

from __future__ import annotations

import numpy as np

from tnprep.networks.network import SMALLEST_TOLERANCE
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.linalg import rank_within, svd
from tnprep.targets.target import Terms

_BEAM_ENTRIES = 2**24  # of the largest array in the search for terms
_NOISE_WEIGHT = 1e-26  # a bit string that holds less is the network's rounding noise


def largest_terms(comb: Comb, most: int, allowed_loss: float) -> tuple[Terms, float] | None:
    """Up to `most` large terms of a canonical comb, and the weight of all the others.

    This is a beam search over the qubits, which keeps the likeliest prefixes. It finds every term
    of a state that has no more than `most`, and gives None once it has lost over `allowed_loss`.
    """
    steps, lost = [], 0.0
    rest: np.ndarray = np.ones((1, 1, 1))  # (prefixes, tooth bond, spine bond)
    for joint, tooth in zip(comb.spine, comb.teeth, strict=True):
        rest = np.tensordot(rest[:, 0], joint, 1)
        for tensor in tooth:
            rest = np.tensordot(rest, tensor, (1, 0)).transpose(0, 2, 3, 1)
            rest = rest.reshape(-1, *rest.shape[2:])
            weights = np.sum(np.abs(rest) ** 2, axis=(1, 2))
            order = np.argsort(-weights, kind="stable")
            count = int(np.count_nonzero(weights > _NOISE_WEIGHT))
            count = min(count, most, _BEAM_ENTRIES // rest[0].size)
            lost += float(weights[order[count:]].sum())
            if lost > allowed_loss or not count:
                return None
            rest = rest[order[:count]]
            steps.append(order[:count])
    bits, places = np.zeros((len(rest), comb.qubit_count), np.uint8), np.arange(len(rest))
    qubits = [qubit for row in comb.qubits for qubit in row]
    for qubit, kept in zip(qubits[::-1], steps[::-1], strict=True):
        places, bits[:, qubit] = np.divmod(kept[places], 2)
    return Terms(bits, rest.reshape(-1)), lost


def terms_mps(bits: np.ndarray, amplitudes: np.ndarray, max_bond: int) -> Comb | None:
    """The exact MPS of amplitudes of unit norm, or None if it needs a larger bond.

    It is the usual sweep of SVDs, on matrices with a column for each suffix that occurs.
    """
    order = np.lexsort(bits.T)  # equal suffixes are then neighbours
    bits, rest, chain = bits[order], amplitudes[order][None], {}
    for qubit in range(bits.shape[1]):
        starts = np.append(True, (bits[1:, 1:] != bits[:-1, 1:]).any(axis=1))
        halves = np.zeros((len(rest), 2, np.count_nonzero(starts)), rest.dtype)
        halves[:, bits[:, 0], np.cumsum(starts) - 1] = rest
        left, values, right = svd(halves.reshape(2 * len(rest), -1))
        if (bond := rank_within(values, SMALLEST_TOLERANCE / 100)) > max_bond:
            return None
        chain[qubit] = left[:, :bond].reshape(-1, 2, bond)
        bits, rest = bits[starts, 1:], values[:bond, None] * right[:bond]
    return Comb.from_mps(chain).scaled(rest.item())
