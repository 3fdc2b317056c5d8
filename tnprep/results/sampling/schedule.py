"""An order of the gates that keeps few qubits in the statevector at once.

A turn is a PhasedX, the only gate that is not diagonal. A qubit is a plain 0 before its first turn.
After its last turn only diagonal gates touch it, so it can be measured there and is a plain bit
again. Diagonal gates commute, so the turns may be taken in any order that respects their light
cones. Nothing here is approximate.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tnprep.results.sampling.program import NONE, Program

# A step is (kind, gate, place, other). A place is a bit of the statevector's index.
GROW = 0  # a qubit in |0⟩ joins at the top place
TURN = 1
COUPLE = 2  # a ZZPhase on the places `place` and `other`
PHASE = 3  # an Rz, or a ZZPhase whose partner `other` is a plain bit
MEASURE = 4  # `other` is the qubit; the places above it move down

# Greedy orders that are tried, each from another first qubit, unless one is already this cheap.
ATTEMPTS = 24
CHEAP_WORK_A_STEP = 64
# The steps of all attempts together stay below this, which is about a second.
PLANNING_STEPS = 200_000
MAX_EXPONENT = 200  # keeps the work of a hopeless schedule finite


@dataclass(frozen=True, eq=False)
class Schedule:
    """Steps, and for each the qubits that are held and the qubits measured before it."""

    steps: np.ndarray  # (steps, 4): kind, gate, place, other
    held: np.ndarray
    measured: np.ndarray

    @property
    def width(self) -> int:
        return int(self.held.max(initial=0))

    def work(self, shots: int) -> float:
        """At most this many amplitudes are updated for shots that share their errors."""
        branches = np.minimum(2.0 ** np.minimum(self.measured, MAX_EXPONENT), shots)
        return float(branches @ 2.0 ** np.minimum(self.held, MAX_EXPONENT))


@dataclass(frozen=True)
class _Turns:
    """For each turn: the diagonal gates since the one before it, and the turns that they need."""

    diagonals: dict[int, list[tuple[int, int]]]  # (gate, partner); NONE for a partner that is 0
    needs: dict[int, list[int]]
    last: dict[int, int]  # the last turn of each qubit that has one
    cones: dict[int, int]  # the qubits in each turn's past light cone, as a bit mask


def find_schedule(program: Program) -> Schedule:
    """The cheapest of a few greedy schedules. The same program always gets the same one."""
    turns = _find_turns(program)
    count, qubits = program.qubit_count, sorted(turns.last)
    cones = np.zeros((count, count), bool)
    for qubit, turn in turns.last.items():
        mask = np.frombuffer(turns.cones[turn].to_bytes(count // 8 + 1, "little"), np.uint8)
        cones[:, qubit] = np.unpackbits(mask, count=count, bitorder="little")
    best = _schedule(program, turns, qubits)
    by_cone = sorted(qubits, key=cones.sum(axis=0).__getitem__)
    attempts = min(ATTEMPTS, max(2, PLANNING_STEPS // (len(best.steps) + 1)))
    spread = qubits[:: max(len(qubits) // attempts, 1)]
    for first in list(dict.fromkeys([*by_cone[:1], *qubits[-1:], *spread]))[:attempts]:
        if best.work(1) <= CHEAP_WORK_A_STEP * len(best.steps):
            break
        rival = _schedule(program, turns, _greedy_order(cones, first))
        best = min(best, rival, key=lambda schedule: schedule.work(1))
    return best


def _find_turns(program: Program) -> _Turns:
    turns = _Turns({}, {}, {}, {})
    waiting: dict[int, list[tuple[int, int]]] = {}
    needed: dict[int, list[int]] = {}
    rows = zip(program.qubits.tolist(), program.controls.tolist(), strict=True)
    for gate, ((qubit, partner), control) in enumerate(rows):
        if program.is_turn[gate]:
            earlier = [turns.last[qubit]] if qubit in turns.last else []
            turns.diagonals[gate] = waiting.pop(qubit, [])
            turns.needs[gate] = earlier + needed.pop(qubit, [])
            turns.cones[gate] = 1 << qubit
            for need in turns.needs[gate]:
                turns.cones[gate] |= turns.cones[need]
            turns.last[qubit] = gate
            continue
        for own, other in (qubit, max(partner, control)), (partner, qubit):
            if own in turns.last:  # on a plain 0, the gate is only a phase of its partner's
                coupled = partner != NONE and other in turns.last
                waiting.setdefault(own, []).append((gate, other if coupled else NONE))
                if other in turns.last:
                    needed.setdefault(own, []).append(turns.last[other])
    return turns


def _greedy_order(cones: np.ndarray, first: int) -> list[int]:
    """Next comes the qubit whose light cone adds the fewest new qubits.

    `cones[k, q]` says whether qubit k lies in the light cone of qubit q.
    """
    sizes = cones.sum(axis=0)
    new, unseen, left = sizes.copy(), np.ones(len(cones), bool), sizes > 0
    order = [first]
    for _ in range(left.sum() - 1):
        joining = cones[:, order[-1]] & unseen
        new -= cones[joining].sum(axis=0)
        unseen[joining] = left[order[-1]] = False
        # In a tie, a qubit that is already held goes first, since measuring it frees a place.
        rank = 2 * new + unseen + sizes / (len(cones) + 1)
        order.append(int(np.argmin(np.where(left, rank, np.inf))))
    return order


def _schedule(program: Program, turns: _Turns, order: list[int]) -> Schedule:
    qubits = program.qubits.tolist()
    rows: list[tuple[int, ...]] = []
    live: list[int] = []  # the qubit at each place
    done: set[int] = set()
    measured = 0

    def add(kind: int, gate: int, qubit: int, other: int) -> None:
        rows.append((kind, gate, live.index(qubit), other, len(live), measured))

    pending = [turns.last[qubit] for qubit in reversed(order)]
    while pending:
        turn = pending[-1]
        if missing := [need for need in turns.needs[turn] if need not in done]:
            pending.extend(reversed(missing))
            continue
        if pending.pop() in done:
            continue
        qubit = qubits[turn][0]
        if qubit not in live:
            live.append(qubit)
            add(GROW, turn, qubit, NONE)
        for gate, partner in turns.diagonals[turn]:
            if gate not in done and partner in live:
                add(COUPLE, gate, qubit, live.index(partner))
            elif gate not in done:
                add(PHASE, gate, qubit, partner)
        add(TURN, turn, qubit, NONE)
        done.update([turn], (gate for gate, _ in turns.diagonals[turn]))
        if turn == turns.last[qubit]:
            add(MEASURE, turn, qubit, qubit)
            live.remove(qubit)
            measured += 1
    *columns, held, measured_before = np.array(rows, np.int64).reshape(-1, 6).T
    return Schedule(np.column_stack(columns), held, measured_before)
