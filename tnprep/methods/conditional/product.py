"""The links' circuits as one: its gates, and its error against the function.

The links' losses add up only roughly, since their errors of phase can cancel or agree.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.circuits.local_gauge import Turn, absorb, bloch_matrices
from tnprep.engine.optimise.conditioned import conditioned_states
from tnprep.methods.conditional.factorise import Link
from tnprep.methods.conditional.sources import TINY, Source
from tnprep.networks.tree.sampling import draw

POINTS_PER_ERROR, FEWEST_POINTS, MOST_POINTS = 600, 2**14, 2**18  # an error sits on rare points
MOST_INDICES = 2**23
STANDARD_ERRORS = 1.5  # added to a sampled figure
BATCH = 2**14


def joined(links: Sequence[Link], circuits: Sequence[Ansatz]) -> Ansatz:
    """One circuit on all qubits."""
    rotations = np.zeros((sum(circuit.own_qubits for circuit in circuits), 3))
    pairs, gates, turns = [], 0, list[Turn]()
    for link, circuit in zip(links, circuits, strict=True):
        own, qubits = circuit.own_qubits, np.array(link.qubits)
        rotations[qubits[:own]] = circuit.rotations[:own]
        phases = bloch_matrices(circuit.rotations)[own:]
        turns += [(gates, qubit, turn) for qubit, turn in zip(qubits[own:], phases, strict=True)]
        pairs.append(qubits[circuit.pairs])
        gates += circuit.gate_count
    return absorb(
        Ansatz(rotations, np.vstack(pairs), np.vstack([c.gates for c in circuits])), turns
    )


def exact_error(links: Sequence[Link], circuits: Sequence[Ansatz], table: np.ndarray) -> float:
    """The infidelity against all values of a small target."""
    state, done = np.ones((), complex), list[int]()
    for link, circuit in zip(links, circuits, strict=True):
        own, controls = link.qubits[: circuit.own_qubits], link.qubits[circuit.own_qubits :]
        bits = np.indices([2] * len(controls), np.int8).reshape(len(controls), 2 ** len(controls))
        shape = [1 + (qubit in controls) for qubit in done] + [2] * len(own)
        rows = _states(circuit, 1 - 2 * bits.T, single=False)
        state = state.reshape(state.shape + (1,) * len(own)) * rows.reshape(shape)
        done += own
    wanted = (table / np.abs(table).max()).reshape(state.shape).transpose(done).ravel()
    wanted = wanted / np.linalg.norm(wanted)
    return float(np.sum(np.abs(state.ravel() - np.vdot(wanted, state) * wanted) ** 2))


class SampledError:
    """The infidelity of circuits near `first`, on points from it and from the source in halves."""

    def __init__(
        self, source: Source, first: Sequence[Ansatz], scale: float, rng: np.random.Generator
    ) -> None:
        count = np.clip(POINTS_PER_ERROR / max(scale, 1e-9), FEWEST_POINTS, MOST_POINTS)
        half = int(min(count, MOST_INDICES / len(first))) // 2
        self._source, self._circuits = source, list(first)
        self._points = np.asfortranarray(np.tile(source.sample(half, rng)[0], (2, 1)))
        self._logs = np.zeros(2 * half, complex)
        for register, circuit in zip(source.structure.order, first, strict=True):
            rows = self._rows(register, circuit)
            self._points[half:, register] = draw(np.abs(rows[half:]) ** 2, rng)
            self._logs += self._picked(register, rows)
        self._density = np.logaddexp(2 * self._logs.real, source.log_density(self._points))
        values = source.registers.box(self._points)
        with np.errstate(divide="ignore"):
            self._wanted = _unit(np.log(values.astype(complex)) - self._density / 2)

    @property
    def points(self) -> np.ndarray:
        return self._points

    @property
    def target_weights(self) -> np.ndarray:
        return np.asarray(np.abs(self._wanted) ** 2)

    def amplitudes(self, circuits: Sequence[Ansatz]) -> np.ndarray:
        """At the points, over the root of their density, and at unit norm."""
        for k, register in enumerate(self._source.structure.order):
            if circuits[k] is not self._circuits[k]:
                self._logs -= self._picked(register, self._rows(register, self._circuits[k]))
                self._logs += self._picked(register, self._rows(register, circuits[k]))
        self._circuits = list(circuits)
        return _unit(self._logs - self._density / 2)

    def __call__(self, circuits: Sequence[Ansatz]) -> float:
        """A figure that the true one is unlikely to exceed."""
        found = self.amplitudes(circuits)
        residuals = np.abs(found - np.vdot(self._wanted, found) * self._wanted) ** 2
        error = np.linalg.norm(residuals - residuals.sum() * np.abs(found) ** 2)
        return min(float(residuals.sum() + STANDARD_ERRORS * error), 1.0)

    def _rows(self, register: int, circuit: Ansatz) -> np.ndarray:
        registers, parents = self._source.registers, self._source.structure.parents[register]
        if not self._source.is_listed(register):
            return _states(circuit, registers.signs(parents, self._points), single=True)
        listed = np.zeros((len(registers.settings(parents)), len(registers)), np.int64)
        listed[:, parents] = registers.settings(parents)
        rows = _states(circuit, registers.signs(parents, listed), single=False)
        return np.asarray(rows[registers.codes(parents, self._points)])

    def _picked(self, register: int, rows: np.ndarray) -> np.ndarray:
        picked = rows[np.arange(len(rows)), self._points[:, register]]
        return np.asarray(np.log(picked.astype(complex) + TINY))


def _states(circuit: Ansatz, signs: np.ndarray, *, single: bool) -> np.ndarray:
    batches = (signs[start : start + BATCH] for start in range(0, len(signs), BATCH))
    return np.concatenate([conditioned_states(circuit, part, single=single) for part in batches])


def _unit(logs: np.ndarray) -> np.ndarray:
    values = np.exp(logs - np.nan_to_num(logs.real.max(), neginf=0))
    return np.asarray(values / (np.linalg.norm(values) or 1))
