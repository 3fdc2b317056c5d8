"""Uniformly controlled (multiplexed) rotations along a Gray code, and diagonal unitaries.

An angle that depends on control bits is a sum of Walsh functions, and each of them is one rotation
of the target while controlled flips have added the parity of some controls to it (Möttönen et al.).
Angles are radians, and the first control is the most significant bit of an index or a mask.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from tnprep.circuits.writer import Axis, CircuitWriter, GateWriter
from tnprep.series import walsh

if TYPE_CHECKING:
    from pytket.circuit import Circuit

Qubits = tuple[int, ...]  # most significant first
# A Walsh coefficient of fewer radians is the rounding noise of its transform.
NEGLIGIBLE_TERM = 1e-14


class Term(NamedTuple):
    """A rotation by `angle`, reversed where the controls in `mask` have odd parity."""

    axis: Axis
    mask: int
    angle: float


_Walk = Iterator[tuple[Term | None, int, int]]


@dataclass(frozen=True, eq=False)
class MultiplexedRotation:
    """A rotation of `target` about y or z, with one angle for each value of the controls.

    The flips are controlled Z or Y gates, whichever is not the axis. The flip at one end may be
    left out for a neighbour to absorb. Its control is controls[0].
    """

    axis: Axis
    target: int
    controls: Qubits
    angles: np.ndarray
    open_end: Literal["first", "last"] | None = None

    @property
    def is_open(self) -> bool:
        """Whether a flip is left out. None is if the angles do not depend on its control."""
        zero, one = self.angles.reshape(2, -1)
        return self.open_end is not None and bool(np.abs(zero - one).max() > NEGLIGIBLE_TERM)

    def write(self, writer: GateWriter) -> None:
        terms = gray_terms(self.axis, walsh_transform(self.angles))
        left_out = len(self.angles) // 2 if self.is_open else 0  # the mask of its control
        if self.open_end == "first":
            walk = _walk(terms[::-1], start=left_out)
        else:
            walk = _walk(terms, end=left_out)
        _write_walk(writer, walk, self.controls, self.target, "y" if self.axis == "z" else "z")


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
    write_terms(CircuitWriter(circuit), terms, controls, target, start)


def write_terms(
    writer: GateWriter, terms: Sequence[Term], controls: Sequence[int], target: int, start: int = 0
) -> None:
    """As `add_terms`, to any writer."""
    _write_walk(writer, _walk(terms, start), controls, target, "x")


def count_terms(terms: Sequence[Term]) -> int:
    """The two-qubit gates that `add_terms` writes."""
    return sum((flipped | coupled).bit_count() for _, flipped, coupled in _walk(terms))


def add_diagonal(circuit: Circuit, phases: np.ndarray, qubits: Sequence[int]) -> None:
    """Multiply the basis state x of k qubits by exp(i·phases[x]), in under 2^k gates."""
    add_walsh_phases(circuit, walsh_transform(phases), qubits)


def add_walsh_phases(circuit: Circuit, coefficients: np.ndarray, qubits: Sequence[int]) -> None:
    """As `add_diagonal`, from the Walsh coefficients of the phases."""
    CircuitWriter(circuit).add_phase(float(coefficients[0]))
    for last, terms in enumerate(diagonal_terms(coefficients)):
        add_terms(circuit, terms, qubits[:last], qubits[last])


def diagonal_terms(coefficients: np.ndarray) -> list[list[Term]]:
    """For each qubit, the rotations of the Walsh functions in which it is the last."""
    return [
        gray_terms("z", -2 * coefficients.reshape(2**last, 2, -1)[:, 1, 0])
        for last in range(len(coefficients).bit_length() - 1)
    ]


def _walk(terms: Sequence[Term], start: int = 0, end: int = 0) -> _Walk:
    """Each term, the controls to add before it, and at most one to couple to it directly.

    A control that the next term would take off again costs one coupling instead of two flips. The
    target holds the parity of the mask `start` at first, and of `end` after a last step of no term.
    """
    held = start
    for term, following in zip(terms, [*(term.mask for term in terms[1:]), end], strict=False):
        change = held ^ term.mask
        undone = change & (term.mask ^ following)
        coupled = undone & -undone
        yield term, change ^ coupled, coupled
        held = term.mask ^ coupled
    yield None, held ^ end, 0


def _write_walk(
    writer: GateWriter, walk: _Walk, controls: Sequence[int], target: int, flip: Axis
) -> None:
    for term, flipped, coupled in walk:
        for control in _members(flipped, controls):
            writer.controlled(control, target, flip)
        if term is None:
            return
        if coupled:
            writer.entangle((next(_members(coupled, controls)), target), "z", term.axis, term.angle)
        else:
            writer.rotate(target, term.axis, term.angle)


def _members(mask: int, controls: Sequence[int]) -> Iterator[int]:
    while mask:
        yield controls[len(controls) - mask.bit_length()]
        mask ^= 1 << (mask.bit_length() - 1)
