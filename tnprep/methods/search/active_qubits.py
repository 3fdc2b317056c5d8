"""The active qubits: those entangled enough to be worth a gate. The others are projected out.

The fine bits of a smooth function are nearly a product state, so 60 qubits often leave ten active
ones, which fit a statevector.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tnprep.engine.circuits.ansatz import PAULIS, Ansatz, Array, rotations_towards
from tnprep.engine.optimise.dense import Fit
from tnprep.networks.tree.comb import Comb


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
        ansatz = replace(fit.ansatz, rotations=rotations, pairs=self.qubits[fit.ansatz.pairs])
        return Fit(ansatz, fit.error + (1 - fit.error) * self.loss, (1 - self.loss) * fit.penalty)

    def averaged(self, figures: Array) -> Array:
        """Diagonal observables (count, 2^all qubits), averaged over the qubits set aside."""
        turns = self.product.rotation_vectors()
        cube = figures.reshape(-1, *[2] * len(turns))
        for qubit in np.setdiff1d(np.arange(len(turns)), self.qubits)[::-1]:
            one = np.sin(np.linalg.norm(turns[qubit]) / 2) ** 2  # the turn is about a level axis
            cube = (1 - one) * cube.take(0, 1 + qubit) + one * cube.take(1, 1 + qubit)
        return cube.reshape(len(figures), -1)

    def as_complex(self) -> ActiveQubits:
        """The same target, for circuits of complex gates."""
        product = Ansatz.product(self.product.rotation_vectors())
        return replace(self, comb=self.comb.scaled(1 + 0j), product=product)

    def restrict(self, ansatz: Ansatz) -> Ansatz:
        """The active part of a circuit that has no gate on the other qubits."""
        pairs = np.searchsorted(self.qubits, ansatz.pairs)
        return replace(ansatz, rotations=ansatz.rotations[self.qubits], pairs=pairs)


def active_qubits(comb: Comb, allowance: float, needed: Array) -> ActiveQubits:
    """Set aside as many qubits as cost at most the infidelity `allowance`.

    The `needed` qubits stay, and at least two.
    """
    densities = comb.qubit_densities()
    weights, states = np.linalg.eigh(densities)
    order = np.argsort(weights[:, 0], kind="stable")
    affordable = int(np.count_nonzero(np.cumsum(np.abs(weights[order, 0])) <= allowance))
    kept = np.union1d(order[min(affordable, max(comb.qubit_count - 2, 0)) :], needed)
    bloch = np.einsum("qij,kji->qk", densities, PAULIS).real
    product = Ansatz.product(rotations_towards(bloch, is_complex=comb.is_complex))
    aside = np.setdiff1d(order, kept).tolist()
    projected, log_norm = comb.projected({q: states[q, :, 1] for q in aside}).canonical()
    # The logarithms carry rounding errors, and the sum of the small weights is a true bound.
    bound = float(np.abs(np.delete(weights[:, 0], kept)).sum())
    return ActiveQubits(projected, kept, product, min(bound, abs(float(np.expm1(2 * log_norm)))))
