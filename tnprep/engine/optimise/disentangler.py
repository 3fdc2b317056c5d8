"""A disentangler: a circuit whose inverse returns a block's fresh wires to |0⟩.

The error is the weight left outside |0⟩. What the gates do to the other wires is free, because the
next tensor makes up for it: this is the gauge freedom, and it halves the gates or better.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.model import GENERATORS
from tnprep.engine.optimise.dense import CompiledProblem
from tnprep.engine.optimise.marquardt import Schedule
from tnprep.engine.statevector.leakage import Disentangling


@dataclass(frozen=True, eq=False)
class SubspaceProblem(CompiledProblem):
    """Span the columns of `target` (2^wires, columns), with the first `fresh` wires from |0⟩.

    There are two or more wires. No circuit has an error below `floor`.
    """

    target: Array
    fresh: int
    floor: float = 0.0

    least_damping = 1e-10  # of the scores, for a target of unit norm

    def compiled(self, like: Ansatz) -> Disentangling:
        generators = GENERATORS[like.is_complex]
        return Disentangling(self._columns, self.fresh, like.qubit_count, like.bases, generators)

    def schedule(self, iterations: int, tolerance: float, bar: float = np.inf) -> Schedule:
        return Schedule(iterations, float(tolerance), float(bar), self.floor)

    @cached_property
    def _columns(self) -> Array:
        return np.array(self.target.T, order="C")
