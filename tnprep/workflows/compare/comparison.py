"""What `compare` returns: its ranking, its advice and its folder."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from tnprep.devices.model import H2
from tnprep.errors import InputError
from tnprep.methods.registry import METHODS
from tnprep.noise.model import BUILT_IN, NoiseModel
from tnprep.objective import Goal, Objective
from tnprep.reports.content import (
    COMPARED,
    DEPTH,
    ERROR,
    GATES,
    NOISY,
    SPENT,
    ComparisonPage,
    text_table,
)
from tnprep.reports.render import notebook_frame, render_comparison
from tnprep.results.store.disk import write_text, writing
from tnprep.results.store.folder import FILES, PAGE, check_destination
from tnprep.targets.text import as_path
from tnprep.workflows.job import GoalSection
from tnprep.workflows.summary import TABLE, Row, check_summary_folder, table_lines

if TYPE_CHECKING:
    from tnprep.results.result import Result

NOTICEABLY = 0.99  # a smaller gain under noise may not show in the three digits that are printed

EXTRA_COLUMNS = ("ancillas", "cost_hqc", "kind")  # of results.csv, after those of a batch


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
        depth = row["two_qubit_depth"] if row["met"] and goal.minimise == "depth" else 0
        return not row["met"], depth, first, row["qubits"], row["two_qubit_depth"], second

    return sorted(rows, key=rank)


def describe_goal(goal: GoalSection) -> str:
    """The goal in words.

    >>> describe_goal(GoalSection(max_two_qubit_gates=8))
    'the lowest error within 8 two-qubit gates'
    """
    return str(_objective(goal))


def _objective(goal: GoalSection) -> Objective:
    """The rows already hold their noisy errors, so the model's rates are not needed."""
    noise = NoiseModel(name="any") if goal.noise else None
    return Goal(**goal.model_dump(exclude={"noise", "expectations"}), noise=noise).objective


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
    if goal.minimise == "depth":
        merit = f"the least two-qubit depth, {best['two_qubit_depth']}"
    elif _objective(goal).tolerance:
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
        if f"{noise}-datasheet" in BUILT_IN:
            text += f' {noise} has no memory error; noise = "{noise}-datasheet" counts depth too.'
    return text if best["fits_h2"] else f"{text} Its {best['qubits']} qubits do not fit {H2.name}."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns. It prints as a table, and a notebook shows its page.

    `rows` are those of results.csv, and `results` has each method that gave a circuit.
    `noise` names the model behind the noisy errors.
    """

    target: str
    goal: GoalSection
    noise: str
    rows: tuple[Row, ...]
    results: Mapping[str, Result]
    interrupted: bool = False

    @property
    def best(self) -> str | None:
        """The method to use, or None if none met the goal."""
        first = ranked(self.rows, self.goal)[0]
        return first["name"] if first["status"] == "met" else None

    @property
    def advice(self) -> str:
        """Which method to use and why, in words."""
        return advice(self.rows, self.goal, self.noise)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a folder for each result, then results.csv and report.html."""
        path = as_path(folder, "an output folder")
        check_comparison_folder(path, list(self.results), overwrite=overwrite)
        page = self._render(links=True)
        with writing(path):
            path.mkdir(parents=True, exist_ok=True)
            for name in (TABLE, PAGE):  # an old table must never stand beside new circuits
                (path / name).unlink(missing_ok=True)
            for name in {"auto", *METHODS} - self.results.keys():
                _remove_result(path / name)
            for name, result in self.results.items():
                result.save(path / name, overwrite=overwrite)
            write_text(path / PAGE, [page])
            write_text(path / TABLE, table_lines(self.rows, EXTRA_COLUMNS))

    def _render(self, *, links: bool) -> str:
        by_gates = _objective(self.goal).tolerance > 0
        cost = DEPTH if self.goal.minimise == "depth" else SPENT if by_gates else GATES
        error = NOISY if self.goal.noise else ERROR
        # A front counts gates. Only some methods' estimates have the noise in them.
        fronts = {
            name: result.report.front
            if error is ERROR
            and (cost is GATES or (cost is SPENT and not result.report.postselect))
            else ()
            for name, result in self.results.items()
        }
        page = ComparisonPage(
            target=self.target,
            goal=describe_goal(self.goal),
            advice=self.advice,
            best=self.best,
            noise=self.noise,
            rows=ranked(self.rows, self.goal),
            fronts=fronts,
            goal_infidelity=self.goal.infidelity if error is ERROR else None,
            goal_gates=self.goal.max_two_qubit_gates,
            cost=cost,
            error=error,
            links=links,
        )
        return render_comparison(page)

    @cached_property
    def _frame(self) -> str:
        return notebook_frame("tnprep comparison", self._render(links=False))

    def _repr_html_(self) -> str:
        return self._frame

    def lines(self) -> list[str]:
        """The table for a terminal, the best method first, with the reasons and the advice."""
        rows = ranked(self.rows, self.goal)
        reasons = [f"{row['name']}: {row['reason']}" for row in rows if row["reason"]]
        return [*text_table(rows, COMPARED), "", *reasons, self.advice]

    def __repr__(self) -> str:
        return "\n".join(self.lines())


def check_comparison_folder(folder: Path, methods: Sequence[str], *, overwrite: bool) -> None:
    """Raises InputError unless a comparison of the methods may be written there."""
    check_summary_folder(folder, PAGE, may_hold_files=overwrite)
    for name in methods:
        check_destination(folder / name, overwrite=overwrite)


def _remove_result(folder: Path) -> None:
    """Removes an earlier comparison's result. Files that tnprep did not write stay."""
    if folder.is_dir() and not folder.is_symlink():
        with suppress(InputError, OSError):
            check_destination(folder, overwrite=True)
            for name in reversed(FILES):
                (folder / name).unlink(missing_ok=True)
            folder.rmdir()
