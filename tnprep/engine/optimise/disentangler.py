"""A disentangler: a circuit whose inverse returns a block's fresh wires to |0⟩.

The error is the weight left outside |0⟩. What the gates do to the other wires is free, because the
next tensor makes up for it: this is the gauge freedom, and it halves the gates or better.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.optimise.dense import Fit
from tnprep.engine.optimise.gate_scoring import NO_GENERATORS, NO_SLOTS, GaussNewton
from tnprep.engine.optimise.marquardt import Schedule, compiled_marquardt
from tnprep.engine.statevector.leakage import Leakage
from tnprep.engine.statevector.steps import plan_steps


@dataclass(frozen=True, eq=False)
class SubspaceProblem:
    """Span the columns of `target` (2^wires, columns), with the first `fresh` wires from |0⟩.

    There are two or more wires. No circuit has an error below `floor`.
    """

    target: Array
    fresh: int
    floor: float = 0.0

    least_damping = 1e-10  # of the scores, for a target of unit norm

    def fit(self, ansatz: Ansatz, *, iterations: int, tolerance: float) -> Fit:
        """The fitted circuit; `Schedule` explains the options."""
        problem = self._least_squares(ansatz, NO_SLOTS, NO_GENERATORS)
        schedule = Schedule(iterations, tolerance, floor=self.floor)
        x, error, _ = compiled_marquardt(problem, ansatz.parameters, schedule)
        return Fit(ansatz.with_parameters(x), error)

    def model(
        self, ansatz: Ansatz, slots: Array = NO_SLOTS, generators: Array = NO_GENERATORS
    ) -> GaussNewton:
        problem, x = self._least_squares(ansatz, slots, generators), ansatz.parameters
        problem.cost_at(x)
        metric, slope, derivatives = problem.model_at(x)
        residual, shape = problem.residual.view(float).ravel(), (len(slots), len(generators))
        old, new = derivatives[: len(x)], derivatives[len(x) :]
        crossings = (new @ old.T).reshape(*shape, len(x))
        new = new.reshape(*shape, len(residual))
        return GaussNewton(metric, slope, crossings, new @ new.transpose(0, 2, 1), new @ residual)

    def _least_squares(self, ansatz: Ansatz, slots: Array, generators: Array) -> Leakage:
        (rows, columns), wires, dtype = self.target.shape, ansatz.qubit_count, self.target.dtype
        steps, strides = plan_steps(ansatz.pairs, wires, wires, 1, ansatz.is_complex, False)
        steps = np.concatenate([steps[: self.fresh], steps[wires:]])  # other rotations are gauge
        if len(slots):
            slots = np.column_stack([slots[:, 0] + self.fresh - 1, strides[slots[:, 1:]]])
        states, kept = np.empty((len(steps) + 2, columns, rows), dtype), rows >> self.fresh
        states[len(steps)] = self.target.T
        return Leakage(
            steps=steps,
            bases=ansatz.bases,
            kept=kept,
            slots=np.ascontiguousarray(slots),
            generators=generators.astype(dtype),
            states=states,
            residual=np.empty((columns, rows - kept), dtype),
        )
