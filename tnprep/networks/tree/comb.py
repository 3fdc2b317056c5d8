"""The comb: a chain of spine tensors, from each of which hangs a chain of one tensor a qubit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.tree import contraction, interchange, rounding, sampling
from tnprep.networks.tree.linalg import exp_or_inf

if TYPE_CHECKING:
    from quimb.tensor import TensorNetwork

Layout = tuple[tuple[int, ...], ...]  # the qubits of each tooth, from the spine outwards


@dataclass(frozen=True, eq=False, repr=False)
class Comb:
    """A state of qubits as a comb-shaped tensor network. An MPS is a comb with one tooth.

    `spine[t]` has the axes (left, down, right). `teeth[t][j]` has the axes (up, 2, down), counts
    from the spine outwards and carries the qubit `qubits[t][j]`. Bonds that lead nowhere have
    size 1. All tensors are float64, or all are complex128.
    """

    spine: tuple[np.ndarray, ...]
    teeth: tuple[tuple[np.ndarray, ...], ...]
    qubits: Layout

    def __post_init__(self) -> None:
        dtype = np.complex128 if any(map(np.iscomplexobj, self._tensors())) else np.float64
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
        return max(max(tensor.shape[0], tensor.shape[2]) for tensor in self._tensors())

    @cached_property
    def lookups(self) -> tuple[contraction.Tooth, ...]:
        """The teeth in the form in which amplitudes and samples read them."""
        return tuple(map(contraction.Tooth, self.teeth))

    def norm(self) -> float:
        """The 2-norm of the state; infinite if a float cannot hold it."""
        return exp_or_inf(rounding.canonical(self)[1])

    def overlap(self, other: Comb) -> float | complex:
        """<self|other>, for two combs with the same `qubits`."""
        return contraction.overlap(self, other)

    def amplitudes(self, bits: np.ndarray) -> np.ndarray:
        """The amplitudes of the basis states `bits`, of shape (points, qubit_count)."""
        phases, logs = contraction.log_amplitudes(self, bits)
        return phases * np.exp(logs)

    def to_dense(self) -> np.ndarray:
        """The flat statevector, with qubit 0 the most significant."""
        return contraction.to_dense(self)

    def rounded(self, tolerance: float, max_bond: int | None = None) -> Comb:
        """A unit-norm comb with smaller bonds, within the infidelity `tolerance` of this one.

        `max_bond` overrides the tolerance. Every tensor is an isometry towards `spine[0]`.
        """
        return rounding.rounded(self, tolerance, max_bond)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Measurement outcomes, as uint8 of shape (count, qubit_count)."""
        return sampling.sample(self, count, rng)

    def marginal(self, qubits: Sequence[int]) -> np.ndarray:
        """The flat probabilities of a few qubits, with the first listed the most significant."""
        return sampling.marginal(self, qubits)

    def to_quimb(self) -> TensorNetwork:
        """A quimb network whose outer indices are k0, k1, ... by qubit."""
        return interchange.to_quimb(self)

    @classmethod
    def from_quimb(cls, network: TensorNetwork) -> Comb:
        """The comb of a quimb MPS of qubits, or of a network that `to_quimb` gave."""
        return cls(*interchange.from_quimb(network))

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Plain arrays for `numpy.savez`."""
        return interchange.to_arrays(self)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Comb:
        """The comb that `to_arrays` stored."""
        return cls(*interchange.from_arrays(arrays))

    def _tensors(self) -> list[np.ndarray]:
        return [*self.spine, *(tensor for tooth in self.teeth for tensor in tooth)]

    def _check(self) -> None:
        lengths = [len(tooth) for tooth in self.teeth]
        if not lengths or 0 in lengths or len(self.spine) != len(lengths):
            raise InputError("A comb needs at least one tooth, and one spine tensor a tooth.")
        listed = sorted(qubit for row in self.qubits for qubit in row)
        if [len(row) for row in self.qubits] != lengths or listed != list(range(sum(lengths))):
            raise InputError(f"The comb must carry each qubit from 0 to {sum(lengths) - 1} once.")
        if not all(t.ndim == 3 and t.size and np.isfinite(t).all() for t in self._tensors()):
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
