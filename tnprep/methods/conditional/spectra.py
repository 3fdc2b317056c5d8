"""The joint spectrum: the network that is left of a target when all its shifts are undone.

If the variables only shift each other, it is a product of their spectra. If they also share a
width, as in a Student's t, its bonds stay small. The cores here are (left, register, right).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.methods.conditional.factorise import Link
from tnprep.methods.conditional.shifts import Shift
from tnprep.networks.svd import split_off
from tnprep.networks.tree.comb import Comb

SKETCH, MOST_BOND = 96, 64
NEGLIGIBLE = 1e-7  # the weight that a bond may lose to spare work


def joint_spectrum(
    cores: Sequence[Array], links: Sequence[Link], shifts: Sequence[Shift], rng: np.random.Generator
) -> Comb:
    """What the `shifts` take to the canonical MPS `cores`, which has a core for each link.

    Bonds are cut by projecting, so the squared norm is the weight that is kept. A shift
    without angles is left out.
    """
    cores, rows = [core.astype(complex) for core in cores], [link.own for link in links]
    for k in reversed(range(len(links))):
        if not shifts[k].angles.any():
            continue
        angles = np.zeros((sum(map(len, rows)), len(rows[k])))
        angles[links[k].qubits[len(rows[k]) :]] = shifts[k].angles
        _move_centre(cores, k)
        # With its qubits reversed, the register counts the frequencies in order.
        rows[k], signs = rows[k][::-1], _signs(len(rows[k]))[:, ::-1]
        cores[k] = shifts[k].transform.conj().T @ cores[k]
        phases = [np.exp(0.5j * signs @ (_signs(len(row)) @ angles[row]).T) for row in rows[:k]]
        _multiply(cores, phases, rng)
    teeth = [tuple(np.eye(2**n).reshape(2**n, 2, -1) for n in range(len(r), 0, -1)) for r in rows]
    return Comb(tuple(cores), tuple(teeth), tuple(map(tuple, rows)))


def _move_centre(cores: list[Array], k: int) -> None:
    """From the first core to core k, with smaller bonds on the way."""
    for j in range(k):
        left, size, _ = cores[j].shape
        rest, rows = split_off(cores[j].reshape(left * size, -1).T, NEGLIGIBLE, MOST_BOND)
        cores[j] = rows.T.reshape(left, size, -1)
        cores[j + 1] = np.tensordot(rest.T, cores[j + 1], 1)


def _multiply(cores: list[Array], phases: Sequence[Array], rng: np.random.Generator) -> None:
    """By phases[j][x_k, x_j] for each j before k, while the centre moves back to the first core.

    The exact product has to carry x_k on every bond. A random sketch of all that lies to the left
    shows which part of a bond to keep: the successive compression of Camaño, Epperly and Tropp.
    """
    k, carried = len(phases), len(phases[0])
    sketches = [np.ones((1, carried, 1))]  # (sketch, x_k, bond)
    for core, phase in zip(cores, phases, strict=False):
        block = np.tensordot(sketches[-1], core, 1) * phase[:, :, None]
        shape = len(block), core.shape[1]
        mixing = rng.normal(scale=SKETCH**-0.5, size=(min(SKETCH, shape[0] * shape[1]), *shape))
        sketches.append(np.tensordot(mixing, block, ((1, 2), (0, 2))))
    block = np.eye(carried)[:, None, :, None] * cores[k]  # (x_k, left, x_j, right)
    for j in range(k, 0, -1):
        seen = np.tensordot(sketches[j], block, 2)
        cores[j] = np.linalg.qr(seen.reshape(len(seen), -1).T)[0].T.reshape(-1, *seen.shape[1:])
        rest = np.tensordot(block, cores[j].conj(), ((2, 3), (1, 2)))
        block = np.tensordot(rest, cores[j - 1], (1, 2)).transpose(0, 2, 3, 1)
        block = block * phases[j - 1][:, None, :, None]
    cores[0] = block.sum(axis=0)


def _signs(count: int) -> Array:
    """The eigenvalues of Z for each value of a register: (values, qubits)."""
    return 1 - 2 * np.indices([2] * count).reshape(count, -1).T
