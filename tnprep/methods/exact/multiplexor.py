"""A rotation whose angle depends on other wires, written along a Gray code."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tnprep.engine.ansatz import Array
from tnprep.methods.exact.pieces import Writer, X, Z

Wires = tuple[int, ...]  # most significant first


@dataclass(frozen=True, eq=False)
class Multiplexor:
    """A rotation of `target` about Y or Z, with one angle for each value of the controls.

    An open one about Y saves a gate: it ends with an extra CZ between controls[0] and the target.
    """

    axis: Array
    target: int
    controls: Wires
    angles: Array
    is_open: bool = False

    def write(self, writer: Writer) -> None:
        terms = self.angles.reshape((2,) * len(self.controls))
        for _ in self.controls:  # the Walsh transform
            terms = np.stack([terms[0] + terms[1], terms[0] - terms[1]], axis=-1) / 2
        angles = terms.ravel().tolist()
        if len(self.controls) == 1 and not self.is_open:
            writer.rotate(self.target, self.axis, angles[0])
            writer.entangle((self.controls[0], self.target), Z, self.axis, angles[1])
            return
        flip = X if self.axis[2] else Z
        for index in range(len(angles)):
            if index:
                writer.controlled(self.controls[-(index & -index).bit_length()], self.target, flip)
            writer.rotate(self.target, self.axis, angles[index ^ index >> 1])
        if not self.is_open:
            writer.controlled(self.controls[0], self.target, flip)
