"""The active qubits: those entangled enough to be worth a gate. The others are projected out.

The fine bits of a smooth function are nearly a product state, so 60 qubits often leave ten active
ones, which fit a statevector.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import PAULIS, Ansatz, Array, rotations_towards
from tnprep.engine.optimise.dense import Fit
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.rounding import canonical


@dataclass(frozen=True, eq=False)
class ActiveQubits:
    """The target projected on the best single-qubit state of each qubit that was set aside."""

    comb: Comb  # unit norm; its qubit k is the target's qubits[k]
    qubits: Array  # rising
    product: Ansatz  # on all the target's qubits: each in its own best state
    loss: float  # the infidelity of setting the others aside

    def whole(self, fit: Fit) -> Fit:
        """A circuit on the active qubits as one on all qubits."""
        rotations = self.product.rotations.copy()
        rotations[self.qubits] = fit.ansatz.rotations
        ansatz = Ansatz(rotations, self.qubits[fit.ansatz.pairs], fit.ansatz.gates)
        return Fit(ansatz, fit.error + (1 - fit.error) * self.loss, (1 - self.loss) * fit.penalty)

    def restrict(self, ansatz: Ansatz) -> Ansatz:
        """The active part of a circuit that has no gate on the other qubits."""
        pairs = np.searchsorted(self.qubits, ansatz.pairs)
        return Ansatz(ansatz.rotations[self.qubits], pairs, ansatz.gates)


def qubit_densities(comb: Comb) -> Array:
    """Each qubit's reduced density matrix, (qubits, 2, 2)."""
    comb = canonical(comb)[0]
    densities = np.empty((comb.qubit_count, 2, 2), comb.spine[0].dtype)
    along = np.ones((1, 1))
    for joint, tooth, qubits in zip(comb.spine, comb.teeth, comb.qubits, strict=True):
        above, along = _split_density(along, joint)
        for tensor, qubit in zip(tooth, qubits, strict=True):
            densities[qubit], above = _split_density(above, tensor)
    return densities


def _split_density(density: Array, isometry: Array) -> tuple[Array, Array]:
    """From the density matrix on an isometry's first axis, those on its other two."""
    half, bra = np.tensordot(density, isometry, (0, 0)), isometry.conj()
    return np.tensordot(half, bra, ((0, 2), (0, 2))), np.tensordot(half, bra, ((0, 1), (0, 1)))


def active_qubits(comb: Comb, allowance: float, needed: Array) -> ActiveQubits:
    """Set aside as many qubits as cost at most the infidelity `allowance`.

    The `needed` qubits stay, and at least two.
    """
    densities = qubit_densities(comb)
    weights, states = np.linalg.eigh(densities)
    order = np.argsort(weights[:, 0], kind="stable")
    affordable = int(np.count_nonzero(np.cumsum(np.abs(weights[order, 0])) <= allowance))
    kept = np.union1d(order[min(affordable, max(comb.qubit_count - 2, 0)) :], needed)
    bloch = np.einsum("qij,kji->qk", densities, PAULIS).real
    product = Ansatz.product(rotations_towards(bloch, is_complex=comb.is_complex))
    projected, log_norm = canonical(_project(comb, kept, states[:, :, 1]))
    # The logarithms carry rounding errors, and the sum of the small weights is a true bound.
    bound = float(np.abs(np.delete(weights[:, 0], kept)).sum())
    return ActiveQubits(projected, kept, product, min(bound, abs(float(np.expm1(2 * log_norm)))))


def _project(comb: Comb, kept: Array, states: Array) -> Comb:
    """Contract every qubit that is not kept with its state, and number the others from 0."""
    number = {qubit: position for position, qubit in enumerate(kept.tolist())}
    spine: list[Array] = []
    teeth, qubits = [], []
    skipped = np.ones((1, 1))  # the spine since the last tooth that is kept
    for joint, tooth, carried in zip(comb.spine, comb.teeth, comb.qubits, strict=True):
        below, tensors = np.ones((1, 1)), []
        for tensor, qubit in zip(tooth[::-1], carried[::-1], strict=True):
            if qubit in number:
                tensors.append(tensor @ below)
                below = np.eye(len(tensor))
            else:
                below = (states[qubit].conj() @ tensor) @ below
        joined = np.tensordot(skipped, below.T @ joint, 1)
        skipped = np.eye(joint.shape[2]) if tensors else joined[:, 0]
        if tensors:
            spine.append(joined)
            teeth.append(tuple(tensors[::-1]))
            qubits.append(tuple(number[qubit] for qubit in carried if qubit in number))
    spine[-1] = spine[-1] @ skipped
    return Comb(tuple(spine), tuple(teeth), tuple(qubits))
