"""Orders of contraction, within bounds on memory and work: greedy, minimum fill, and by time.

Nothing here sees a tensor's entries. An order decides what a contraction costs and not its value,
so the first check and `verify` share this module, and what one can afford so can the other.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from tnprep.errors import InputError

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
# A label with more neighbours than this could never be summed over, so its fill is not counted.
MAX_NEIGHBOURS = 48

# A statevector of this many qubits takes 256 MB.
STATEVECTOR_QUBITS = 24
# Gates are fused into blocks on this many qubits. A pass over a large state then costs about as
# much in arithmetic as in moving memory.
BLOCK_QUBITS = 6
NARROW_CONE = 18  # qubits whose statevector takes milliseconds per block
# The time of one gate on one amplitude, in a contraction's multiplications.
WORK_PER_AMPLITUDE = 4
MANY_GATES = 200


class TooCostlyError(InputError):
    """No order of contraction was found that is within the bound on work."""


def find_order(
    shapes: Sequence[Mapping[Hashable, int]], output: Sequence[Hashable], limit: float
) -> Any:
    """cotengra's tree for tensors with these labelled axes, sliced to fit in memory."""
    import cotengra

    labels = dict.fromkeys(label for shape in shapes for label in shape)
    symbols = {label: cotengra.get_symbol(number) for number, label in enumerate(labels)}
    sizes = {symbols[label]: size for shape in shapes for label, size in shape.items()}
    inputs = [tuple(symbols[label] for label in shape) for shape in shapes]
    output_symbols = tuple(symbols[label] for label in output)

    def is_cheap(tree: Any) -> bool:
        return bool(tree.contraction_cost() <= CHEAP_WORK and tree.max_size() <= MAX_ENTRIES)

    def greedy(trials: int) -> Any:
        optimiser = cotengra.RandomGreedyOptimizer(max_repeats=trials, seed=0, parallel=False)
        return optimiser.search(inputs, output_symbols, sizes)

    if len(inputs) > MANY_TENSORS:
        tree, enough = greedy(1), min(TRIALS_WORK * len(inputs), limit)
        if tree.contraction_cost() <= enough and tree.max_size() <= MAX_ENTRIES:
            return tree
    tree = greedy(GREEDY_TRIALS)
    if not is_cheap(tree):
        path = _minimum_fill_path(inputs, output_symbols, sizes)
        other = cotengra.ContractionTree.from_path(inputs, output_symbols, sizes, ssa_path=path)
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


def choose_core(supports: Iterable[tuple[int, ...]], limit: float) -> tuple[list[int], float]:
    """The core of gates on these qubits, and the work that is worth trying without it first.

    A shallow circuit is best contracted gate by gate in any good order. A deep one on few qubits is
    best run in time order as a statevector on those, its core, which then enters the contraction as
    one tensor. The core is the most of the busiest qubits that fit, or empty if it would not help.
    """
    pairs = [qubits for qubits in supports if len(qubits) == 2]
    busiest = [qubit for qubit, _ in Counter(q for pair in pairs for q in pair).most_common()]
    for size in range(min(len(busiest), STATEVECTOR_QUBITS), 0, -1):
        core = set(busiest[:size])
        ends_inside = Counter(len(core.intersection(pair)) for pair in pairs)
        width, inner_gates = size + ends_inside[1], ends_inside[2]  # one that leaves adds an axis
        if width <= STATEVECTOR_QUBITS:
            break
    else:
        return [], 0.0
    work = WORK_PER_AMPLITUDE * inner_gates * 2.0**width
    # A core that leaves most of the gates outside does not make the rest any easier.
    if work > limit or 2 * inner_gates <= len(pairs):
        return [], 0.0
    # Finding an order for thousands of gates takes longer than running a small core.
    return sorted(core), work if work > CHEAP_WORK or inner_gates < MANY_GATES else 0.0


def group_gates(supports: Iterable[tuple[int, ...]]) -> list[tuple[list[int], list[int]]]:
    """Gate fusion: blocks (qubits, gate numbers) within BLOCK_QUBITS, in an equivalent order."""
    blocks: list[tuple[set[int], list[int]]] = []
    latest: dict[int, int] = {}  # the last block that acts on each qubit
    waiting: dict[int, list[int]] = {}  # single-qubit gates go with the next two-qubit gate

    def place(qubits: tuple[int, ...], run: list[int]) -> None:
        index = max(latest.get(qubit, 0) for qubit in qubits)
        while index < len(blocks) and len(blocks[index][0].union(qubits)) > BLOCK_QUBITS:
            index += 1
        if index == len(blocks):
            blocks.append((set(), []))
        blocks[index][0].update(qubits)
        blocks[index][1].extend(run)
        latest.update(dict.fromkeys(qubits, index))

    for number, qubits in enumerate(supports):
        if len(qubits) == 1:
            waiting.setdefault(qubits[0], []).append(number)
        else:
            earlier = [single for qubit in qubits for single in waiting.pop(qubit, [])]
            place(qubits, [*earlier, number])
    for qubit, run in waiting.items():
        place((qubit,), run)
    return [(sorted(qubits), run) for qubits, run in blocks]


def _minimum_fill_path(
    inputs: Sequence[Sequence[str]], output: Sequence[str], sizes: Mapping[str, int]
) -> list[tuple[int, int]]:
    """Pairs of tensor numbers to contract. Each result takes the next unused number.

    On a long chain of variables, greedy orders grow several large tensors and pay dearly to join
    them. The minimum-fill rule sums next over the label that joins the fewest others for the first
    time.
    """
    labels = {number: set(term) for number, term in enumerate(inputs)}
    holders: dict[str, set[int]] = {label: set() for label in sizes}
    for number, term in labels.items():
        for label in term:
            holders[label].add(number)
    path: list[tuple[int, int]] = []

    def join(numbers: set[int]) -> None:
        first, *others = sorted(numbers, key=lambda number: (len(labels[number]), number))
        for second in others:
            joined = len(inputs) + len(path)
            path.append((first, second))
            term = labels.pop(first) | labels.pop(second)
            for label in term:
                holders[label] = holders[label] - {first, second} | {joined}
            labels[joined] = {x for x in term if len(holders[x]) > 1 or x in output}
            for label in term - labels[joined]:
                holders[label] = set()
            first = joined

    for label in _elimination_order(inputs, output, sizes):
        if holders[label]:
            join(holders[label])
    join(set(labels))
    return path


def _elimination_order(
    inputs: Sequence[Sequence[str]], output: Sequence[str], sizes: Mapping[str, int]
) -> list[str]:
    # Whole numbers, so that sums over a set do not depend on its order.
    weight = {label: round(4 * math.log2(size)) for label, size in sizes.items()}
    neighbours: dict[str, set[str]] = {label: set() for label in sizes}
    for term in inputs:
        for label in term:
            neighbours[label].update(other for other in term if other != label)

    def score(label: str) -> tuple[float, int]:
        near = neighbours[label]
        if len(near) > MAX_NEIGHBOURS:
            return math.inf, len(near)
        fill = sum(weight[a] * weight[b] for a in near for b in near - neighbours[a] if a != b)
        return fill, sum(weight[a] for a in near)

    scores = {label: score(label) for label in sizes if label not in output}
    queue = sorted((value, label) for label, value in scores.items())
    order = []
    while queue:
        value, label = heapq.heappop(queue)
        if scores.get(label) != value:
            continue  # superseded
        del scores[label]
        order.append(label)
        near = neighbours.pop(label)
        for other in near:
            neighbours[other] = (neighbours[other] | near) - {label, other}
        for other in near & scores.keys():
            scores[other] = score(other)
            heapq.heappush(queue, (scores[other], other))
    return order
