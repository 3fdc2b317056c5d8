"""What a training run carries along: its goal, clock, count of work and journal."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from tnprep.clock import Clock
from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.optimise.dense import Fit
from tnprep.methods.layered.checkpoint import Checkpoint, Journal, Stage
from tnprep.methods.layered.options import LayeredOptions
from tnprep.methods.layered.price import Price
from tnprep.methods.protocol import Goal, Problem, ProgressCallback
from tnprep.objective import USUAL_HARMFUL_ERRORS, Figures
from tnprep.progress import Progress

# Work is counted, not timed, so that a seed repeats its result. The unit is about a nanosecond.
WORK_LIMIT = {"quick": 6e9, "normal": 1.5e11, "thorough": 1.2e12}
PATH_SHARE = 0.5  # of a time cap, after which the rest of a path is skipped
# A checkpoint that records no price of noise counted five harmful errors per gate.
UNRECORDED_PRICE = 5 / (2 * USUAL_HARMFUL_ERRORS)
ROUNDING = 1e-14  # training cannot tell an infidelity below this from none


@dataclass
class Run:
    """`latest` is the circuit in training, to be rescued if the run is cut short."""

    goal: Goal
    clock: Clock
    journal: Journal
    progress: ProgressCallback
    work: float = 0.0
    latest: Ansatz | None = None
    notices: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.objective, self.work_limit = self.goal.objective, WORK_LIMIT[self.goal.effort]
        price = self.objective.price
        prices = np.array([price.per_gate, price.per_radian])  # the two that checkpoints hold
        if first := self.journal.first_stage:  # at another price, its stages would prune otherwise
            prices = first.get("price", UNRECORDED_PRICE * prices)
        self._prices = {"price": prices}
        self._price = Price(*prices.tolist(), per_wait=price.per_wait)
        self.price = self._price if self.objective.noise else None

    def figures(self, fit: Fit) -> Figures:
        """The circuit as the objective should see it."""
        error = fit.error if fit.error > min(ROUNDING, self.objective.tolerance or 1) else 0.0
        waits = fit.ansatz.qubit_count * fit.depth
        penalty = self._price.penalty(error, fit.ansatz.lowered_angles, waits)
        return Figures(fit.gate_count, error, penalty, fit.depth)

    def is_enough(self, fit: Fit) -> bool:
        return self.objective.is_enough(self.figures(fit).error)

    def strengths(self, steps: int, layers: int, most_work: float = math.inf) -> Iterator[float]:
        """The steps along the path, between 0 at its start and 1 at the target.

        The rest are skipped if time is short, unless a checkpoint lets the run go on later.
        """
        for step in range(1, steps):
            is_late = self.clock.elapsed > PATH_SHARE * self.clock.seconds
            if (is_late and not self.journal.is_kept) or self.work > most_work:
                return
            self.progress(Progress(f"following the path with {layers} layers", step / steps))
            yield step / steps

    def rng(self) -> np.random.Generator:
        """Random numbers that depend only on the seed and on how many stages are done."""
        return np.random.default_rng([self.goal.seed, self.journal.position])

    def stage(self, compute: Callable[[], Stage]) -> Stage:
        """The journal's next stage. The work that `compute` adds is recorded with it."""
        stage = self.journal.stage(lambda: compute() | {"work": np.array(self.work)} | self._prices)
        self.work = float(stage["work"])
        return stage


def fit_of(ansatz: Ansatz, stage: Stage) -> Fit:
    """The circuit with the stage's "parameters", and its "error"."""
    return Fit(ansatz.with_parameters(stage["parameters"]), float(stage["error"]))


def open_run(
    method: str, problem: Problem, goal: Goal, options: LayeredOptions, progress: ProgressCallback
) -> Run:
    """A new run, or the one in the options' checkpoint. Only the time cap may differ from it."""
    clock, checkpoint = Clock(goal.seconds), None
    if options.checkpoint is not None:
        settings = {  # the goal as it was asked, in the form that stored files have
            "method": method,
            "qubits": problem.target.grid.qubits,
            **options.model_dump(exclude={"checkpoint"}),
            # Rounded, because the network's error has been taken off it.
            "infidelity": goal.infidelity and float(f"{goal.infidelity:.3g}"),
            "max_two_qubit_gates": goal.max_two_qubit_gates,
            "noise": goal.noise and goal.noise.to_data(),
            "effort": goal.effort,
            "seed": goal.seed,
        }
        checkpoint = Checkpoint(options.checkpoint, settings, problem)
    return Run(goal, clock, Journal(checkpoint), progress)
