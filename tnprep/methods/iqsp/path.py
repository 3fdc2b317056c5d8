"""Networks that lead smoothly from a product state to the target."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.optimise.homotopy import deformed
from tnprep.errors import InputError
from tnprep.methods.protocol import Problem
from tnprep.networks.build import build_network
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.tree.comb import Comb

TOLERANCE = 1e-5  # of a network on the way, which only has to lead to the next one
PROBES = 256  # of each kind, to tell whether the target is positive
TABLE_QUBITS = 14  # up to here, a table is the quickest way to a power's network
SMOOTH_BOND = 32  # a rougher function is too slow to interpolate again at every step


def has_smooth_powers(problem: Problem, rng: np.random.Generator) -> bool:
    """Whether the target keeps one sign and is never zero, and its powers are quick to build."""
    target, comb = problem.target, problem.network.comb
    if comb.is_complex:
        return False
    if comb.qubit_count > TABLE_QUBITS and (target.is_table or comb.max_bond > SMOOTH_BOND):
        return False
    box = BlackBox(target)
    values = box(np.concatenate([box.uniform(PROBES, rng), box.points(comb.sample(PROBES, rng))]))
    return not np.iscomplexobj(values) and bool((values > 0).all() or (values < 0).all())


def power_network(problem: Problem, strength: float, seed: int, check: Callable[[], None]) -> Comb:
    """The network of |target|^strength: for a Gaussian, Eq. 6 of Ballarín et al.

    `check` is called before each batch of values, and may raise to end the work.
    """
    target, comb = problem.target, problem.network.comb

    def values(indices: Array) -> Array:
        check()
        return np.asarray(np.abs(target.amplitudes(indices)) ** strength)

    return build_network(
        replace(target, values=values, encoding="amplitude"),
        source="svd" if comb.qubit_count <= TABLE_QUBITS else "cross",
        shape="comb" if comb.qubits == target.grid.data_qubits else "auto",
        tolerance=TOLERANCE,
        seed=seed,
    ).comb


def with_dtype_of(ansatz: Ansatz, comb: Comb) -> Comb:
    """The comb, made complex if the circuit is."""
    return comb.scaled(1 + 0j) if ansatz.is_complex else comb


class Path:
    """The powers of a positive target, from the uniform state.

    Any other target has no smooth powers. Its path starts at the `nearest` product state, which
    rotations alone reach from the uniform one, and scales up each qubit's departure from that.
    """

    def __init__(
        self,
        problem: Problem,
        uniform: Ansatz,
        nearest: Ansatz,
        seed: int,
        check: Callable[[], None],
    ) -> None:
        self._problem, self._seed, self._check = problem, seed, check
        self._by_powers = has_smooth_powers(problem, np.random.default_rng(seed))
        self._networks: dict[float, Comb] = {}
        self.origin = uniform if self._by_powers else nearest

    def at(self, strength: float) -> Comb:
        """The network at a `strength` between 0 and 1."""
        if strength not in self._networks:
            self._networks[strength] = with_dtype_of(self.origin, self._build(strength))
        return self._networks[strength]

    def _build(self, strength: float) -> Comb:
        if self._by_powers:
            with suppress(InputError):  # the power has no network, though the target has
                return power_network(self._problem, strength, self._seed, self._check)
        comb = with_dtype_of(self.origin, self._problem.network.comb)
        return deformed(comb, self.origin, strength).rounded(TOLERANCE)
