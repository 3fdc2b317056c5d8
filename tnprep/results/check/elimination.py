"""An order of contraction by the minimum-fill rule.

On a long chain of variables, cotengra's greedy orders grow several large tensors and pay dearly to
join them. This rule sums next over the label that joins the fewest others for the first time.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Mapping, Sequence

# A label with more neighbours than this could never be summed over, so its fill is not counted.
MAX_NEIGHBOURS = 48


def minimum_fill_path(
    inputs: Sequence[Sequence[str]], output: Sequence[str], sizes: Mapping[str, int]
) -> list[tuple[int, int]]:
    """Pairs of tensor numbers to contract. Each result takes the next unused number."""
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
