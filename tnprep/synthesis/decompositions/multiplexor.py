"""A rotation whose angle depends on other wires, written along a Gray code."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.synthesis.decompositions.pieces import Writer, Y, Z

Wires = tuple[int, ...]  # most significant first


@dataclass(frozen=True, eq=False)
class Multiplexor:
    """A rotation of `target` about Y or Z, with one angle for each value of the controls.

    Between its rotations the target is flipped by a controlled Z or Y, whichever is not the axis.
    The flip at one end may be left out for a neighbour to absorb. Its control is controls[0].
    """

    axis: Array
    target: int
    controls: Wires
    angles: Array
    open_end: Literal["first", "last"] | None = None

    def write(self, writer: Writer) -> None:
        terms = self.angles.reshape((2,) * len(self.controls))
        for _ in self.controls:  # the Walsh transform
            terms = np.stack([terms[0] + terms[1], terms[0] - terms[1]], axis=-1) / 2
        angles = terms.ravel().tolist()
        if len(self.controls) == 1 and self.open_end is None:
            writer.rotate(self.target, self.axis, angles[0])
            writer.entangle((self.controls[0], self.target), Z, self.axis, angles[1])
            return
        flip = Y if self.axis[2] else Z
        codes = [index ^ index >> 1 for index in range(len(angles))]
        if self.open_end == "first":
            codes.reverse()
        writer.rotate(self.target, self.axis, angles[codes[0]])
        for before, code in pairwise(codes):
            writer.controlled(self.controls[-(before ^ code).bit_length()], self.target, flip)
            writer.rotate(self.target, self.axis, angles[code])
        if self.open_end is None:
            writer.controlled(self.controls[0], self.target, flip)
