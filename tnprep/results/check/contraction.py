"""Exact contraction of labelled tensors by cotengra, within bounds on memory and work."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.results.check.diagram import Tensor
from tnprep.results.check.elimination import minimum_fill_path

# The largest intermediate tensor: 256 MB of complex128, and NumPy needs a few at once.
MAX_ENTRIES = 2**24
# Multiplications. Below CHEAP, a better order would save less time than finding it takes.
# LIMIT is some tens of minutes on one core.
CHEAP_WORK = 3e8
WORK_LIMIT = 1e12
GREEDY_TRIALS = 32
# All the trials take as long as this many multiplications for each tensor. For many tensors that
# is tens of seconds, so a first trial that costs less is taken as it is.
TRIALS_WORK, MANY_TENSORS = 5e5, 4000
# Refining an order is not tried where it would have to save more than this factor.
BEST_REFINEMENT = 1e3


class TooCostlyError(InputError):
    """No order of contraction was found that is within the bound on work."""


def contract(
    tensors: Sequence[Tensor], output: Sequence[Hashable] = (), *, limit: float = WORK_LIMIT
) -> np.ndarray:
    """The sum over every label that is not in `output`, with axes in the order of `output`."""
    import cotengra

    symbols: dict[Hashable, str] = {}
    sizes: dict[str, int] = {}
    for array, labels in tensors:
        for label, size in zip(labels, array.shape, strict=True):
            sizes[symbols.setdefault(label, cotengra.get_symbol(len(symbols)))] = size
    inputs = [tuple(symbols[label] for label in labels) for _, labels in tensors]
    tree = _plan(inputs, tuple(symbols[label] for label in output), sizes, limit)
    return np.asarray(tree.contract([np.asarray(array, dtype=complex) for array, _ in tensors]))


def _plan(
    inputs: list[tuple[str, ...]], output: tuple[str, ...], sizes: dict[str, int], limit: float
) -> Any:
    import cotengra

    def is_cheap(tree: Any) -> bool:
        return bool(tree.contraction_cost() <= CHEAP_WORK and tree.max_size() <= MAX_ENTRIES)

    def greedy(trials: int) -> Any:
        optimiser = cotengra.RandomGreedyOptimizer(max_repeats=trials, seed=0, parallel=False)
        return optimiser.search(inputs, output, sizes)

    if len(inputs) > MANY_TENSORS:
        tree, enough = greedy(1), min(TRIALS_WORK * len(inputs), limit)
        if tree.contraction_cost() <= enough and tree.max_size() <= MAX_ENTRIES:
            return tree
    tree = greedy(GREEDY_TRIALS)
    if not is_cheap(tree):
        path = minimum_fill_path(inputs, output, sizes)
        other = cotengra.ContractionTree.from_path(inputs, output, sizes, ssa_path=path)
        tree = min(tree, other, key=lambda candidate: candidate.contraction_cost())
    if not is_cheap(tree) and tree.contraction_cost() <= BEST_REFINEMENT * limit:
        tree.subtree_reconfigure_(subtree_size=8, minimize="combo", seed=0)
    if tree.contraction_cost() <= limit and tree.max_size() > MAX_ENTRIES:
        tree.slice_(target_size=MAX_ENTRIES, seed=0)
    if tree.contraction_cost() > limit:
        raise TooCostlyError(
            "The circuit is too entangled to check exactly: the best contraction found takes more "
            f"than {limit:.0e} operations. Use a looser goal, a smaller budget or fewer qubits."
        )
    return tree
