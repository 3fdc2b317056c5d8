"""The comb tensor network: a chain of spine tensors, from each of which hangs an MPS, its tooth.

The comb is the layout in which a tree tensor network is built, stored and handed to users. The
algorithms run on `Comb.tree`, and nothing outside this package needs the spine or the teeth.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.tree import densities, interchange, sampling
from tnprep.networks.tree.interchange import CombLayout as CombLayout
from tnprep.networks.tree.linalg import exp_or_inf
from tnprep.networks.tree.tree import Branch, Leaf, Tree

if TYPE_CHECKING:
    from quimb.tensor import TensorNetwork

Label = TypeVar("Label")
DENSE_QUBITS = 30  # 8 GB of real amplitudes
MARGINAL_QUBITS = 24  # 128 MB of probabilities


@dataclass(frozen=True, eq=False, repr=False)
class Comb:
    """A state of qubits as a comb-shaped tensor network. An MPS is a comb with one tooth.

    `spine[t]` has the axes (left, down, right). `teeth[t][j]` has the axes (up, 2, down), counts
    from the spine outwards and carries the qubit `qubits[t][j]`. Bonds that lead nowhere have
    size 1. All tensors are float64, or all are complex128.
    """

    spine: tuple[np.ndarray, ...]
    teeth: tuple[tuple[np.ndarray, ...], ...]
    qubits: CombLayout

    def __post_init__(self) -> None:
        dtype = np.complex128 if any(map(np.iscomplexobj, self.tensors)) else np.float64
        spine = tuple(np.ascontiguousarray(tensor, dtype) for tensor in self.spine)
        teeth = tuple(tuple(np.ascontiguousarray(t, dtype) for t in tooth) for tooth in self.teeth)
        object.__setattr__(self, "spine", spine)
        object.__setattr__(self, "teeth", teeth)
        object.__setattr__(self, "qubits", tuple(tuple(map(int, row)) for row in self.qubits))
        self._check()

    def __repr__(self) -> str:
        return f"<Comb: {self.qubit_count} qubits, {len(self.teeth)} teeth, bond {self.max_bond}>"

    @property
    def qubit_count(self) -> int:
        return sum(map(len, self.qubits))

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.spine[0]))

    @property
    def max_bond(self) -> int:
        return max(max(tensor.shape[0], tensor.shape[2]) for tensor in self.tensors)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.spine[0].dtype

    @property
    def tensors(self) -> list[np.ndarray]:
        """All tensors: those of the spine, and then those of each tooth."""
        return [*self.spine, *(tensor for tooth in self.teeth for tensor in tooth)]

    @cached_property
    def tree(self) -> Tree:
        """The same tensors as a binary tree whose root is `spine[0]`, canonical if the comb is."""
        nodes: list[tuple[np.ndarray, tuple[Branch, Branch]]] = []
        right: Branch = Leaf()
        for joint, tooth, qubits in self._rows()[::-1]:
            below: Branch = Leaf()
            for tensor, qubit in zip(tooth[::-1], qubits[::-1], strict=True):
                nodes.append((tensor, (Leaf((qubit,)), below)))
                below = len(nodes) - 1
            nodes.append((joint.transpose(0, 2, 1), (right, below)))
            right = len(nodes) - 1
        tensors, children = zip(*nodes, strict=True)
        return Tree(tensors, children, self.qubit_count)

    def with_tree(self, tree: Tree) -> Comb:
        """The comb with the tensors of `tree`, which has the same nodes as `self.tree`."""
        tensors, spine, teeth = reversed(tree.tensors), [], []
        for row in self.qubits:
            spine.append(next(tensors).transpose(0, 2, 1))
            teeth.append(tuple(next(tensors) for _ in row))
        return Comb(tuple(spine), tuple(teeth), self.qubits)

    @cached_property
    def lookups(self) -> tuple[sampling.Tooth, ...]:
        """The teeth in the form in which amplitudes and samples read them."""
        return tuple(sampling.Tooth(*row) for row in self._rows())

    def canonical(self, *, teeth_are_isometries: bool = False) -> tuple[Comb, float]:
        """The unit-norm comb of isometries towards `spine[0]`, and the log of the norm.

        The log is -inf for the zero state. With `teeth_are_isometries`, only the spine is swept.
        """
        qubits = range(self.qubit_count) if teeth_are_isometries else ()
        tree, log_norm = self.tree.canonical({self.tree.parents[Leaf((q,))] for q in qubits})
        return self.with_tree(tree), log_norm

    def normalised(self) -> Comb:
        """The same state at unit norm, in canonical form. The zero state is refused."""
        return self.with_tree(self._unit_tree)

    def norm(self) -> float:
        """The 2-norm of the state; infinite if a float cannot hold it."""
        return exp_or_inf(self.tree.canonical()[1])

    def overlap(self, other: Comb) -> float | complex:
        """<self|other>, for two combs with the same `qubits`."""
        if self.qubits != other.qubits:
            raise InputError("An overlap needs two combs with the same qubits on the same teeth.")
        return self.tree.overlap(other.tree)

    def amplitudes(self, bits: np.ndarray) -> np.ndarray:
        """The amplitudes of the basis states `bits`, of shape (points, qubit_count)."""
        phases, logs = self.log_amplitudes(bits)
        return phases * np.exp(logs)

    def log_amplitudes(self, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The phase (or sign) and the log of the size of each amplitude, so none underflows."""
        bits = np.asarray(bits)
        if bits.ndim != 2 or bits.shape[1] != self.qubit_count or ((bits != 0) & (bits != 1)).any():
            raise InputError(f"Give bits as zeros and ones of shape (points, {self.qubit_count}).")
        return sampling.log_amplitudes(self.lookups, bits.astype(np.uint8, copy=False))

    def to_dense(self) -> np.ndarray:
        """The flat statevector, with qubit 0 the most significant."""
        if self.qubit_count > DENSE_QUBITS:
            raise InputError(
                f"A statevector of {self.qubit_count} qubits is too large (at most {DENSE_QUBITS})."
                " Use amplitudes, sample or marginal."
            )
        return self.tree.to_dense()

    def rounded(self, tolerance: float, max_bond: int | None = None) -> Comb:
        """A unit-norm comb with smaller bonds, within the infidelity `tolerance` of this one.

        `max_bond` overrides the tolerance. Every tensor is an isometry towards `spine[0]`.
        """
        if not 0 <= tolerance < 1:
            raise InputError(f"The tolerance must be at least 0 and below 1, not {tolerance}.")
        if max_bond is not None and max_bond < 1:
            raise InputError(f"The largest bond must be at least 1, not {max_bond}.")
        return self.with_tree(self._unit_tree.rounded(tolerance, max_bond)[0])

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Measurement outcomes, as uint8 of shape (count, qubit_count)."""
        if count < 0:
            raise InputError(f"The number of samples cannot be negative ({count}).")
        return sampling.sample(self.normalised().lookups, count, rng)

    def marginal(self, qubits: Sequence[int]) -> np.ndarray:
        """The flat probabilities of a few qubits, with the first listed the most significant."""
        wanted, count = [int(qubit) for qubit in qubits], self.qubit_count
        if len(set(wanted)) != len(wanted) or not all(0 <= qubit < count for qubit in wanted):
            raise InputError(f"List distinct qubits from 0 to {count - 1}, not {wanted}.")
        if len(wanted) > MARGINAL_QUBITS:
            raise InputError(
                f"A marginal takes at most {MARGINAL_QUBITS} qubits. Use sample for more."
            )
        return densities.marginal(self._unit_tree, wanted)

    def qubit_densities(self) -> np.ndarray:
        """Each qubit's reduced density matrix in the normalised state: (qubits, ket, bra)."""
        return densities.qubit_densities(self._unit_tree)

    def scaled(self, factor: complex) -> Comb:
        """The state times `factor`. A complex factor, even 1 + 0j, gives a complex comb."""
        return replace(self, spine=(self.spine[0] * factor, *self.spine[1:]))

    def transformed(self, matrices: Sequence[np.ndarray] | np.ndarray) -> Comb:
        """The state after the 2 × 2 matrix `matrices[q]` has acted on each qubit q."""
        teeth = tuple(
            tuple(matrices[qubit] @ tensor for tensor, qubit in zip(tooth, qubits, strict=True))
            for _, tooth, qubits in self._rows()
        )
        return replace(self, teeth=teeth)

    def projected(self, states: Mapping[int, np.ndarray]) -> Comb:
        """The unnormalised state that is left when each qubit q in `states` meets <states[q]|.

        The other qubits, of which there must be one, keep their order and are numbered from 0.
        """
        kept = (qubit for qubit in range(self.qubit_count) if qubit not in states)
        number = {qubit: place for place, qubit in enumerate(kept)}
        spine, teeth, qubits = [], [], []
        skipped = np.ones((1, 1))  # the spine since the last tooth that is kept
        for joint, tooth, row in self._rows():
            below, tensors = np.ones((1, 1)), []
            for tensor, qubit in zip(tooth[::-1], row[::-1], strict=True):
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
                qubits.append(tuple(number[qubit] for qubit in row if qubit in number))
        spine[-1] = spine[-1] @ skipped
        return Comb(tuple(spine), tuple(teeth), tuple(qubits))

    def bra(
        self, wires: Sequence[Label], new_bond: Callable[[int], Label]
    ) -> list[tuple[np.ndarray, list[Label]]]:
        """The conjugate tensors, each with the labels of its axes, for a contraction with a ket.

        Qubit q has the label `wires[q]`, and `new_bond(size)` gives a fresh label for each bond.
        Axes of size 1 are dropped.
        """
        labelled = []
        left = new_bond(1)
        for joint, tooth, qubits in self._rows():
            up, right = new_bond(joint.shape[1]), new_bond(joint.shape[2])
            labelled.append((joint, (left, up, right)))
            for tensor, qubit in zip(tooth, qubits, strict=True):
                down = new_bond(tensor.shape[2])
                labelled.append((tensor, (up, wires[qubit], down)))
                up = down
            left = right
        return [
            (tensor.conj().squeeze(), [labels[axis] for axis in range(3) if tensor.shape[axis] > 1])
            for tensor, labels in labelled
        ]

    def to_mps(self) -> dict[int, np.ndarray]:
        """The tensors (left, 2, right) of an MPS of the state, by qubit in the chain's order.

        The teeth lie end to end, and each spine bond runs along the tooth before it.
        """
        chain: dict[int, np.ndarray] = {}
        for joint, tooth, qubits in self._rows():
            passing = np.eye(joint.shape[2])[:, None, :]
            first, *others = (np.kron(tensor, passing) for tensor in tooth)
            first = np.tensordot(joint.reshape(len(joint), -1), first, 1)
            chain.update(zip(qubits, [first, *others], strict=True))
        return chain

    @classmethod
    def from_mps(cls, chain: Mapping[int, np.ndarray]) -> Comb:
        """The comb of one tooth, from tensors (left, 2, right) by qubit in the chain's order."""
        return cls((np.ones((1, 1, 1)),), (tuple(chain.values()),), (tuple(chain),))

    def to_quimb(self) -> TensorNetwork:
        """A quimb network whose outer indices are k0, k1, ... by qubit."""
        return interchange.to_quimb(self.spine, self.teeth, self.qubits)

    @classmethod
    def from_quimb(cls, network: TensorNetwork) -> Comb:
        """The comb of a quimb MPS of qubits, or of a network that `to_quimb` gave."""
        return cls(*interchange.from_quimb(network))

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Plain arrays for `numpy.savez`."""
        return interchange.to_arrays(self.spine, self.teeth, self.qubits)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Comb:
        """The comb that `to_arrays` stored."""
        return cls(*interchange.from_arrays(arrays))

    def _rows(self) -> list[tuple[np.ndarray, tuple[np.ndarray, ...], tuple[int, ...]]]:
        return list(zip(self.spine, self.teeth, self.qubits, strict=True))

    @cached_property
    def _unit_tree(self) -> Tree:
        tree, log_norm = self.tree.canonical()
        if log_norm == -np.inf:
            raise InputError(
                "The network is zero everywhere, so it is no state. Give a non-zero one."
            )
        return tree

    def _check(self) -> None:
        lengths = [len(tooth) for tooth in self.teeth]
        if not lengths or 0 in lengths or len(self.spine) != len(lengths):
            raise InputError("A comb needs at least one tooth, and one spine tensor per tooth.")
        listed = sorted(qubit for row in self.qubits for qubit in row)
        if [len(row) for row in self.qubits] != lengths or listed != list(range(sum(lengths))):
            raise InputError(f"The comb must carry each qubit from 0 to {sum(lengths) - 1} once.")
        if not all(t.ndim == 3 and t.size and np.isfinite(t).all() for t in self.tensors):
            raise InputError("Every tensor of a comb needs three axes and finite entries.")
        if any(tensor.shape[1] != 2 for tooth in self.teeth for tensor in tooth):
            raise InputError("The middle axis of a tooth tensor is a qubit, and must have size 2.")
        chains = [("the spine", 1, self.spine)]
        chains += [(f"tooth {t}", self.spine[t].shape[1], row) for t, row in enumerate(self.teeth)]
        for name, first, chain in chains:
            given = [tensor.shape[0] for tensor in chain] + [1]
            expected = [first] + [tensor.shape[2] for tensor in chain]
            if given != expected:
                raise InputError(f"The bonds of {name} do not match: {given} against {expected}.")
