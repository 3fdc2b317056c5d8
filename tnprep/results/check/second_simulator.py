"""The second simulation, for `verify`: tensorcircuit-ng's statevector, or quimb's contraction.

This repeats the first check on purpose. The gates' matrices are tensorcircuit's, and the network,
the light cone and the post-selection are made again here. Only the orders of contraction are
shared, which cannot change a value.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from tnprep.circuits.native import NativeCircuit
from tnprep.devices.export import import_tensorcircuit, to_tensorcircuit
from tnprep.results.check.contraction import (
    NARROW_CONE,
    STATEVECTOR_QUBITS,
    TooCostlyError,
    choose_core,
    find_order,
    group_gates,
)

if TYPE_CHECKING:
    from quimb.tensor import Tensor

    from tnprep.networks.tree.comb import Comb

Gates = Sequence[tuple[tuple[int, ...], np.ndarray]]  # the qubits and the matrix of each
# A state's tensors in time order, each with its qubits. The open index of qubit k is "q{k}".
Ket = Sequence[tuple[tuple[int, ...], "Tensor"]]


def second_state(
    circuit: NativeCircuit, data: Sequence[int], postselect: Mapping[int, int], limit: float
) -> np.ndarray:
    """The flat, unnormalised state of few data qubits after post-selection."""
    qubits = range(circuit.qubit_count)
    if circuit.qubit_count > STATEVECTOR_QUBITS:
        ket = _ket(_gates(circuit), qubits, postselect)
        return _contract_ket(ket, [], [f"q{qubit}" for qubit in data], limit).ravel()
    state = _statevector(circuit).reshape([2] * circuit.qubit_count)
    accepted = state[tuple(postselect.get(qubit, slice(None)) for qubit in qubits)]
    return accepted.transpose([sorted(data).index(qubit) for qubit in data]).ravel()


def second_overlap(
    circuit: NativeCircuit,
    comb: Comb,
    data: Sequence[int],
    postselect: Mapping[int, int],
    limit: float,
) -> tuple[complex, float]:
    """⟨comb|accepted state⟩ for the comb at unit norm, and the accepted state's squared norm."""
    gates = _gates(circuit)
    weight = _acceptance(gates, circuit.qubit_count, postselect, limit) if postselect else 1.0
    if weight <= 0:
        return 0j, 0.0
    names = {f"k{place}": f"q{qubit}" for place, qubit in enumerate(data)}
    bra = [tensor.conj().squeeze().reindex(names) for tensor in comb.to_quimb()]
    ket = _ket(gates, range(circuit.qubit_count), postselect)
    return complex(_contract_ket(ket, bra, [], limit)) / comb.norm(), weight


def second_amplitudes(circuit: NativeCircuit, bits: np.ndarray, limit: float) -> np.ndarray:
    """The complex logarithms of the amplitudes at `bits` (points, qubits), by contraction.

    A wire takes a new index only at a gate that is not diagonal. Its first index is 0 and its last
    is the bit, so a diagonal gate at either end is a mere factor for each point.
    """
    gates = [(q, m, np.array_equal(m, np.diag(m.diagonal()))) for q, m in _gates(circuit)]
    turns = Counter(support[0] for support, _, is_diagonal in gates if not is_diagonal)
    passed, count = [0] * circuit.qubit_count, len(bits)
    factors: dict[tuple[tuple[int, int], ...], np.ndarray] = {}  # axes: points, then the wires
    for support, matrix, is_diagonal in gates:
        wires = [(qubit, passed[qubit]) for qubit in support]
        if is_diagonal:
            matrix = matrix.diagonal().reshape([2] * len(support))
        else:
            passed[support[0]] += 1
            wires.insert(0, (support[0], passed[support[0]]))
        ends = {(q, n): bits[:, q] * (n > 0) for q, n in wires if n in (0, turns[q])}
        free = tuple(sorted(wire for wire in wires if wire not in ends))
        tensor = matrix.transpose([*map(wires.index, [*ends, *free])])
        factors[free] = factors.get(free, 1) * (
            tensor[tuple(ends.values())] if ends else tensor[None]
        )
    with np.errstate(divide="ignore"):
        logs = np.log(factors.pop((), np.ones(count)) + 0j)
        logs[bits[:, [q for q in range(circuit.qubit_count) if not turns[q]]].any(axis=1)] = -np.inf
        return np.asarray(logs + (_contract_each(factors, limit / count) if factors else 0))


def _contract_each(factors: Mapping[tuple[Any, ...], np.ndarray], limit: float) -> np.ndarray:
    """The logarithm of a closed network for each entry of its tensors' first axis."""
    tree = find_order([dict.fromkeys(wires, 2) for wires in factors], [], limit)
    tensors, holders = list(factors.items()), Counter(w for wires in factors for w in wires)
    logs: Any = 0.0
    for step in tree.get_ssa_path() if len(tensors) > 1 else [(0,)]:
        wires = [wire for number in step for wire in tensors[number][0]]
        holders.subtract(wires)
        axes = {wire: axis for axis, wire in enumerate(dict.fromkeys(wires))}
        kept = tuple(wire for wire in axes if holders[wire])
        holders.update(kept)
        operands: list[Any] = []
        for own, array in map(tensors.__getitem__, step):
            operands += array, [..., *map(axes.get, own)]
        joined = np.einsum(*operands, [..., *map(axes.get, kept)])
        sizes = np.abs(joined).max(axis=tuple(range(1, joined.ndim)), keepdims=True).clip(1e-300)
        logs = logs + np.log(sizes.ravel())
        tensors.append((kept, joined / sizes))
        for number in step:
            tensors[number] = (), joined[:0].copy()
    return np.asarray(logs + np.log(tensors[-1][1] + 0j))


def _statevector(circuit: NativeCircuit) -> np.ndarray:
    """tensorcircuit multiplies the gates into small blocks and applies those in time order.

    Left to choose its own order, it can need far more memory than the state does.
    """
    blocks = group_gates(gate.qubits for gate in circuit.gates)
    # Here, unlike in a network, a wrong order would change the state.
    listed = [(q, n) for _, members in blocks for n in members for q in circuit.gates[n].qubits]
    in_time = sorted((q, n) for n, gate in enumerate(circuit.gates) for q in gate.qubits)
    if sorted(listed, key=lambda entry: entry[0]) != in_time:
        raise ValueError("Fusing the gates into blocks changed their order on a qubit.")
    with _double_precision() as tensorcircuit:
        whole = to_tensorcircuit(replace(circuit, gates=()))
        for qubits, members in blocks:
            gates = (circuit.gates[number] for number in members)
            local = (replace(g, qubits=tuple(map(qubits.index, g.qubits))) for g in gates)
            with tensorcircuit.runtime_contractor("plain"):
                block = to_tensorcircuit(NativeCircuit(len(qubits), tuple(local), 0.0)).matrix()
            whole.any(*qubits, unitary=block)
        with tensorcircuit.runtime_contractor("custom", optimizer=_in_order):
            return np.asarray(whole.state())


def _gates(circuit: NativeCircuit) -> Gates:
    """Each gate's tensor as tensorcircuit builds it."""
    with _double_precision():
        instructions = to_tensorcircuit(circuit).to_qir()
    return [
        (tuple(step["index"]), np.reshape(step["gate"].tensor, (2 ** len(step["index"]), -1)))
        for step in instructions
    ]


def _ket(gates: Gates, qubits: Collection[int], postselect: Mapping[int, int]) -> Ket:
    """One tensor per run of single-qubit gates, and one on two hyperindices per diagonal gate."""
    from quimb.tensor import Tensor

    ket: list[tuple[tuple[int, ...], Tensor]] = []
    runs = {qubit: np.array([1, 0j]) for qubit in qubits}
    entering: dict[int, list[str]] = {qubit: [] for qubit in qubits}

    def end_run(qubit: int, index: str) -> Tensor:
        tensor = Tensor(runs[qubit], [index, *entering[qubit]])
        runs[qubit], entering[qubit] = np.eye(2, dtype=complex), [index]
        return tensor

    for number, (support, matrix) in enumerate(gates):
        if len(support) == 1:
            runs[support[0]] = matrix @ runs[support[0]]
            continue
        if not np.array_equal(matrix, np.diag(matrix.diagonal())):
            raise ValueError(f"The check needs diagonal two-qubit gates, but got\n{matrix}")
        wires = {qubit: f"q{qubit} at {number}" for qubit in support}
        ket += [((qubit,), end_run(qubit, wire)) for qubit, wire in wires.items()]
        ket.append((support, Tensor(matrix.diagonal().reshape(2, 2), list(wires.values()))))
    for qubit in qubits:
        last = end_run(qubit, f"q{qubit}")
        bit = {f"q{qubit}": postselect[qubit]} if qubit in postselect else {}
        ket.append(((qubit,), last.isel(bit)))
    return ket


def _acceptance(gates: Gates, count: int, postselect: Mapping[int, int], limit: float) -> float:
    """The probability of the post-selected bits, from their past light cone."""
    reached, cone = set(postselect), []
    for support, matrix in reversed(gates):
        if not reached.isdisjoint(support):
            reached.update(support)
            cone.append((support, matrix))
    cone.reverse()
    traced = {f"q{qubit}" for qubit in range(count)}
    if len(reached) <= NARROW_CONE:
        (state,) = _with_core(_ket(cone, sorted(reached), postselect), reached, traced)
        return float(state.norm()) ** 2
    ket = [tensor for _, tensor in _ket(cone, range(count), postselect)]
    bra = [t.conj().reindex({i: f"{i}*" for i in t.inds if i not in traced}) for t in ket]
    return float(_contract([*ket, *bra], [], limit).real)


def _contract_ket(ket: Ket, bra: list[Tensor], output: list[str], limit: float) -> np.ndarray:
    core, trial_work = choose_core((support for support, _ in ket), limit)
    if trial_work:
        with suppress(TooCostlyError):
            return _contract([*(tensor for _, tensor in ket), *bra], output, trial_work)
    needed = {*output, *(index for tensor in bra for index in tensor.inds)}
    return _contract([*_with_core(ket, core, needed), *bra], output, limit)


def _with_core(ket: Ket, core: Collection[int], needed: set[str]) -> list[Tensor]:
    """The ket with all that touches the `core` as one tensor. The `needed` indices stay open."""
    from quimb.tensor import tensor_contract

    holders = Counter(index for _, tensor in ket for index in tensor.inds) + Counter(needed)

    def join(first: Tensor, second: Tensor) -> Tensor:
        holders.subtract(first.inds + second.inds)
        kept = [index for index in dict.fromkeys(first.inds + second.inds) if holders[index]]
        holders.update(kept)
        return tensor_contract(first, second, output_inds=kept, preserve_tensor=True)

    inside, supports, outside = [], [], []
    for number, (support, tensor) in enumerate(ket):
        if any(qubit in core for qubit in support):
            inside.append(tensor)
            # A gate that leaves the core keeps an index open, as a further qubit would.
            supports.append(tuple(qubit if qubit in core else ~number for qubit in support))
        else:
            outside.append(tensor)
    blocks = (reduce(join, (inside[n] for n in members)) for _, members in group_gates(supports))
    return [reduce(join, blocks), *outside] if inside else outside


def _contract(tensors: list[Tensor], output: list[str], limit: float) -> np.ndarray:
    from quimb.tensor import tensor_contract

    tree = find_order([dict(zip(t.inds, t.shape, strict=True)) for t in tensors], output, limit)
    found = tensor_contract(*tensors, output_inds=output, optimize=tree, preserve_tensor=True)
    return np.asarray(found.data)


def _in_order(inputs: Any, *_: Any, **__: Any) -> list[tuple[int, int]]:
    """The contraction path that takes the tensors as they were added."""
    return [(0, 1), *((0, last) for last in range(len(inputs) - 2, 0, -1))]


@contextmanager
def _double_precision() -> Iterator[Any]:
    tensorcircuit = import_tensorcircuit()
    with tensorcircuit.runtime_backend("numpy"), tensorcircuit.runtime_dtype("complex128"):
        yield tensorcircuit
