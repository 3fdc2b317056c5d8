"""Matrix product state (MPS) simulation of a circuit, for pictures and for the emulator.

No reported figure uses it. A diagonal gate is applied as an MPO of bond 2, and the bonds that it
spans are then cut in canonical form. quimb's `gate_with_auto_swap` and `gate_nonlocal` do this for
any gate, but took 1.3 to 4 times as long at bonds below 100. At a bond of 400 the former was
quicker by a third.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from tnprep.networks.tree.comb import Comb
from tnprep.results.check.contraction import TooCostlyError
from tnprep.results.check.diagram import Operation, diagonal_of

STEP_WORK = 5e4  # a gate costs each site that it spans this, and the cube of its bond


def simulate_mps(
    gates: Iterable[Operation],
    order: Sequence[int],
    *,
    cutoff: float,
    max_bond: int,
    truncate: bool,
    max_work: float = math.inf,
) -> tuple[Comb, float]:
    """The state, with its qubits in `order` along an MPS, and the weight that was lost.

    A cut drops at most the weight `cutoff`, or with `truncate` all that is beyond `max_bond`.
    Raises TooCostlyError past `max_work`, and without `truncate` past `max_bond`.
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
        diagonal = diagonal_of(matrix) if places[0] == first else diagonal_of(matrix).T
        if last == first + 1:
            _move_centre(sites, centre, min(max(centre, first), last))
            _apply_to_neighbours(sites, first, diagonal)
        else:
            _move_centre(sites, centre, first)
            _apply_diagonal(sites, first, last, diagonal)
            _move_centre(sites, first, last)
        work += sum(STEP_WORK + len(site) ** 3 for site in sites[first : last + 1])
        if work > max_work:
            raise TooCostlyError("The circuit is too deep for an MPS.")
        for site in range(last, first, -1):
            kept *= _cut_bond(sites, site, cutoff, max_bond if truncate else None)
            if len(sites[site]) > max_bond:
                raise TooCostlyError(f"The state needs a bond above {max_bond}.")
        centre = first
    return Comb.from_mps(dict(zip(order, sites, strict=True))), 1 - kept


def _apply_to_neighbours(sites: list[np.ndarray], first: int, diagonal: np.ndarray) -> None:
    """The second site takes both tensors and so the centre, which saves a QR of a doubled bond."""
    both = np.tensordot(sites[first], sites[first + 1], 1) * diagonal[:, :, None]
    bond = 2 * len(both)
    sites[first], sites[first + 1] = np.eye(bond).reshape(-1, 2, bond), both.reshape(bond, 2, -1)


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


def _cut_bond(sites: list[np.ndarray], site: int, cutoff: float, max_bond: int | None) -> float:
    """Move the centre from `site` to the one before, and cut their bond. Returns the share kept."""
    matrix = sites[site].reshape(len(sites[site]), -1)
    if len(matrix) < matrix.shape[1]:  # solve the eigenproblem within the span of the rows
        span, triangle = np.linalg.qr(matrix.conj().T)
        weights, vectors = np.linalg.eigh(triangle @ triangle.conj().T)
        vectors = span @ vectors
    else:
        weights, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
    rank = int(np.clip(np.sum(np.cumsum(weights) > cutoff), 1, max_bond))
    basis, weight = vectors[:, -rank:], weights[-rank:].sum()
    sites[site] = basis.conj().T.reshape(rank, 2, -1)
    sites[site - 1] = sites[site - 1] @ (matrix @ basis / np.sqrt(weight))
    return float(min(weight / weights.sum(), 1.0))
