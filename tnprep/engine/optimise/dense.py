"""Fitting a circuit to a target that is small enough to hold as a statevector."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnprep.engine.circuits.ansatz import PAULIS, Ansatz, Array
from tnprep.engine.circuits.flat import flat, unflat
from tnprep.engine.circuits.model import GENERATORS, NO_SLOTS, GaussNewton
from tnprep.engine.optimise.marquardt import Schedule
from tnprep.engine.optimise.step import Compiled, fit_circuit, model_circuit
from tnprep.engine.statevector.quadratic import ROUNDED_ANGLE, Transfer, densities

COMPLEX_WORK, _DOUBLE_WORK = 4, 2.5  # times the work with real singles
_WORK_PER_CALL = 2.5e4

SINGLE_ERROR = 3e-5

_PRECISIONS = (np.float32, np.float64, np.complex64, np.complex128)
_WITH_IDENTITY = np.concatenate([np.eye(2)[None], PAULIS])
_PRODUCTS = np.einsum("aij,bkl->jlikab", _WITH_IDENTITY, _WITH_IDENTITY).reshape(16, 16)


@dataclass(frozen=True)
class Fit:
    """A circuit, its infidelity without noise, and any penalty that its fit added for noise."""

    ansatz: Ansatz
    error: float
    penalty: float = 0.0

    @property
    def cost(self) -> float:
        return self.error + self.penalty

    @property
    def gate_count(self) -> int:
        return self.ansatz.gate_count

    @property
    def depth(self) -> int:
        return self.ansatz.depth


class CompiledProblem(ABC):
    """A cost on which a whole step of the local search can run as one kernel."""

    def has_compiled_steps(self, like: Ansatz) -> bool:
        return not like.fixed_angle

    @property
    @abstractmethod
    def least_damping(self) -> float:
        """Keeps the singular metric clear of its rounding errors."""

    @abstractmethod
    def compiled(self, like: Ansatz) -> Compiled:
        """For circuits with this kind of gates."""

    def schedule(self, iterations: int, tolerance: float, bar: float = np.inf) -> Schedule:
        return Schedule(iterations, float(tolerance), float(bar), least_damping=self.least_damping)

    def fit_at(self, ansatz: Ansatz, cost: float) -> Fit:
        return Fit(ansatz, cost)

    def fit(
        self, ansatz: Ansatz, *, iterations: int, tolerance: float, bar: float = np.inf
    ) -> tuple[Fit, float]:
        """The fitted circuit and the work it took; `Schedule` explains the options."""
        schedule = self.schedule(iterations, tolerance, bar)
        x, cost, work = fit_circuit(self.compiled(ansatz), flat(ansatz), schedule)
        return self.fit_at(unflat(ansatz.pairs, x, ansatz), cost), work + _WORK_PER_CALL

    def model(self, ansatz: Ansatz, slots: Array = NO_SLOTS) -> GaussNewton:
        return model_circuit(self.compiled(ansatz), flat(ansatz), slots)


@dataclass(frozen=True, eq=False)
class DenseProblem(CompiledProblem):
    """Take `source` to `target`, both of unit norm, on two or more qubits.

    The source has the shape (2^fed, spectators) and the target (2^qubits, spectators), as
    `steps` describes. With `single`, the Jacobian is in single precision, which is over twice
    as fast and serves for errors down to SINGLE_ERROR; the error itself is always in double. A
    fit's penalty is `angle_price` for each radian of its gates.
    """

    source: Array
    target: Array
    single: bool = False
    angle_price: float = 0.0

    @staticmethod
    def from_state(state: Array) -> DenseProblem:
        """Prepare `state` from |0…0⟩."""
        return DenseProblem(np.ones((1, 1), state.dtype), state.reshape(-1, 1))

    @property
    def qubit_count(self) -> int:
        return len(self.target).bit_length() - 1

    @property
    def fed(self) -> int:
        return len(self.source).bit_length() - 1

    @property
    def least_damping(self) -> float:
        return 1e-6 if self.single else 1e-12

    def compiled(self, like: Ansatz) -> Transfer:
        target, source, generators, scale = self._arrays
        price = float(self.angle_price)
        return Transfer(target, self.fed, source, *like.bases, generators, price, scale)

    def fit_at(self, ansatz: Ansatz, cost: float) -> Fit:
        if not self.angle_price:
            return Fit(ansatz, cost)
        penalty = self.angle_price * float(np.hypot(ansatz.angles, ROUNDED_ANGLE).sum())
        return Fit(ansatz, cost - penalty, penalty)

    def moments(self, ansatz: Ansatz) -> Array:
        """⟨σᵢ ⊗ σⱼ⟩ with σ₀ = 1 just after each rotation and then each gate, (steps, 4, 4).

        A rotation's qubit is the first of its two.
        """
        found = densities(self.compiled(ansatz), flat(ansatz)).reshape(-1, 16) @ _PRODUCTS
        return np.ascontiguousarray(found.real).reshape(-1, 4, 4)

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Array, float]:
        """The target, the source, the generators and the scale of work, as kernels take them."""
        is_complex = self.target.dtype.kind == "c"
        generators = GENERATORS[is_complex].astype(_PRECISIONS[2 * is_complex + (not self.single)])
        scale = (COMPLEX_WORK if is_complex else 1.0) * (1.0 if self.single else _DOUBLE_WORK)
        return np.array(self.target, order="C"), self.source.flatten(), generators, scale
