"""The paper's two choices of terms: all of the first, or the largest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnprep.circuits.multiplexor import walsh_transform
from tnprep.methods.analytic.states import unit_target
from tnprep.methods.protocol import Problem
from tnprep.methods.walsh.loader import WalshLoader, values_of
from tnprep.methods.walsh.scattered import ScatteredSeries
from tnprep.networks.series.fit import full_array
from tnprep.networks.tree.comb import Comb

FINEST_QUBITS = 20  # unless a series is short, its terms are sought on this many leading qubits
NEGLIGIBLE = 1e-13  # of the root mean square: rounding noise in a coefficient or an imaginary part


@dataclass
class Terms:
    """Makes the loaders of one target. A level is a variable's count of leading qubits."""

    problem: Problem
    symmetric: bool
    tolerance: float = 0.0

    @cached_property
    def scattered(self) -> ScatteredSeries | None:
        """The target's whole series, if it is short and the leading qubits do not hold it."""
        leading = self._leading(self._finest_levels)
        return ScatteredSeries.of(self.problem.network.comb, leading, self.tolerance)

    def dense(self, levels: Sequence[int]) -> WalshLoader:
        """The series that takes, on each cell, the value at its first point (Eqs. 3 and B44)."""
        target, qubits = unit_target(self.problem), self._leading(levels)
        shifts = np.array(target.grid.qubits, np.int64) - np.array(levels, np.int64)
        samples = full_array(lambda cells: target.values(cells << shifts), [2**m for m in levels])
        modulus, phase = _polar_coefficients(samples)
        counts = [2**level for level in levels]
        return WalshLoader(
            qubits=qubits,
            modulus=modulus,
            phase=phase,
            means=cell_means(self.problem.network.comb, qubits),
            terms=counts if len(counts) > 1 else counts[0],
            symmetric=self.symmetric,
        )

    def sparse(self, count: int) -> WalshLoader:
        """The `count` largest terms of the modulus, and as many of a complex target's phase."""
        if self.scattered:
            return self.scattered.loader(count, self.symmetric)
        qubits = self._leading(self._finest_levels)
        kept = [ranking[:count] for ranking in self._rankings]
        used = int(np.bitwise_or.reduce(np.concatenate(kept), initial=0))
        touched = [bool(used >> place & 1) for place in reversed(range(len(qubits)))]
        within = tuple(slice(None) if is_touched else 0 for is_touched in touched)

        def narrowed(coefficients: np.ndarray, masks: np.ndarray | slice) -> np.ndarray:
            chosen = np.zeros_like(coefficients)
            chosen[masks] = coefficients[masks]
            return chosen.reshape((2,) * len(qubits))[within].reshape(-1)

        modulus, phase = map(narrowed, self._polar, kept)
        return WalshLoader(
            qubits=tuple(q for q, is_touched in zip(qubits, touched, strict=True) if is_touched),
            modulus=modulus,
            phase=phase,
            means=values_of(narrowed(self._coefficients, slice(None))),
            terms=max(map(len, kept)),
            symmetric=self.symmetric,
        )

    @property
    def most_terms(self) -> int:
        """The count at which a sparse series is complete."""
        return len(self.scattered.masks) if self.scattered else max(map(len, self._rankings))

    def fewest_terms(self, infidelity: float) -> int:
        """A count below which a sparse series cannot be within an infidelity."""
        sizes = self.scattered.coefficients if self.scattered else self._polar[0][self._rankings[0]]
        weights = np.cumsum(sizes**2)
        return min(int(np.searchsorted(weights, 1 - infidelity)) + 1, self.most_terms)

    def lost_weight(self, variable: int, level: int) -> float:
        """The weight of the terms that this variable's level alone leaves out."""
        before = 2 ** (sum(self._finest_levels[:variable]) + level)
        beyond = 2 ** max(self._finest_levels[variable] - level, 0)
        if beyond == 1:
            return 0.0
        return float(np.linalg.norm(self._coefficients.reshape(before, beyond, -1)[:, 1:]) ** 2)

    def even_levels(self, total: int) -> list[int]:
        """So many leading qubits, dealt to the variables in turn while each has any left."""
        sizes = self.problem.target.grid.qubits
        turns = sorted((level, v) for v, size in enumerate(sizes) for level in range(size))[:total]
        return [sum(v == variable for _, v in turns) for variable in range(len(sizes))]

    def _leading(self, levels: Sequence[int]) -> tuple[int, ...]:
        pairs = zip(self.problem.target.grid.data_qubits, levels, strict=True)
        return tuple(qubit for qubits, level in pairs for qubit in qubits[:level])

    @cached_property
    def _finest_levels(self) -> list[int]:
        return self.even_levels(FINEST_QUBITS)

    @cached_property
    def _finest(self) -> np.ndarray:
        means = cell_means(self.problem.network.comb, self._leading(self._finest_levels))
        return means.reshape([2**level for level in self._finest_levels])

    @cached_property
    def _coefficients(self) -> np.ndarray:
        return walsh_transform(self._finest.reshape(-1))

    @cached_property
    def _polar(self) -> tuple[np.ndarray, np.ndarray]:
        return _polar_coefficients(self._finest)

    @cached_property
    def _rankings(self) -> list[np.ndarray]:
        """The masks of the modulus and of the phase that are not zero, by falling size."""
        rankings = []
        for sizes in map(np.abs, self._polar):
            masks = np.flatnonzero(sizes > NEGLIGIBLE)
            rankings.append(masks[np.argsort(-sizes[masks], kind="stable")])
        return rankings


def cell_means(comb: Comb, kept: Sequence[int]) -> np.ndarray:
    """The flat table over the `kept` qubits of the means over the others, at a mean square of 1."""
    if not kept:
        return cell_means(comb, [0]).mean(keepdims=True)
    plus = np.full(2, math.sqrt(0.5))
    averaged = {qubit: plus for qubit in range(comb.qubit_count) if qubit not in kept}
    return comb.projected(averaged).to_dense() * math.sqrt(2 ** len(kept))


def _polar_coefficients(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Walsh coefficients of the modulus and of the phase. A constant phase is left out."""
    peak = table.flat[np.abs(table).argmax()]
    if np.iscomplexobj(table) and peak:
        table = table * (abs(peak) / peak)
    if np.abs(table.imag).max() <= NEGLIGIBLE * max(abs(peak), 1):
        return walsh_transform(table.real.reshape(-1)), np.zeros(table.size)
    phase = np.angle(table)
    for axis in range(table.ndim):  # jumps of 2π would spread over every term
        phase = np.unwrap(phase, axis=axis)
    return walsh_transform(np.abs(table).reshape(-1)), walsh_transform(phase.reshape(-1))
