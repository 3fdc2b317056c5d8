"""Mid-circuit measurement with feed-forward: each qubit is measured as early as it can be.

Once only diagonal gates remain on a qubit, measuring it changes no outcome, and its two-qubit
gates become Rz gates under classical control. A final QFT so becomes the semiclassical one of
Griffiths and Niu, which has no two-qubit gates.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.native import Gate, NativeCircuit

BIT_FLIP_TOLERANCE = 1e-10


def measured_form(circuit: NativeCircuit, mirrors: Collection[int] = ()) -> Circuit:
    """Native gates and measurements, with the outcomes of the circuit. Bit k is that of qubit k.

    `mirrors` are ancillas that the circuit disentangles by CX gates and returns to |0⟩, as the
    Fourier loader does. Each is measured instead, and its outcome controls X gates.
    """
    gates, flips = _without_disentangling(list(circuit.gates), mirrors)
    last = {gate.qubits[0]: k for k, gate in enumerate(gates) if not gate.is_diagonal}
    result = Circuit(circuit.qubit_count, circuit.qubit_count)
    for qubit in sorted(set(range(circuit.qubit_count)) - last.keys()):
        result.Measure(qubit, qubit)
    for number, gate in enumerate(gates):
        live = [qubit for qubit in gate.qubits if last.get(qubit, -1) >= number]
        if len(live) == len(gate.qubits):
            gate.add_to(result)
            if last[live[0]] == number:
                result.Measure(live[0], live[0])
        elif live:
            (bit,) = set(gate.qubits) - set(live)
            half_turns = gate.angle / math.pi
            result.Rz(half_turns, live[0])
            result.Rz(-2 * half_turns, live[0], condition_bits=[bit], condition_value=1)
    flips += [(mirror, mirror, 1) for mirror in mirrors]
    for qubit, mirror, value in flips:
        result.PhasedX(1, 0, qubit, condition_bits=[mirror], condition_value=value)
    for qubit in dict.fromkeys(qubit for qubit, _, _ in flips):
        result.Measure(qubit, qubit)
    return result


def _without_disentangling(
    gates: Sequence[Gate], mirrors: Collection[int]
) -> tuple[list[Gate], list[tuple[int, int, int]]]:
    """The other gates, and each flip as (qubit, mirror, the mirror's bit that causes it)."""
    wires: dict[int, list[int]] = {}
    for number, gate in enumerate(gates):
        for qubit in gate.qubits:
            wires.setdefault(qubit, []).append(number)
    dropped: set[int] = set()
    for mirror in mirrors:
        wire = wires.get(mirror, [])
        while wire and not gates[wire[-1]].is_two_qubit:
            dropped.add(wire.pop())
    flips = []
    for qubit in sorted(wires.keys() - set(mirrors)):
        wire = wires[qubit]
        joints = [-1, *(place for place, k in enumerate(wire) if gates[k].is_two_qubit)]
        if len(joints) < 2:
            continue
        joint = wire[joints[-1]]
        (partner,) = set(gates[joint].qubits) - {qubit}
        if partner not in mirrors or any(
            k > joint and not gates[k].is_diagonal for k in wires[partner]
        ):
            continue
        tail = wire[joints[-2] + 1 :]
        flipped = [_flips([gates[k] for k in tail], bit) for bit in (0, 1)]
        if None not in flipped:
            dropped.update(tail)
            flips += [(qubit, partner, bit) for bit in (0, 1) if flipped[bit]]
    return [gate for number, gate in enumerate(gates) if number not in dropped], flips


def _flips(tail: Sequence[Gate], partner_bit: int) -> bool | None:
    """Whether the gates flip their qubit's bit or keep it, or None if they do neither."""
    product = np.eye(2)
    for gate in tail:
        block = slice(2 * partner_bit, 2 * partner_bit + 2) if gate.is_two_qubit else slice(2)
        product = gate.matrix()[block, block] @ product
    kept, moved = np.abs(product[0])
    return None if min(kept, moved) > BIT_FLIP_TOLERANCE else bool(moved > kept)
