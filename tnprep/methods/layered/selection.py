"""From a goal to a number of layers, and from the circuits tried to the proposal."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, Protocol

from threadpoolctl import threadpool_limits

from tnprep.clock import OutOfTime
from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.circuits.translation import to_pytket
from tnprep.engine.contraction.tape import TooWideError
from tnprep.engine.optimise.dense import Fit
from tnprep.errors import InputError
from tnprep.methods.layered.layers import Layers
from tnprep.methods.layered.options import LayeredOptions
from tnprep.methods.layered.price import Price, pruned_for_noise, pruned_to_budget
from tnprep.methods.layered.run import ROUNDING, Run
from tnprep.methods.protocol import Progress, Proposal, StopReason
from tnprep.noise.model import NoiseModel
from tnprep.objective import Figures, Front

MOST_LAYERS = {"quick": 6, "normal": 12, "thorough": 24}
STARTS = {"quick": 1, "normal": 3, "thorough": 8}  # for each number of layers
RESTART_SHARE = 0.02  # of the work limit: starts that took more together are not repeated
HOPELESS = 10.0  # another start is not tried for a goal that is this many times out of reach
PATIENCE = 3  # layers in a row that gain nothing; under noise or beyond a budget, one is enough


class Trainer(Protocol):
    """Fits circuits to one target. Every error is the infidelity without noise."""

    def product(self) -> Fit:
        """The nearest product state. It is asked for first."""

    def train(self, count: int, offer: Callable[[Fit], None]) -> Fit:
        """`count` layers, from a fresh start. Each improvement on the way is offered."""

    def refit(self, fit: Fit, price: Price | None) -> Fit:
        """More training at the target. The error of `fit` is only a rough guide."""

    def polish(self, fit: Fit, model: NoiseModel) -> Fit:
        """A circuit with the same gates that is no worse under the model."""

    def measure(self, ansatz: Ansatz) -> Fit:
        """The circuit with its error, whatever the time cap says."""


class Trained(NamedTuple):
    """A circuit, the number of layers that it came from, and its rank under the objective."""

    layers: int
    fit: Fit
    rank: tuple[float, float]


class Selection:
    """Adds layers until the goal is served, and keeps every circuit with its number of layers."""

    def __init__(self, trainer: Trainer, layers: Layers, run: Run, asked: int | None) -> None:
        self._trainer, self._run, self._asked = trainer, run, asked
        self._has_blocks, self._objective = len(layers.edges) > 0, run.objective
        self._count = 0
        self._tried = [self._entry(Fit(layers.uniform(), 1.0))]
        self.front = Front[Figures]()  # of the errors without noise

    @property
    def best(self) -> Trained:
        return min(self._tried, key=lambda entry: entry.rank)

    def keep(self, fit: Fit) -> None:
        self._tried.append(self._entry(fit))
        self.front.offer(Figures(fit.gate_count, fit.error))

    def offer(self, fit: Fit) -> None:
        self.keep(fit)
        best = self.best.fit
        self._run.progress(Progress("training", None, best.gate_count, best.error))

    def choose(self) -> StopReason:
        product = self._trainer.product()
        self.offer(product)
        reason: StopReason = "finished"
        has_room = self._has_blocks and self._objective.budget and self._asked != 0
        if has_room and product.error > ROUNDING:
            reason = (
                self._add_layers() if self._asked is None else self._build_as_asked(self._asked)
            )
        self._count, best, _ = self.best
        if (noise := self._objective.noise) and best.gate_count:
            self._run.progress(Progress("training under noise", None, best.gate_count, best.error))
            # The price is only an estimate of the noise, so it must not overrule the polish.
            self._tried = [self._entry(self._trainer.polish(best, noise))]
        if self._objective.accepts(best):
            return "finished"
        return "stalled" if reason == "finished" else reason

    def _entry(self, fit: Fit) -> Trained:
        return Trained(self._count, fit, self._objective.rank(self._run.figures(fit)))

    def _build_as_asked(self, count: int) -> StopReason:
        try:
            self._try_layers(count)
        except TooWideError:
            raise InputError(
                f"A circuit of {count} layers is too entangled to train on this target. "
                "Use fewer layers, or leave layers out."
            ) from None
        self._tried = [entry for entry in self._tried if entry.layers == count]
        return "finished"

    def _add_layers(self) -> StopReason:
        idle = 0
        for count in range(1, MOST_LAYERS[self._run.goal.effort] + 1):
            if self._run.is_enough(self.best.fit) and (count == 1 or not self._run.price):
                return "finished"
            if self._run.work > self._run.work_limit:
                break
            try:
                filled_budget = self._try_layers(count)
            except TooWideError:
                break
            idle = 0 if self.best.layers == count else idle + 1
            if idle >= (1 if self._run.price or filled_budget else PATIENCE):
                return "finished"
        return "work_limit"

    def _try_layers(self, count: int) -> bool:
        """Trains and prunes this many layers. Returns whether they fill the budget."""
        run, trainer, self._count = self._run, self._trainer, count
        limit, fits = run.work + RESTART_SHARE * run.work_limit, []
        for _ in range(STARTS[run.goal.effort]):
            fits.append(fit := trainer.train(count, self.offer))
            is_within_reach = self._objective.accepts(Figures(0, fit.error / HOPELESS))
            if run.is_enough(fit) or run.work > limit or not (self._asked or is_within_reach):
                break
        fit = trained = min(fits, key=lambda candidate: candidate.error)
        if run.price:
            for fit in pruned_for_noise(trained, run.price, trainer.refit):
                self.offer(fit)
        if fit.gate_count > (budget := self._objective.budget):
            self.offer(pruned_to_budget(fit, budget, run.price, trainer.refit))
        return fit.gate_count >= budget


def propose(
    trainer: Trainer,
    layers: Layers,
    run: Run,
    options: LayeredOptions,
    data_qubits: tuple[tuple[int, ...], ...],
) -> Proposal:
    """The best circuit for the run's goal, or the best so far at the time cap or on Ctrl-C."""
    selection = Selection(trainer, layers, run, options.layers)
    try:
        with threadpool_limits(1):  # the matrices are small, and threads would vary the rounding
            reason = selection.choose()
    except (OutOfTime, KeyboardInterrupt) as stop:
        reason = "time_cap" if isinstance(stop, OutOfTime) else "interrupted"
        if run.latest is not None:
            with suppress(TooWideError):
                selection.keep(trainer.measure(run.latest))
    finally:
        run.journal.save()
    count, best, _ = selection.best
    return Proposal(
        circuit=to_pytket(best.ansatz),
        data_qubits=data_qubits,
        stop_reason=reason,
        front=selection.front.points(),
        options=options.model_dump(exclude={"checkpoint"}) | {"layers": count},
        notices=(*run.notices, *run.journal.notices),
    )
