"""The circuit that loads a series' coefficients into their register."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.native import read_native
from tnprep.circuits.rotations import load_by_rotations, rotation_gates
from tnprep.circuits.schmidt import load_by_schmidt, schmidt_gates
from tnprep.devices.model import Device
from tnprep.methods.analytic.options import Loader
from tnprep.methods.protocol import Goal, Problem
from tnprep.methods.registry import load_method, load_options
from tnprep.networks.build import build_network
from tnprep.targets.arrays import array_target

NETWORK_SHARE = 1e-6  # of the register's error, for the network that stands for it
EXACT = 1e-14  # the error asked of `exact` and `search` where the goal leaves them none


@dataclass(frozen=True)
class Register:
    """A circuit, and the flat unit-norm state that it takes |0…0⟩ to, phase included."""

    circuit: Circuit
    amplitudes: np.ndarray


def load_register(amplitudes: np.ndarray, loader: Loader, goal: Goal, device: Device) -> Register:
    """Load an array with one axis per variable, each of a length that is a power of two.

    Qubit 0 is the most significant. "rotations" and "schmidt" are exact. "exact" and "search" aim
    at `goal`, which is for the register alone; their state has a positive overlap with the array.
    """
    state = np.asarray(amplitudes) / np.linalg.norm(amplitudes)
    if loader == "rotations" or state.size <= 2:
        return Register(load_by_rotations(state), state.reshape(-1))
    if loader == "schmidt":
        return Register(load_by_schmidt(state), state.reshape(-1))
    circuit = device.lower(_by_method(state.squeeze(), loader, goal))
    loaded = _simulate(circuit)
    phase = np.angle(np.vdot(state, loaded))
    return Register(circuit.add_phase(-phase / np.pi), loaded * np.exp(-1j * phase))


def register_gates(qubit_count: int, loader: Loader, *, is_complex: bool) -> int:
    """An estimate of the register's two-qubit gates, from above for the two exact loaders."""
    if loader == "schmidt":
        return schmidt_gates(qubit_count)
    return rotation_gates(qubit_count, is_complex=is_complex)


def _by_method(state: np.ndarray, method: str, goal: Goal) -> Circuit:
    if goal.is_open:
        goal = replace(goal, infidelity=EXACT)
    target, tolerance = array_target(state, None), goal.objective.tolerance
    network = build_network(target, tolerance=NETWORK_SHARE * (tolerance or EXACT), seed=goal.seed)
    if tolerance:  # angles add
        goal = replace(goal, infidelity=tolerance * (1 - 3 * NETWORK_SHARE**0.5))
    build, options = load_method(method), load_options(method)()
    # For any pair: the register is routed later, with the rest of the circuit.
    proposal = build(Problem(target, network), goal, options, lambda update: None)
    if proposal.stop_reason == "interrupted":
        raise KeyboardInterrupt
    order = [qubit for variable in proposal.data_qubits for qubit in variable]
    return Circuit(len(order)).add_circuit(proposal.circuit, np.argsort(order).tolist())


def _simulate(lowered: Circuit) -> np.ndarray:
    """The statevector. pytket's own stops at 11 qubits, and the check's must stay independent."""
    native = read_native(lowered.to_dict())
    state = np.zeros((2,) * native.qubit_count, complex)
    state.flat[0] = np.exp(1j * native.phase)
    for gate in native.gates:
        front = range(len(gate.qubits))
        moved = np.moveaxis(state, gate.qubits, front)
        moved = (gate.matrix() @ moved.reshape(2 ** len(front), -1)).reshape(state.shape)
        state = np.moveaxis(moved, front, gate.qubits)
    return state.reshape(-1)
