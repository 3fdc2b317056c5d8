"""The order of contraction of a noisy circuit's network, as a list of matrix products.

Nothing here touches a tensor's entries, so noise-aware training may use an order from here too.
The search is not that of `results.check.contraction`. A purified network keeps every intermediate
tensor, so this one minimises their entries and not the multiplications. Its result also decides
where Kraus indices are cut, so with another order a stored noisy figure would not repeat.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

GREEDY_TRIALS = 32  # one greedy order can cost thirty times the best of a few
SEARCHED_TENSORS = 200_000  # in all trials together, so that a deep circuit gets fewer
CHEAP_ENTRIES = 5e5  # below this, refining an order saves less time than it takes
REFINED_ENTRIES = 1e11  # above this, refining cannot make an order affordable
REFINED_TENSORS = 2500
MAX_AXES = 32  # of one tensor; an order that needs more is given up

Labels = Sequence[list[int]]  # of each tensor's axes; a label indexes the sizes


@dataclass(frozen=True)
class Operand:
    """A tensor (batch, *shape), and the order of its axes that makes it a stack of matrices."""

    index: int
    shape: tuple[int, ...]
    order: tuple[int, ...]
    rows: int
    columns: int


@dataclass(frozen=True)
class ContractionPlan:
    """Step i multiplies two tensors and makes tensor `leaves + i`. The last has axes `output`."""

    steps: tuple[tuple[Operand, Operand], ...]
    output: tuple[int, ...]

    @cached_property
    def entries(self) -> float:
        """Of all the tensors that the steps make."""
        return float(sum(left.rows * right.columns for left, right in self.steps))

    @cached_property
    def largest(self) -> int:
        return max(left.rows * right.columns for left, right in self.steps)

    @cached_property
    def multiplications(self) -> float:
        return float(sum(left.rows * left.columns * right.columns for left, right in self.steps))


def find_plan(
    labels: Labels, sizes: Sequence[int], *, qubits: int, gates: int
) -> ContractionPlan | None:
    """The smallest of cotengra's seeded orders and the order of time; None if all are too wide.

    The tensors are the qubits' starts, then both halves (bond, out, in) of each gate, then any
    that close the wires. Qubit k starts with the label k.
    """
    import cotengra

    symbols = [chr(0xE000 + label) for label in range(len(sizes))]  # past the surrogates
    inputs = [[symbols[label] for label in axes] for axes in labels]
    open_labels: set[str] = set()
    for axes in inputs:
        open_labels.symmetric_difference_update(axes)
    network = (inputs, sorted(open_labels), dict(zip(symbols, sizes, strict=True)))
    trials = max(1, min(GREEDY_TRIALS, SEARCHED_TENSORS // len(inputs)))
    greedy = cotengra.RandomGreedyOptimizer(
        max_repeats=trials, seed=0, simplify=False, accel=True, parallel=False
    )
    path = greedy.ssa_path(*network)
    plans = [_plan_of(labels, sizes, each) for each in (path, _in_time(labels, qubits, gates))]
    entries = min((plan.entries for plan in plans if plan), default=math.inf)
    if CHEAP_ENTRIES < entries < REFINED_ENTRIES and len(inputs) <= REFINED_TENSORS:
        tree = cotengra.ContractionTree.from_path(*network, ssa_path=path)
        tree.subtree_reconfigure_(subtree_size=8, minimize="write", seed=0)
        plans.append(_plan_of(labels, sizes, tree.get_ssa_path()))
    return min(filter(None, plans), key=lambda plan: plan.entries, default=None)


def _in_time(labels: Labels, qubits: int, gates: int) -> list[tuple[int, int]]:
    """The path of a statevector simulation in which a qubit joins at its first gate."""
    leaves, sites = len(labels), qubits + 2 * gates
    path: list[tuple[int, int]] = []

    def joined(tensors: list[int]) -> int:
        made = tensors[0]
        for tensor in tensors[1:]:
            path.append((made, tensor))
            made = leaves + len(path) - 1
        return made

    idle, state = set(range(qubits)), []
    for site in range(qubits, sites, 2):
        starts = idle.intersection([labels[site][2], labels[site + 1][2]])
        idle -= starts
        state.append(joined([site, site + 1, *sorted(starts)]))
    joined([*state, *sorted(idle), *range(sites, leaves)])
    return path


def _plan_of(
    leaves: Labels, sizes: Sequence[int], path: Sequence[Sequence[int]]
) -> ContractionPlan | None:
    labels = list(leaves)

    def operand(index: int, rows: list[int], columns: list[int]) -> Operand:
        return Operand(
            index,
            tuple(sizes[label] for label in labels[index]),
            tuple(1 + labels[index].index(label) for label in rows + columns),
            math.prod(sizes[label] for label in rows),
            math.prod(sizes[label] for label in columns),
        )

    steps = []
    for left, right in path:
        shared = [label for label in labels[left] if label in labels[right]]
        rows, columns = ([k for k in labels[side] if k not in shared] for side in (left, right))
        if len(rows) + len(columns) > MAX_AXES:
            return None
        steps.append((operand(left, rows, shared), operand(right, shared, columns)))
        labels.append(rows + columns)
    return ContractionPlan(tuple(steps), tuple(labels[-1]))
