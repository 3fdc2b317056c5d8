"""Placing and routing a lowered circuit with pytket, and merging the gates that this adds.

The circuit starts from |0…0⟩, so only where each qubit ends matters. Each wire is numbered as the
qubit that ends on it, and the routed circuit then prepares the same state with no further qubit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pytket.architecture import Architecture
from pytket.circuit import Circuit, Node, OpType
from pytket.mapping import LexiRouteRoutingMethod, MappingManager

from tnprep.circuits.native import Gate, NativeCircuit, read_native, rz
from tnprep.circuits.writer import euler_angles
from tnprep.devices.graphs import Edge, largest_part, ordered
from tnprep.devices.lowering import lower
from tnprep.devices.rebase import is_full
from tnprep.devices.regions import BAD_EDGE, edge_costs, regions

ROUTED_GATES = 6000  # in all attempts at one circuit, after the first
GATES_PER_SECOND = 100  # of a time cap: a circuit may be routed more than once
PASSES = 3  # from each start: forwards, backwards from where that ended, and forwards again
ASSIGNED_QUBITS = 200  # the most for a quadratic assignment, whose work grows as their cube
SWAP_GATES = 3


@dataclass(frozen=True)
class Placed:
    """A lowered circuit on a device's edges. On a fixed-angle one, every ZZPhase is ±π/2."""

    circuit: Circuit
    physical_qubits: tuple[int, ...]

    @property
    def two_qubit_gates(self) -> int:
        return self.circuit.n_2qb_gates()

    @cached_property
    def two_qubit_depth(self) -> int:
        return read_native(self.circuit.to_dict()).two_qubit_depth


@dataclass(frozen=True)
class _Route:
    """Each step is a gate's index and its nodes, or None and the nodes of a SWAP."""

    start: dict[int, int]  # each qubit's node
    steps: list[tuple[int | None, tuple[int, ...]]]
    end: dict[int, int]


def expanded(circuit: NativeCircuit) -> Circuit:
    """The lowered circuit with two full ZZPhase gates for each one of a smaller angle."""
    written = Circuit(circuit.qubit_count).add_phase(circuit.phase / math.pi)
    for gate in circuit.gates:
        if gate.is_two_qubit and not is_full(gate):
            _add_zz(written, gate, gate.qubits, fixed_angle=True)
        else:
            gate.add_to(written)
    return lower(written)


def routed(
    circuit: NativeCircuit,
    edges: frozenset[Edge] | None,
    errors: Mapping[Edge, float],
    *,
    fixed_angle: bool,
    by_depth: bool,
    seconds: float = math.inf,
) -> Placed:
    """The best of several placements, by the errors of its gates or `by_depth`.

    Fewer are tried if they would take more than about `seconds`.
    """
    count = circuit.qubit_count
    pairs = [gate.qubits for gate in circuit.gates if gate.is_two_qubit]
    if edges is None or not pairs:
        nodes = sorted({node for edge in edges for node in edge}) if edges else range(count)
        steps = [(index, tuple(nodes[q] for q in pair)) for index, pair in enumerate(pairs)]
        places = dict(enumerate(nodes[:count]))
        route = _Route(places, list(steps), places)
    else:
        costs = edge_costs(edges, errors)
        weights = [
            1 + (fixed_angle and not is_full(gate)) for gate in circuit.gates if gate.is_two_qubit
        ]
        routes = _routes(pairs, costs, min(ROUTED_GATES, GATES_PER_SECOND * seconds))
        route = min(routes, key=lambda r: _price(r, weights, costs, by_depth))
        taken = set(route.start.values())
        spare = (node for node in sorted({n for edge in edges for n in edge}) if node not in taken)
        idle = dict(zip((q for q in range(count) if q not in route.start), spare, strict=False))
        route = _Route(route.start | idle, route.steps, route.end | idle)
    written = _written(circuit, route, fixed_angle)
    from pytket.passes import KAKDecomposition  # slow to import

    KAKDecomposition(OpType.CX if fixed_angle else OpType.TK2, allow_swaps=False).apply(written)
    return Placed(lower(written), tuple(route.end[qubit] for qubit in range(count)))


def _routes(
    pairs: Sequence[tuple[int, ...]], costs: Mapping[Edge, float], most: float
) -> Iterator[_Route]:
    """From the qubits' own order and from a quadratic assignment, each refined as in SABRE."""
    qubits = sorted({qubit for pair in pairs for qubit in pair})
    starts = []
    for region in regions(costs, len(qubits)):
        inside = [edge for edge in costs if set(edge) <= set(region)]
        good = [edge for edge in inside if costs[edge] < BAD_EDGE]
        edges = good if len(largest_part(good)) == len(region) else inside
        is_small = len(qubits) <= ASSIGNED_QUBITS and len(pairs) <= most  # or one start is all
        for nodes in [region, _assigned(pairs, qubits, region, edges)] if is_small else [region]:
            starts.append((Architecture(edges), dict(zip(qubits, nodes, strict=True))))
    work = 0
    for turn in range(0, PASSES, 2):
        for k, (graph, start) in enumerate(starts):
            if turn:
                start = _route(pairs[::-1], graph, start).end
            yield (route := _route(pairs, graph, start))
            starts[k], work = (graph, route.end), work + len(pairs) * (2 if turn else 1)
            if work > most:
                return


def _assigned(
    pairs: Sequence[tuple[int, ...]], qubits: list[int], region: list[int], edges: list[Edge]
) -> list[int]:
    """The node of each qubit, for a small sum of the distances that the gates span."""
    from scipy.optimize import quadratic_assignment
    from scipy.sparse.csgraph import shortest_path

    gates, joined = np.zeros((2, len(qubits), len(qubits)))
    np.add.at(gates, tuple(np.searchsorted(qubits, pairs).T), 1)
    for first, second in edges:
        joined[region.index(first), region.index(second)] = 1
    options = {"rng": np.random.default_rng(0), "P0": "randomized"}
    distance = shortest_path(joined, directed=False)
    tries = [quadratic_assignment(gates + gates.T, distance, options=options) for _ in range(8)]
    return [region[k] for k in min(tries, key=lambda found: found.fun).col_ind]


def _route(pairs: Sequence[tuple[int, ...]], graph: Architecture, start: dict[int, int]) -> _Route:
    """pytket routes the two-qubit gates alone, and following its SWAPs tells which is which."""
    skeleton = Circuit()
    for node in start.values():
        skeleton.add_qubit(Node(node))
    waiting: dict[int, list[int]] = {qubit: [] for qubit in start}
    for first, second in pairs:
        skeleton.CZ(Node(start[first]), Node(start[second]))
    for index in reversed(range(len(pairs))):
        for qubit in pairs[index]:
            waiting[qubit].append(index)
    MappingManager(graph).route_circuit(skeleton, [LexiRouteRoutingMethod()])
    held = {node: qubit for qubit, node in start.items()}
    steps: list[tuple[int | None, tuple[int, ...]]] = []
    for command in skeleton.get_commands():
        first, second = nodes = tuple(node.index[0] for node in command.qubits)
        if command.op.type == OpType.SWAP:
            held[first], held[second] = held[second], held[first]
            steps.append((None, nodes))
            continue
        index = waiting[held[first]].pop()
        if index != waiting[held[second]].pop():
            raise ValueError("Routing has changed the order of the gates.")
        steps.append((index, nodes))
    return _Route(start, steps, {qubit: node for node, qubit in held.items()})


def _price(
    route: _Route, weights: Sequence[int], costs: Mapping[Edge, float], by_depth: bool
) -> tuple[float, float]:
    """The cost and the depth, given that a run of gates on one pair merges into at most three."""
    total, depths = 0.0, dict.fromkeys(route.start.values(), 0)
    runs: dict[int, list[int]] = {}  # the two nodes of a run share its count of gates
    for index, (first, second) in route.steps:
        if first not in runs or runs[first] is not runs.get(second):
            runs[first] = runs[second] = [0]
        run = runs[first]
        if index is None:
            gates = SWAP_GATES if depths[first] or depths[second] else 0
        else:
            gates = weights[index] if depths[first] and depths[second] else 1
        added = min(gates, SWAP_GATES - run[0])
        run[0] += added
        total += added * costs[ordered(first, second)]
        depths[first] = depths[second] = max(depths[first], depths[second]) + added
    depth = max(depths.values())
    return (depth, total) if by_depth else (total, depth)


def _written(circuit: NativeCircuit, route: _Route, fixed_angle: bool) -> Circuit:
    """The whole circuit along the route. A SWAP of two qubits that are still |0⟩ is left out."""
    written = Circuit(circuit.qubit_count).add_phase(circuit.phase / math.pi)
    turns: list[list[Gate]] = [[] for _ in range(circuit.qubit_count)]
    couplings = []
    for gate in circuit.gates:
        if gate.is_two_qubit:
            couplings.append((gate, [turns[qubit] for qubit in gate.qubits]))
            for qubit in gate.qubits:
                turns[qubit] = []
        else:
            turns[gate.qubits[0]].append(gate)

    def add_turns(gates: list[Gate], wire: int) -> None:
        for gate in gates:
            Gate(gate.name, (wire,), gate.angles).add_to(written)

    wire_of = {node: qubit for qubit, node in route.end.items()}
    used: set[int] = set()
    for index, nodes in route.steps:
        first, second = wires = tuple(wire_of[node] for node in nodes)
        if index is not None:
            gate, before = couplings[index]
            if fixed_angle and not is_full(gate) and not used.issuperset(wires):
                fresh = int(second not in used)
                add_turns(before[1 - fresh], wires[1 - fresh])
                _add_first_zz(written, gate.angle, wires[1 - fresh], wires[fresh], before[fresh])
            else:
                for gates, wire in zip(before, wires, strict=True):
                    add_turns(gates, wire)
                _add_zz(written, gate, wires, fixed_angle)
        elif used.intersection(wires):
            written.CX(first, second).CX(second, first).CX(first, second)
        else:
            continue
        used.update(wires)
    for qubit, gates in enumerate(turns):
        add_turns(gates, qubit)
    return written


def _add_zz(circuit: Circuit, gate: Gate, wires: tuple[int, ...], fixed_angle: bool) -> None:
    """pytket merges only CX gates into fewer, so a fixed-angle device's are written as those."""
    (first, second), half_turns = wires, gate.angle / math.pi
    if not fixed_angle:
        circuit.ZZPhase(half_turns, first, second)
    elif is_full(gate):
        turn = math.copysign(0.5, half_turns)
        circuit.H(second).CX(first, second).H(second).Rz(turn, first).Rz(turn, second)
        circuit.add_phase(turn / 2)
    else:
        circuit.CX(first, second).Rz(half_turns, second).CX(first, second)


def _add_first_zz(
    circuit: Circuit, angle: float, control: int, target: int, turns: Sequence[Gate]
) -> None:
    """The `turns` and a ZZPhase on a target that is |0⟩, with one CX in place of two.

    The control chooses between two states of the target. In the basis that bisects them they are
    (cos, sin) and (cos, −sin), which a CZ chooses between too.
    """
    state = np.array([1, 0j])
    for gate in turns:
        state = gate.matrix() @ state
    zero, one = rz(angle) @ state, rz(-angle) @ state
    lead = float(np.angle(np.vdot(zero, one)))
    middle = zero + np.exp(-1j * lead) * one
    middle /= np.linalg.norm(middle)
    across = np.array([-middle[1], middle[0]]).conj()
    cosine, sine = np.vdot(middle, zero).real, np.vdot(across, zero)
    basis = np.column_stack([middle, across * np.exp(1j * np.angle(sine))])
    phase, tilt, axis, turn = euler_angles(basis)
    circuit.Ry(2 * math.atan2(abs(sine), cosine) / math.pi, target)
    circuit.H(target).CX(control, target).H(target).PhasedX(tilt, axis, target).Rz(turn, target)
    circuit.Rz(lead / math.pi, control).add_phase(phase + lead / math.pi / 2)
