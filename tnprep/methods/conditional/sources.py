"""Where the conditional probabilities come from: a table, an MPS, or the function's own values."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.methods.conditional.registers import Registers
from tnprep.methods.conditional.structure import Structure
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.linalg import unit_rows
from tnprep.networks.tree.sampling import draw

LISTED_QUBITS = 10  # the settings of so many parent qubits are all listed; more are sampled
LEARNING_SETTINGS = 256
EVALUATIONS, FEWEST_DRAWS, MOST_DRAWS = 2**17, 2, 64  # for the rows of one register
MOST_VARIED = 2**14  # points at a time, whose rows of probabilities then stay in the cache
LEAST_VARIANCE = 0.05  # squared grid steps
BELOW_ONE = 1 - 1e-5  # so that rounding in a sum of singles never picks an improbable last value
TINY = 1e-300

Rows = Callable[[np.ndarray], np.ndarray]  # points to probabilities (points, values)


@dataclass(frozen=True, eq=False)
class Pool:
    """Points (count, registers) with weights that sum to 1, which stand for |f|²."""

    points: np.ndarray
    weights: np.ndarray

    def drawn(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.points[rng.choice(len(self.points), count, p=self.weights)]

    def covariance(self) -> np.ndarray:
        centred = self.points - self.weights @ self.points
        spread = centred.T @ (self.weights[:, None] * centred)
        return np.asarray(spread + LEAST_VARIANCE / 10 * np.eye(len(spread)))


class Source(ABC):
    """The probabilities of each register's values, given the earlier registers of some points."""

    def __init__(self, registers: Registers, structure: Structure) -> None:
        self.registers, self.structure = registers, structure

    @abstractmethod
    def rows(self, register: int, points: np.ndarray) -> np.ndarray:
        """Each row sums to 1."""

    def proposal(self, register: int, points: np.ndarray) -> np.ndarray:
        """Near `rows`, and quick."""
        return self.rows(register, points)

    def is_listed(self, register: int) -> bool:
        return self.registers.box.widths[self.structure.parents[register]].sum() <= LISTED_QUBITS

    def listed(self, register: int, pool: Pool) -> np.ndarray:
        """A point for each setting of the parents. The others come from the nearest in the pool."""
        parents, known = self.structure.parents[register], pool.points[:LEARNING_SETTINGS]
        settings = self.registers.settings(parents)
        points = known[np.abs(settings[:, None] - known[:, parents]).sum(axis=2).argmin(axis=1)]
        points[:, parents] = settings
        return np.asarray(points)

    def sample(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draws from the proposals, and the logs of their probabilities."""
        points, logs = np.zeros((count, len(self.registers)), np.int64, order="F"), np.zeros(count)
        for register in self.structure.order:
            rows = self.proposal(register, points)
            points[:, register] = draw(rows, rng)
            logs += np.log(rows[np.arange(count), points[:, register]] + TINY)
        return points, logs

    def log_density(self, points: np.ndarray) -> np.ndarray:
        each, order = np.arange(len(points)), self.structure.order
        logs = (np.log(self.proposal(k, points)[each, points[:, k]] + TINY) for k in order)
        return np.asarray(sum(logs))

    def pool(self, count: int, rng: np.random.Generator) -> Pool | None:
        """By importance sampling. None if the function is zero at every draw."""
        points, logs = self.sample(count, rng)
        logs = 2 * self.registers.box.log_sizes(points) - logs
        if logs.max() == -np.inf:
            return None
        weights = np.exp(logs - logs.max())
        return Pool(points, weights / weights.sum())


class TableSource(Source):
    """Exact, from all the values."""

    def __init__(self, registers: Registers, structure: Structure, table: np.ndarray) -> None:
        super().__init__(registers, structure)
        qubits = registers.qubits_of(structure.order)
        sizes = np.abs(table) / np.abs(table).max()
        marginal, self._tables = (sizes**2).reshape([2] * len(qubits)).transpose(qubits), {}
        for position, register in reversed(list(enumerate(structure.order))):
            marginal = marginal.reshape(-1, registers.size(register))
            self._tables[register] = structure.order[:position], marginal
            marginal = marginal.sum(axis=1)

    def rows(self, register: int, points: np.ndarray) -> np.ndarray:
        earlier, table = self._tables[register]
        return _normalised(table[self.registers.codes(earlier, points)])


class ChainSource(Source):
    """Exact, from a network whose MPS the registers follow."""

    def __init__(self, registers: Registers, structure: Structure, comb: Comb) -> None:
        super().__init__(registers, structure)
        self._blocks = chain_cores(comb, registers)

    def rows(self, register: int, points: np.ndarray) -> np.ndarray:
        left = np.ones((len(points), 1))
        for block, values in zip(self._blocks[:register], points.T, strict=False):
            left = _advanced(left, block, values)
        block = self._blocks[register].transpose(1, 0, 2)
        return _normalised(np.stack([(np.abs(left @ m) ** 2).sum(axis=1) for m in block], axis=1))


def chain_cores(comb: Comb, registers: Registers) -> list[np.ndarray]:
    """The canonical MPS of unit norm, with a core (left, register, right) for each register."""
    sites, cores = Comb.from_mps(comb.to_mps()).normalised().to_mps(), []
    for qubits in registers.qubits:
        core = sites[qubits[0]]
        for qubit in qubits[1:]:
            core = np.tensordot(core, sites[qubit], 1)
        cores.append(core.reshape(len(core), -1, core.shape[-1]))
    return cores


class SampledSource(Source):
    """From a black box: the later registers are summed over by importance sampling.

    Their proposals are learnt from the last register back. A listed register's is exact, so a
    Markov chain has no sampling error. Any other's is a bell, which is exact for a Gaussian.
    """

    def __init__(
        self,
        registers: Registers,
        structure: Structure,
        pool: Pool,
        rng: np.random.Generator,
        evaluations: int = EVALUATIONS,
    ) -> None:
        super().__init__(registers, structure)
        self._evaluations = evaluations
        self._rng, self._proposals = rng, dict[int, Rows]()
        for register in structure.order[::-1]:
            self._proposals[register] = self._learn(register, pool)

    def proposal(self, register: int, points: np.ndarray) -> np.ndarray:
        rows = self._proposals[register](points)
        return rows if rows.dtype == float else _normalised(rows.astype(float))

    def rows(self, register: int, points: np.ndarray) -> np.ndarray:
        later, size = self.structure.after(register), self.registers.size(register)
        draws = int(np.clip(self._evaluations / (len(points) * size), FEWEST_DRAWS, MOST_DRAWS))
        if all(map(self._is_exact, later)):
            draws = 1
        draws += draws % 2 * (draws > 1)
        count = max(MOST_VARIED // (draws * size), 1)
        parts = (points[start : start + count] for start in range(0, len(points), count))
        return np.concatenate([self._summed(register, part, draws) for part in parts])

    def _summed(self, register: int, points: np.ndarray, draws: int) -> np.ndarray:
        later, size = self.structure.after(register), self.registers.size(register)
        varied = np.asfortranarray(self.registers.varied(register, points.repeat(draws, axis=0)))
        each, logs = np.arange(len(varied)), np.zeros(len(varied))
        for other in later:
            # The same numbers serve a whole row, in antithetic pairs, so most noise cancels.
            shares = self._rng.random(len(varied) // size)
            shares[1::2] = 1 - shares[:-1:2]
            if other >= self.registers.coarse:
                varied[:, other] = (shares * self.registers.size(other)).repeat(size)
                continue
            rows = self._proposals[other](varied)
            sums = np.tri(rows.shape[1] - 1, rows.shape[1], dtype=rows.dtype) @ rows.T
            bars = (BELOW_ONE * shares).astype(rows.dtype).repeat(size)
            varied[:, other] = (sums < bars).sum(axis=0, dtype=np.int16)
            logs -= np.log(rows[each, varied[:, other]].astype(float) + TINY)
        logs = (logs + 2 * self.registers.box.log_sizes(varied)).reshape(-1, draws, size)
        top = np.nan_to_num(logs.max(axis=(1, 2), keepdims=True), neginf=0)
        return _normalised(np.exp(logs - top).sum(axis=1))

    def _is_exact(self, register: int) -> bool:
        return register < self.registers.coarse and self.is_listed(register)

    def _learn(self, register: int, pool: Pool) -> Rows:
        parents, size = self.structure.parents[register], self.registers.size(register)
        if register >= self.registers.coarse:
            return lambda points: np.full((len(points), size), 1 / size)
        if self.is_listed(register):
            table = self.rows(register, self.listed(register, pool))
            return lambda points: table[self.registers.codes(parents, points)]
        points = pool.drawn(LEARNING_SETTINGS + 8 * len(parents), self._rng)
        return _bell(parents, points, self.rows(register, points))


def _bell(parents: np.ndarray, points: np.ndarray, rows: np.ndarray) -> Rows:
    """Student's t. Its mean is linear in the parents, and its width follows their radius too."""
    values, centre = np.arange(rows.shape[1]), points[:, parents].mean(axis=0)
    covariance = np.atleast_2d(np.cov(points[:, parents].T)) + LEAST_VARIANCE * np.eye(len(parents))
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T

    def features(points: np.ndarray) -> np.ndarray:
        known = np.ones((len(parents) + 2, len(points)))
        white = np.matmul(whitening.T, points.T[parents] - centre[:, None], out=known[1:-1])
        known[-1] = np.log1p(np.einsum("ij,ij->j", white, white) / len(parents))
        return known.T

    known = features(points)
    means = np.linalg.lstsq(known[:, :-1], rows @ values)[0]
    squares = (values - (known[:, :-1] @ means)[:, None]) ** 2
    widths = np.linalg.lstsq(known, np.log((rows * squares).sum(axis=1) + LEAST_VARIANCE))[0]
    kurtosis = np.mean((rows * squares**2).sum(axis=1) / np.exp(2 * known @ widths))
    freedom = np.float32(4 + 6 / np.clip(kurtosis - 3, 1e-2, 6))

    def proposal(points: np.ndarray) -> np.ndarray:
        """In single precision, and stored by value, since NumPy is slow along a short axis."""
        known = features(points)
        variances = np.maximum(np.exp((known @ widths).clip(max=20)) - LEAST_VARIANCE, 0.1)
        centres = (known[:, :-1] @ means).clip(-1, len(values)).astype(np.float32)
        rows = np.square(values.astype(np.float32)[:, None] - centres)
        rows /= ((freedom - 2) * variances).astype(np.float32)
        np.log1p(rows, out=rows)
        rows *= -(freedom + 1) / 2
        np.exp(rows.clip(-80, out=rows), out=rows)
        rows /= rows.sum(axis=0)
        return np.asarray(rows.T)

    return proposal


def _normalised(rows: np.ndarray) -> np.ndarray:
    """A row of zeros, for a setting that never occurs, becomes uniform."""
    rows = rows + TINY
    return np.asarray(rows / (rows @ np.ones(rows.shape[1]))[:, None])


def _advanced(left: np.ndarray, block: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Unit vectors (points, right) after an MPS block (left, value, right)."""
    right = np.empty((len(left), block.shape[2]), block.dtype)
    for value in np.unique(values):
        right[values == value] = left[values == value] @ block[:, value]
    return unit_rows(right)[0]
