"""Which method to use, and why."""

from __future__ import annotations

import math
from collections.abc import Sequence

from tnprep.noise.model import NoiseModel
from tnprep.objective import Goal, Objective
from tnprep.workflows.job import GoalSection
from tnprep.workflows.summary import Row

NOTICEABLY = 0.99  # a smaller gain under noise may not show in the three digits that are printed


def ranked(rows: Sequence[Row], goal: GoalSection) -> list[Row]:
    """The best first: those that meet the goal, by its own measure; then misses; then failures."""
    counts_gates = _objective(goal).tolerance > 0

    def rank(row: Row) -> tuple[float, ...]:
        if row["status"] == "failed":
            return (2,)
        spent = row["gates_per_accepted_shot"]
        spent = math.inf if spent is None else spent
        error = row["noisy_infidelity"] if goal.noise else row["infidelity"]
        # A miss is ranked by what it missed, and a success by what was left free.
        by_gates = counts_gates == row["met"]
        first, second = (spent, error) if by_gates else (error, spent)
        return not row["met"], first, row["qubits"], row["two_qubit_depth"], second

    return sorted(rows, key=rank)


def describe_goal(goal: GoalSection) -> str:
    """The goal in words.

    >>> describe_goal(GoalSection(max_two_qubit_gates=8))
    'the lowest error within 8 two-qubit gates'
    """
    return str(_objective(goal))


def _objective(goal: GoalSection) -> Objective:
    """The rows already hold their noisy errors, so the model's rates are not needed."""
    noise = NoiseModel(name=goal.noise) if goal.noise else None
    return Goal(**goal.model_dump() | {"noise": noise}).objective


def advice(rows: Sequence[Row], goal: GoalSection, noise: str) -> str:
    """A few sentences on the best method, and on any other that does better under noise."""
    built = [row for row in ranked(rows, goal) if row["status"] != "failed"]
    if not built:
        return "No method gave a circuit. Each row says why."
    best = built[0]
    figures = f"{best['two_qubit_gates']} two-qubit gates at infidelity {best['infidelity']:.2e}"
    if best["ancillas"]:
        figures += f", accepted with probability {best['success_probability']:.3g}"
    if not best["met"]:
        return f"No method met the goal. The nearest is {best['name']}: {figures}."
    if _objective(goal).tolerance:
        merit = "the fewest two-qubit gates per accepted shot"
    else:
        merit = f"the lowest error under {noise}" if goal.noise else "the lowest error"
    text = f"Use {best['name']}: {figures}. Of those that meet the goal, it has {merit}."
    noisy = [row for row in built if row["noisy_infidelity"] is not None]
    if best["noisy_infidelity"] is not None:
        quietest = min(noisy, key=lambda row: row["noisy_infidelity"] + row["noisy_error"])
        if quietest["noisy_infidelity"] + quietest["noisy_error"] < NOTICEABLY * (
            best["noisy_infidelity"] - best["noisy_error"]
        ):
            text += (
                f" Under {noise} noise, {quietest['name']} has the lower error: "
                f"{quietest['noisy_infidelity']:.2e} against {best['noisy_infidelity']:.2e}."
            )
    return text if best["fits_h2"] else f"{text} Its {best['qubits']} qubits do not fit H2."
