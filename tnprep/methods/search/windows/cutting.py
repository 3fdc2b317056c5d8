"""Cutting a large circuit into windows that are each a small dense problem, and joining it again.

A window is a few qubits, with the gates among them that can be gathered at one moment. The overlap
is linear in the window's operator, with the rest of the network as its environment E. Splitting E
by its singular values gives a source and a target whose overlap through the window is the whole
circuit's, up to a constant.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, Hole
from tnprep.engine.circuits.depth import DepthLimit, schedule
from tnprep.engine.circuits.local_gauge import Turn, absorb, bloch_matrices
from tnprep.engine.optimise.dense import DenseProblem
from tnprep.engine.statevector.staged_statevector import circuit_operator
from tnprep.methods.search.layout import InteractionTree
from tnprep.networks.tree.linalg import svd

QUBITS = (6, 10)  # the range of a window's size; larger ones gain less for their work
LEAST_QUBITS = 4  # fewer are not worth a walk
MOST_BITS = 10  # qubits, with those fed in counted twice: the size of a window's statevector
EDGE_PULL = 0.5  # of an edge of the tree on a growing window, where a gate pulls with 1
PULL_POWER = 2  # above 1, windows keep to the qubits that share many gates
FED_COST = 0.5  # gates that a window gives up to have one qubit fewer fed in
MOMENT_NOISE = 1.0  # gates, so that every part of the circuit gets its turn


@dataclass(frozen=True, eq=False)
class Cut:
    """A circuit as the gates `outside` all windows, a hole for each window, and its circuit."""

    outside: Ansatz
    holes: list[Hole]  # by rising position
    circuits: list[Ansatz]  # on each hole's own qubits, numbered from 0

    def joined(self, circuits: Sequence[Ansatz]) -> Ansatz:
        """The whole circuit with these in its windows."""
        rotations = self.outside.rotations.copy()
        turns: list[Turn] = []
        positions, pairs, earlier = [], [], 0
        for hole, circuit in zip(self.holes, circuits, strict=True):
            rotations[list(hole.qubits[hole.fed :])] = 0
            matrices = bloch_matrices(circuit.rotation_vectors())
            turns += [(hole.position + earlier, q, matrices[k]) for k, q in enumerate(hole.qubits)]
            positions += [hole.position] * circuit.gate_count
            pairs.append(np.array(hole.qubits)[circuit.pairs])
            earlier += circuit.gate_count
        whole = replace(self.outside, rotations=rotations).inserted(
            np.array(positions, int),
            np.concatenate(pairs),
            np.concatenate([circuit.gates for circuit in circuits]),
        )
        return absorb(whole, turns)

    def limits(self, depth: int, rng: np.random.Generator) -> list[DepthLimit]:
        """Each window's share of the `depth` layers. All can use theirs at once.

        The windows' gates keep a random schedule. Every other gate moves as far as it can from
        the nearest window: to an earlier layer if it comes before that, and else to a later one.
        """
        outside, qubits = self.outside.pairs, self.outside.qubit_count
        windows = list(zip(self.holes, self.circuits, strict=True))
        inside = [np.array(hole.qubits)[circuit.pairs] for hole, circuit in windows]
        places = np.repeat([hole.position for hole in self.holes], list(map(len, inside)))
        order = np.argsort(np.r_[2 * np.arange(len(outside)) + 1, 2 * places], kind="stable")
        pairs = np.concatenate([outside, *inside])[order]
        layers = schedule(DepthLimit.whole(depth, qubits), pairs, rng.random()).tolist()
        moments = np.full(qubits, -1)  # the position of each qubit's nearest window
        for hole in self.holes:
            moments[list(hole.qubits)] = hole.position
        reached = outside[(moments[outside] >= 0).any(axis=1)]
        moments[reached] = moments[reached].max(axis=1, keepdims=True)
        is_early = np.arange(len(outside)) < moments[outside].max(axis=1)
        gates = list(enumerate(zip(order.tolist(), pairs.tolist(), strict=True)))
        for early, step, edge, pick in (True, 1, 0, max), (False, -1, depth + 1, min):
            reach = [edge] * qubits
            for k, (gate, (a, b)) in gates[::step]:
                if gate < len(outside) and is_early[gate] == early:
                    layers[k] = pick(reach[a], reach[b]) + step
                reach[a] = reach[b] = layers[k]
        own = np.array(layers, np.int64)[order < len(outside)]
        limits = []
        for hole in self.holes:
            on = (outside[:, :, None] == hole.qubits).any(axis=1)  # (gates, the hole's qubits)
            before = (on * own[:, None])[: hole.position].max(axis=0, initial=0)
            after = (on * (depth + 1 - own[:, None]))[hole.position :].max(axis=0, initial=0)
            limits.append(DepthLimit(depth, before, after))
        return limits


def window_problem(environment: Array, negligible: float) -> DenseProblem:
    """The dense problem of a window, less the directions whose total weight is `negligible`."""
    left, weights, right = svd(environment)
    tails = np.cumsum(weights[::-1])[::-1]
    needed = max(1, int(np.count_nonzero(tails > negligible * tails[0])))
    rank = 1 << (needed - 1).bit_length()
    weights = np.maximum(weights[:rank], np.finfo(float).tiny)
    roots = np.sqrt(weights / weights.sum())
    source, target = right[:rank].T * roots, left[:, :rank].conj() * roots
    return DenseProblem(np.ascontiguousarray(source), np.ascontiguousarray(target))


def cut_windows(ansatz: Ansatz, tree: InteractionTree, rng: np.random.Generator) -> Cut:
    """Random windows, as many as fit with no gate or edge between any two of them."""
    ansatz = ansatz.selected(_shuffled_order(ansatz, rng))
    links = EDGE_PULL * (tree.distances == 1)
    np.add.at(links, (ansatz.pairs.ravel(), ansatz.pairs[:, ::-1].ravel()), 1)
    free = np.ones(ansatz.qubit_count, bool)
    # A node is a gate's number, or −1 − a window's. No later window has a gate that touches an
    # earlier one, so a window's node stands on the extra qubit −1.
    nodes, pairs = np.arange(ansatz.gate_count), ansatz.pairs
    windows: list[tuple[list[int], int, Ansatz]] = []
    for seed in rng.permutation(ansatz.qubit_count).tolist():
        if not free[seed]:
            continue
        qubits = _grow_set(seed, links, free, rng)
        if len(qubits) < (LEAST_QUBITS if windows else 2):
            continue
        while True:
            moment, inside, fed = _best_moment(pairs, qubits, rng)
            if len(qubits) + len(fed) <= MOST_BITS:
                break
            qubits.pop()
        qubits.sort(key=lambda qubit: (qubit not in fed, qubit))
        windows.append((qubits, len(fed), local_circuit(ansatz, nodes[inside], qubits, len(fed))))
        at = moment - int(np.count_nonzero(np.array(inside, int) < moment))
        nodes = np.insert(np.delete(nodes, inside), at, -len(windows))
        pairs = np.insert(np.delete(pairs, inside, axis=0), at, -1, axis=0)
        free[qubits] = False
        free &= ~links[qubits].any(axis=0)
    holes: list[Hole] = []
    circuits = []
    for index in np.flatnonzero(nodes < 0).tolist():
        qubits, count, circuit = windows[-1 - nodes[index]]
        operator = circuit_operator(circuit, count)
        holes.append(Hole(index - len(holes), tuple(qubits), count, operator))
        circuits.append(circuit)
    return Cut(ansatz.selected(nodes[nodes >= 0]), holes, circuits)


def _shuffled_order(ansatz: Ansatz, rng: np.random.Generator) -> Array:
    """A random order of the gates that gives the same circuit."""
    clocks, times = [0.0] * ansatz.qubit_count, []
    delays = (0.01 + rng.exponential(size=ansatz.gate_count)).tolist()
    for (a, b), delay in zip(ansatz.pairs.tolist(), delays, strict=True):
        clocks[a] = clocks[b] = max(clocks[a], clocks[b]) + delay
        times.append(clocks[a])
    return np.argsort(times, kind="stable")


def _grow_set(seed: int, links: Array, free: Array, rng: np.random.Generator) -> list[int]:
    """Free qubits around `seed`, drawn by how strongly they are linked to those already in."""
    qubits = [seed]
    for _ in range(int(rng.integers(*QUBITS)) - 1):
        pull = (links[qubits].sum(axis=0) * free) ** PULL_POWER
        pull[qubits] = 0
        if not pull.any():
            break
        qubits.append(int(rng.choice(len(pull), p=pull / pull.sum())))
    return qubits


def _best_moment(
    pairs: Array, qubits: list[int], rng: np.random.Generator
) -> tuple[int, list[int], set[int]]:
    """A moment at which many gates among `qubits` can gather; those gates; the qubits fed in.

    A gate can move to the moment unless that takes it past one that stays, on a qubit they share.
    """
    member = np.isin(pairs, qubits)
    near = np.flatnonzero(member.any(axis=1))
    gates = list(
        zip(near.tolist(), pairs[near].tolist(), np.asarray(member[near].all(axis=1)), strict=True)
    )
    options = []
    for split in [0, *(k + 1 for k, gate in enumerate(gates) if not gate[2])]:
        inside, stuck = [], []
        for side in (gates[:split][::-1], gates[split:]):
            blocked: set[int] = set()
            for index, pair, internal in side:
                if internal and blocked.isdisjoint(pair):
                    inside.append(index)
                else:
                    blocked.update(pair)
            stuck.append(blocked)
        moment = gates[split - 1][0] + 1 if split else 0
        options.append((moment, sorted(inside), stuck[0].intersection(qubits)))
    scores = [len(inside) - FED_COST * len(fed) for _, inside, fed in options]
    return options[int(np.argmax(scores + MOMENT_NOISE * rng.gumbel(size=len(options))))]


def local_circuit(ansatz: Ansatz, gates: Array, qubits: list[int], fed: int) -> Ansatz:
    """These gates on `qubits`, numbered from 0, of which the first `fed` get no rotation."""
    number = np.zeros(ansatz.qubit_count, np.int64)
    number[qubits] = np.arange(len(qubits))
    rotations = ansatz.rotations[qubits]
    rotations[:fed] = 0
    pairs = number[ansatz.pairs[gates]]
    return replace(ansatz, rotations=rotations, pairs=pairs, gates=ansatz.gates[gates])
