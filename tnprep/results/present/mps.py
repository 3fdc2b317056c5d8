"""An approximate simulation of a wide circuit, for pictures only. No reported figure uses it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnprep.networks.tree.comb import Comb
from tnprep.results.check.contraction import TooCostlyError
from tnprep.results.check.diagram import Operation
from tnprep.results.check.fidelity import Layout

# Enough for circuits that prepare a network of small bonds, and a few milliseconds a step.
MAX_BOND = 48
# Weight dropped at a bond without need. A million such cuts are still invisible in a plot.
CUTOFF = 1e-11
# A gate costs each site that it spans STEP_WORK and the cube of its bond. The limit is under
# a minute; a picture is not worth holding back the result for longer.
STEP_WORK, MAX_WORK = 5e4, 4e9


def simulate_mps(
    gates: Sequence[Operation], layout: Layout, order: Sequence[int]
) -> tuple[Comb, float]:
    """The accepted state, with its qubits in `order` along an MPS, and the weight that was lost.

    Raises TooCostlyError for a deep circuit.
    """
    position = {qubit: site for site, qubit in enumerate(order)}
    sites = [np.array([1, 0], dtype=complex).reshape(1, 2, 1) for _ in order]  # (left, bit, right)
    centre, kept, work = 0, 1.0, 0.0
    for qubits, matrix in gates:
        places = [position[qubit] for qubit in qubits]
        if len(places) == 1:
            sites[places[0]] = matrix @ sites[places[0]]
            continue
        first, last = sorted(places)
        diagonal = np.diagonal(matrix).reshape(2, 2)
        _move_centre(sites, centre, first)
        _apply_diagonal(sites, first, last, diagonal if places[0] == first else diagonal.T)
        work += sum(STEP_WORK + len(site) ** 3 for site in sites[first : last + 1])
        if work > MAX_WORK:
            raise TooCostlyError("The circuit is too deep to draw.")
        _move_centre(sites, first, last)
        kept *= _truncate(sites, first, last)
        centre = first
    for qubit, bit in layout.postselect.items():
        sites[position[qubit]] = sites[position[qubit]] * np.eye(2)[bit][:, None]
    spine = (np.ones((1, 1, 1), dtype=complex),)
    return Comb(spine, (tuple(sites),), (tuple(order),)), 1 - kept


def _apply_diagonal(sites: list[np.ndarray], first: int, last: int, diagonal: np.ndarray) -> None:
    """The first site's bit travels to the last on a bond of size 2."""
    carry = np.eye(2)
    sites[first] = np.einsum("lbr,bk->lbkr", sites[first], carry).reshape(len(sites[first]), 2, -1)
    for site in range(first + 1, last):
        wide = np.einsum("lbr,jk->jlbkr", sites[site], carry)
        sites[site] = wide.reshape(2 * len(sites[site]), 2, -1)
    sites[last] = np.einsum("lbr,kb->klbr", sites[last], diagonal).reshape(
        2 * len(sites[last]), 2, -1
    )


def _move_centre(sites: list[np.ndarray], start: int, end: int) -> None:
    for site in range(start, end):
        isometry, rest = np.linalg.qr(sites[site].reshape(-1, sites[site].shape[2]))
        sites[site] = isometry.reshape(-1, 2, len(rest))
        sites[site + 1] = np.tensordot(rest, sites[site + 1], 1)
    for site in range(start, end, -1):
        isometry, rest = np.linalg.qr(sites[site].reshape(len(sites[site]), -1).T)
        sites[site] = isometry.T.reshape(len(rest), 2, -1)
        sites[site - 1] = sites[site - 1] @ rest.T


def _truncate(sites: list[np.ndarray], first: int, last: int) -> float:
    """Move the centre from `last` to `first`, cutting each bond. Returns the share kept."""
    kept = 1.0
    for site in range(last, first, -1):
        matrix = sites[site].reshape(len(sites[site]), -1)
        weights, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
        rank = int(np.clip(np.sum(weights > CUTOFF), 1, MAX_BOND))
        basis, weight = vectors[:, -rank:], weights[-rank:].sum()
        kept *= min(weight / weights.sum(), 1.0)
        sites[site] = basis.conj().T.reshape(rank, 2, -1)
        sites[site - 1] = sites[site - 1] @ (matrix @ basis / np.sqrt(weight))
    return kept
