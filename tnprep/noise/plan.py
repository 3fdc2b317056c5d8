"""An order of contraction for a diagram, as matrix products that torch runs in batches."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from tnprep.noise.diagram import Diagram

if TYPE_CHECKING:
    from torch import Tensor

GREEDY_TRIALS = 32  # one greedy order can cost thirty times the best of a few
SEARCHED_TENSORS = 200_000  # in all trials together, so that a deep circuit gets fewer
CHEAP_ENTRIES = 5e5  # below this, refining an order saves less time than it takes
REFINED_ENTRIES = 1e11  # above this, refining cannot make an order affordable
REFINED_TENSORS = 2500
MAX_AXES = 32  # of one tensor; an order that needs more is given up


@dataclass(frozen=True)
class Operand:
    """A tensor (batch, *shape), and the order of its axes that makes it a stack of matrices."""

    index: int
    shape: tuple[int, ...]
    order: tuple[int, ...]
    rows: int
    columns: int

    def as_matrices(self, tensor: Tensor) -> Tensor:
        ordered = tensor.reshape(-1, *self.shape).permute(0, *self.order)
        return ordered.reshape(-1, self.rows, self.columns)

    def from_matrices(self, matrices: Tensor) -> Tensor:
        """The inverse of `as_matrices`, as (batch, entries)."""
        ordered = matrices.reshape(-1, *(self.shape[axis - 1] for axis in self.order))
        inverse = sorted(range(1, len(self.order) + 1), key=lambda k: self.order[k - 1])
        return ordered.permute(0, *inverse).reshape(len(matrices), -1)


@dataclass(frozen=True)
class Plan:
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

    def contract(self, leaves: Sequence[Tensor]) -> Tensor:
        """The network's value (batch, entries). A leaf's first axis is the batch, or has size 1."""
        tensors = dict(enumerate(leaves))
        for made, (left, right) in enumerate(self.steps, len(leaves)):
            first, second = tensors.pop(left.index), tensors.pop(right.index)
            tensors[made] = left.as_matrices(first) @ right.as_matrices(second)
        return tensors.popitem()[1].flatten(1)


def find_plan(diagram: Diagram) -> Plan | None:
    """The smallest of cotengra's seeded orders and the order of time; None if all are too wide."""
    import cotengra

    symbols = [chr(0xE000 + label) for label in range(len(diagram.sizes))]  # past the surrogates
    inputs = [[symbols[label] for label in labels] for labels in diagram.labels]
    open_labels: set[str] = set()
    for labels in inputs:
        open_labels.symmetric_difference_update(labels)
    network = (inputs, sorted(open_labels), dict(zip(symbols, diagram.sizes, strict=True)))
    trials = max(1, min(GREEDY_TRIALS, SEARCHED_TENSORS // len(inputs)))
    greedy = cotengra.RandomGreedyOptimizer(
        max_repeats=trials, seed=0, simplify=False, accel=True, parallel=False
    )
    path = greedy.ssa_path(*network)
    plans = [_plan_of(diagram, path), _plan_of(diagram, _in_time_order(diagram))]
    entries = min((plan.entries for plan in plans if plan), default=math.inf)
    if CHEAP_ENTRIES < entries < REFINED_ENTRIES and len(inputs) <= REFINED_TENSORS:
        tree = cotengra.ContractionTree.from_path(*network, ssa_path=path)
        tree.subtree_reconfigure_(subtree_size=8, minimize="write", seed=0)
        plans.append(_plan_of(diagram, tree.get_ssa_path()))
    return min(filter(None, plans), key=lambda plan: plan.entries, default=None)


def _in_time_order(diagram: Diagram) -> list[tuple[int, int]]:
    """The path of a statevector simulation in which a qubit joins at its first gate."""
    leaves, qubits = len(diagram.labels), len(diagram.wires)
    sites = leaves - len(diagram.fixed)
    path: list[tuple[int, int]] = []

    def joined(tensors: list[int]) -> int:
        made = tensors[0]
        for tensor in tensors[1:]:
            path.append((made, tensor))
            made = leaves + len(path) - 1
        return made

    idle, state = set(range(qubits)), []
    for site in range(qubits, sites, 2):
        starts = idle.intersection([diagram.labels[site][2], diagram.labels[site + 1][2]])
        idle -= starts
        state.append(joined([site, site + 1, *sorted(starts)]))
    joined([*state, *sorted(idle), *range(sites, leaves)])
    return path


def _plan_of(diagram: Diagram, path: Sequence[Sequence[int]]) -> Plan | None:
    labels = list(diagram.labels)

    def operand(index: int, rows: list[int], columns: list[int]) -> Operand:
        return Operand(
            index,
            tuple(diagram.sizes[label] for label in labels[index]),
            tuple(1 + labels[index].index(label) for label in rows + columns),
            math.prod(diagram.sizes[label] for label in rows),
            math.prod(diagram.sizes[label] for label in columns),
        )

    steps = []
    for left, right in path:
        shared = [label for label in labels[left] if label in labels[right]]
        rows, columns = ([k for k in labels[side] if k not in shared] for side in (left, right))
        if len(rows) + len(columns) > MAX_AXES:
            return None
        steps.append((operand(left, rows, shared), operand(right, shared, columns)))
        labels.append(rows + columns)
    return Plan(tuple(steps), tuple(labels[-1]))
