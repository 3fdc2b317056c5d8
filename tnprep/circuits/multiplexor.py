"""Rotations of one qubit whose angle depends on other qubits, and diagonal unitaries.

An angle that depends on control bits is a sum of Walsh functions, and each of them is one rotation
of the target while CX gates have added the parity of some controls to it (Möttönen et al.).
Angles are radians, and the first control is the most significant bit of an index or a mask.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from tnprep.series import walsh

if TYPE_CHECKING:
    from pytket.circuit import Circuit

Axis = Literal["y", "z"]
# A Walsh coefficient of fewer radians is the rounding noise of its transform.
NEGLIGIBLE_TERM = 1e-14


class Term(NamedTuple):
    """A rotation by `angle`, reversed where the controls in `mask` have odd parity."""

    axis: Axis
    mask: int
    angle: float


def walsh_transform(values: np.ndarray) -> np.ndarray:
    """The coefficients a of a flat table, with values[x] = Σ_j a[j] (−1)^popcount(j & x).

    >>> walsh_transform(np.array([3.0, 1.0])).tolist()
    [2.0, 1.0]
    """
    by_order = walsh.walsh_transform(np.asarray(values)) / len(values)
    # A mask is Paley's order with its bits reversed.
    return by_order.reshape((2,) * (len(values).bit_length() - 1)).T.reshape(-1)


def gray_terms(axis: Axis, coefficients: np.ndarray) -> list[Term]:
    """The terms that are not zero, in Gray-code order: neighbours then differ in few controls."""
    counter = np.arange(len(coefficients))
    masks = counter ^ (counter >> 1)
    masks = masks[np.abs(coefficients[masks]) > NEGLIGIBLE_TERM]
    return [Term(axis, mask, float(coefficients[mask])) for mask in masks.tolist()]


def add_multiplexor(
    circuit: Circuit, axis: Axis, angles: np.ndarray, controls: Sequence[int], target: int
) -> None:
    """Rotate the target by angles[x] where the k controls hold x, in at most 2^k gates."""
    add_terms(circuit, gray_terms(axis, walsh_transform(angles)), controls, target)


def add_terms(
    circuit: Circuit, terms: Sequence[Term], controls: Sequence[int], target: int, start: int = 0
) -> None:
    """The rotations in order. `start` is a mask whose parity counts as added to the target."""
    for term, flipped, coupled in _walk(terms, start):
        for control in _members(flipped, controls):
            circuit.CX(control, target)
        if term is None:
            return
        half_turns = term.angle / math.pi
        if not coupled:
            (circuit.Ry if term.axis == "y" else circuit.Rz)(half_turns, target)
            continue
        if term.axis == "y":
            circuit.Rx(0.5, target)
        circuit.ZZPhase(half_turns, next(_members(coupled, controls)), target)
        if term.axis == "y":
            circuit.Rx(-0.5, target)


def count_terms(terms: Sequence[Term]) -> int:
    """The two-qubit gates that `add_terms` writes."""
    return sum((flipped | coupled).bit_count() for _, flipped, coupled in _walk(terms, 0))


def add_diagonal(circuit: Circuit, phases: np.ndarray, qubits: Sequence[int]) -> None:
    """Multiply the basis state x of k qubits by exp(i·phases[x]), in under 2^k gates."""
    add_walsh_phases(circuit, walsh_transform(phases), qubits)


def add_walsh_phases(circuit: Circuit, coefficients: np.ndarray, qubits: Sequence[int]) -> None:
    """As `add_diagonal`, from the Walsh coefficients of the phases."""
    circuit.add_phase(float(coefficients[0]) / math.pi)
    for last, terms in enumerate(diagonal_terms(coefficients)):
        add_terms(circuit, terms, qubits[:last], qubits[last])


def diagonal_terms(coefficients: np.ndarray) -> list[list[Term]]:
    """For each qubit, the rotations of the Walsh functions in which it is the last."""
    return [
        gray_terms("z", -2 * coefficients.reshape(2**last, 2, -1)[:, 1, 0])
        for last in range(len(coefficients).bit_length() - 1)
    ]


def _walk(terms: Sequence[Term], held: int) -> Iterator[tuple[Term | None, int, int]]:
    """Each term, the controls to add before it, and at most one to couple to it by ZZPhase.

    A control that the next term would take off again costs one ZZPhase instead of two CX gates.
    The last step has no term, and restores the target.
    """
    for term, following in zip(terms, [*(term.mask for term in terms[1:]), 0], strict=False):
        change = held ^ term.mask
        undone = change & (term.mask ^ following)
        coupled = undone & -undone
        yield term, change ^ coupled, coupled
        held = term.mask ^ coupled
    yield None, held, 0


def _members(mask: int, controls: Sequence[int]) -> Iterator[int]:
    while mask:
        yield controls[len(controls) - mask.bit_length()]
        mask ^= 1 << (mask.bit_length() - 1)
