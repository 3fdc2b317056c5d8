"""The circuit A†·C·B·A of Rosenkranz et al. (Figs. 4 and 5), once for each factor.

The phases C act on the state that A has just made, so the two are loaded as one state. The qubits
are the data, then each factor's register and index qubits, and last a spare one if it pays.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np
from pytket.circuit import Circuit

from tnprep.devices.model import Device
from tnprep.methods.analytic.coordinate import Coordinate
from tnprep.methods.analytic.options import Loader
from tnprep.methods.analytic.register import Register, load_register, register_gates
from tnprep.methods.lcu.factors import Factor
from tnprep.methods.protocol import Goal
from tnprep.targets.grid import Grid

# A coefficient below this share of the largest is rounding noise, whose root would not be.
NOISE = 1e-15
REAL = 1e-13  # of the largest coefficient: an imaginary part below this is rounding noise


@dataclass(frozen=True)
class LoadedFactor:
    """The two register circuits, and the factor whose coefficients they really give."""

    factor: Factor
    load: Circuit
    unload: Circuit


def load_factor(factor: Factor, loader: Loader, goal: Goal, device: Device) -> LoadedFactor:
    """Loads c/√|c| and unloads √|c|. `goal` is for each of the two states."""
    if not factor.register_qubits:
        phase = float(np.angle(factor.coefficients.item())) / np.pi
        return LoadedFactor(factor, Circuit().add_phase(phase), Circuit())
    coefficients, phases = without_ramp(factor.coefficients)
    sizes = np.abs(coefficients)
    roots = np.sqrt(np.where(sizes > NOISE * sizes.max(), sizes, 0))
    signed = coefficients / np.where(roots, roots, np.inf)
    second = _load(roots, loader, goal, device)
    is_positive = np.allclose(signed, roots, rtol=NOISE, atol=0)
    first = second if is_positive else _load(signed, loader, goal, device)
    load = first.circuit.copy()
    load.add_phase(phases[0] / np.pi)
    for qubit in range(factor.register_qubits):
        load.U1((phases[len(phases) >> qubit + 1] - phases[0]) / np.pi, qubit)
    given = (first.amplitudes * np.exp(1j * phases) * second.amplitudes.conj()).reshape(sizes.shape)
    return LoadedFactor(replace(factor, coefficients=given), load, second.circuit.dagger())


def without_ramp(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Real coefficients and flat phases that single-qubit gates give, if such a pair exists.

    It does for a function that is symmetric about a point, and halves the cost of loading.
    """
    flat, phases = coefficients.reshape(-1), np.zeros(1)
    for qubit in range(len(flat).bit_length() - 1):
        zero, one = flat.reshape(2**qubit, 2, -1).swapaxes(0, 1)
        phases = np.add.outer(phases, [0, _line_angle(one * zero.conj())]).reshape(-1)
    phases += _line_angle(flat * np.exp(-1j * phases))
    turned = flat * np.exp(-1j * phases)
    if np.abs(turned.imag).max() > REAL * np.abs(flat).max():
        return coefficients, np.zeros(len(flat))
    return turned.real.reshape(coefficients.shape), phases


def _line_angle(values: np.ndarray) -> float:
    """The direction of the line through 0 that is nearest to the values, towards their sum."""
    angle = float(np.angle(np.sum(values**2))) / 2
    return angle + np.pi * bool((values.sum() * np.exp(-1j * angle)).real < 0)


def ancilla_count(factors: Sequence[Factor]) -> int:
    every = [powers for factor in factors for powers in factor.powers]
    spare = any(powers.needs_spare for powers in every)
    return sum(len(powers.weights) + powers.index_size for powers in every) + spare


def estimate_gates(factors: Sequence[Factor], loader: Loader) -> int:
    """The two-qubit gates, from above."""
    total = 0
    for factor in factors:
        total += sum(powers.two_qubit_gates() for powers in factor.powers)
        for is_complex in (False, np.iscomplexobj(without_ramp(factor.coefficients)[0])):
            total += register_gates(factor.register_qubits, loader, is_complex=is_complex)
    return total


def combination_circuit(loaded: Sequence[LoadedFactor], grid: Grid) -> Circuit:
    """Where every ancilla reads 0, the data qubits hold `accepted_state` of the factors."""
    circuit = Circuit(grid.total_qubits + ancilla_count([each.factor for each in loaded]))
    ancillas = count(grid.total_qubits)
    for qubit in range(grid.total_qubits):
        circuit.H(qubit)
    for each in loaded:
        factor = each.factor
        controls = [list(islice(ancillas, len(powers.weights))) for powers in factor.powers]
        register = [qubit for own in controls for qubit in own]
        if register:
            circuit.add_circuit(each.load, register)
        else:
            circuit.add_phase(each.load.phase)
        for variable, powers, own in zip(factor.variables, factor.powers, controls, strict=True):
            index = tuple(islice(ancillas, powers.index_size))
            spare = circuit.n_qubits - 1 if powers.needs_spare else None
            powers.add_selection(circuit, own, Coordinate(grid.data_qubits[variable], index), spare)
        if register:
            circuit.add_circuit(each.unload, register)
    return circuit


def _load(amplitudes: np.ndarray, loader: Loader, goal: Goal, device: Device) -> Register:
    """`exact` and `search` are used only where they beat the rotations."""
    register = load_register(amplitudes, loader, goal, device)
    if loader in ("rotations", "schmidt"):
        return register
    rivals = load_register(amplitudes, "rotations", goal, device), register
    return min(rivals, key=lambda each: device.lower(each.circuit).n_2qb_gates())
