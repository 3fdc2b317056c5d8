"""What a training run carries along: its goal, clock, count of work and journal."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.methods.layered.checkpoint import Checkpoint, Journal, Stage
from tnprep.methods.layered.options import LayeredOptions
from tnprep.methods.protocol import Goal, Problem, ProgressCallback

# Work is counted, not timed, so that a seed repeats its result. The unit is about a nanosecond.
WORK_LIMIT = {"quick": 6e9, "normal": 1.5e11, "thorough": 1.2e12}
PATH_SHARE = 0.5  # of a time cap, after which the rest of a path is skipped
EXACT = 1e-14  # an infidelity below this is worth no further work


class OutOfTimeError(Exception):
    """The time cap has passed."""


@dataclass
class Run:
    """`latest` is the circuit in training, to be rescued if the run is cut short."""

    goal: Goal
    journal: Journal
    progress: ProgressCallback
    started: float
    work: float = 0.0
    latest: Ansatz | None = None

    @property
    def work_limit(self) -> float:
        return WORK_LIMIT[self.goal.effort]

    @property
    def is_hurried(self) -> bool:
        """Whether to go straight to the target. A run with a checkpoint can go on later instead."""
        return not self.journal.is_kept and self._share_of_time() > PATH_SHARE

    def is_enough(self, error: float) -> bool:
        return error <= (self.goal.infidelity or EXACT)

    def check_time(self) -> None:
        if self._share_of_time() > 1:
            raise OutOfTimeError

    def rng(self) -> np.random.Generator:
        """Random numbers that depend only on the seed and on how many stages are done."""
        return np.random.default_rng([self.goal.seed, self.journal.position])

    def stage(self, compute: Callable[[], Stage]) -> Stage:
        """The journal's next stage. The work that `compute` adds is recorded with it."""
        stage = self.journal.stage(lambda: {**compute(), "work": np.array(self.work)})
        self.work = float(stage["work"])
        return stage

    def _share_of_time(self) -> float:
        return (time.monotonic() - self.started) / (self.goal.seconds or math.inf)


def open_run(
    method: str, problem: Problem, goal: Goal, options: LayeredOptions, progress: ProgressCallback
) -> Run:
    """A new run, or the one in the options' checkpoint. Only the time cap may differ from it."""
    started, checkpoint = time.monotonic(), None
    if options.checkpoint is not None:
        settings = {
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
        checkpoint = Checkpoint(options.checkpoint, settings, problem.network)
    return Run(goal, Journal(checkpoint), progress, started)
