"""Qubit orderings for a target's network, and which of their combs to keep.

A layout lists the qubits of each tooth: a tooth per variable, or one sequential or interleaved MPS.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.tree.comb import Comb, CombLayout

FEW_VARIABLES = 6  # an MPS of more variables hardly ever has smaller bonds than the comb
CLEARLY_SMALLER = 0.6  # the share of the entries that another layout must get below
CLEARLY_SHORTER = 0.8  # likewise for the couplings' total length, before an order is tried
COUPLING_ROUNDS = 6  # random rectangles for each pair of variables
COUPLING_TIME = 0.4  # of a time cap, after which there is no further round
COUPLING_FLOOR = 1e-9  # a weaker coupling is rounding noise
LINE_POINTS = 64  # on each line through the peak, from which typical points are drawn


def candidate_layouts(
    box: BlackBox, shape: str, peak: np.ndarray, rng: np.random.Generator
) -> list[CombLayout]:
    """The layouts that `shape` allows, the preferred one first. `peak` is a large point."""
    given = box.target.grid.data_qubits
    if shape != "auto" or len(given) == 1:
        return [_sequential(given) if shape == "mps" else given]
    order = chain_order(couplings(box, peak, rng)) if len(given) > 2 else range(len(given))
    teeth = tuple(given[variable] for variable in order)
    layouts = [given, teeth]
    if len(given) <= FEW_VARIABLES:
        interleaved = tuple(q for level in zip_longest(*teeth) for q in level if q is not None)
        layouts += [_sequential(teeth), (interleaved,)]
    return list(dict.fromkeys(layouts))


def smallest(combs: Sequence[Comb]) -> int:
    """The place of the comb to keep: a later one must be clearly smaller than an earlier one."""
    sizes = [sum(tensor.size for tensor in comb.tensors) for comb in combs]
    best = 0
    for place, size in enumerate(sizes):
        if size < CLEARLY_SMALLER * sizes[best]:
            best = place
    return best


def couplings(box: BlackBox, peak: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """How far each pair of variables is from a product, from 0 to 1: (variables, variables).

    The measure is the relative determinant of the values at the corners of a rectangle, which
    reaches from `peak` to typical points of the lines through it.
    """
    variables = len(peak)
    each = np.arange(variables)
    shifts = (
        rng.integers(0, box.widths, (LINE_POINTS, variables))
        * (np.arange(LINE_POINTS) % 2)[:, None]
    )
    steps = (box.uniform(LINE_POINTS, rng) >> shifts) + 1
    moved = np.clip(peak + steps * rng.choice([-1, 1], steps.shape), 0, box.last)
    lines = np.broadcast_to(peak, (LINE_POINTS, variables, variables)).copy()
    lines[:, each, each] = moved
    top = box(peak[None])[0]
    root = np.sqrt(np.abs(top))  # dividing by it twice is safe for a subnormal value
    along = box(lines.reshape(-1, variables)).reshape(moved.shape) / root / root
    # Far steps to large values tell most; Gumbel noise draws them in proportion.
    with np.errstate(divide="ignore"):
        merit = np.log(np.abs(along)) + np.log(np.abs(moved - peak))
    i, j = np.triu_indices(variables, 1)
    pairs = np.arange(len(i))
    strengths = np.zeros((variables, variables))
    for done in range(COUPLING_ROUNDS):
        if done and box.clock.elapsed > COUPLING_TIME * box.clock.seconds:
            break
        picks = (merit + rng.gumbel(size=merit.shape)).argmax(axis=0)
        ends, values = moved[picks, each], along[picks, each]
        corners = np.tile(peak, (len(i), 1))
        corners[pairs, i], corners[pairs, j] = ends[i], ends[j]
        joint, product = box(corners) / root / root * (top / root / root), values[i] * values[j]
        sizes = np.maximum(np.abs(joint) + np.abs(product), np.finfo(float).tiny)
        strengths[i, j] += np.abs(joint - product) / sizes / COUPLING_ROUNDS
    strengths[strengths < COUPLING_FLOOR] = 0
    return strengths + strengths.T


def chain_order(strengths: np.ndarray) -> list[int]:
    """An order that keeps coupled variables close; the given one unless that is clearly worse.

    >>> chain_order(np.array([[0, 0, 1.0], [0, 0, 1.0], [1.0, 1.0, 0]]))
    [0, 2, 1]
    """
    import scipy.linalg

    def length(order: list[int]) -> float:
        places = np.argsort(order)
        return float((strengths * np.abs(places[:, None] - places)).sum())

    given = list(range(len(strengths)))
    # Joining the strongest couplings end to end finds a chain; the Fiedler vector finds a band.
    chains = {variable: [variable] for variable in given}  # by their two ends
    for flat in np.argsort(-strengths, axis=None, kind="stable").tolist():
        i, j = divmod(flat, len(given))
        if i in chains and j in chains and chains[i] is not chains[j]:
            head, tail = chains.pop(i), chains.pop(j)
            chain = (head if head[-1] == i else head[::-1]) + (tail if tail[0] == j else tail[::-1])
            chains[chain[0]] = chains[chain[-1]] = chain
    fiedler = scipy.linalg.eigh(np.diag(strengths.sum(axis=1)) - strengths)[1][:, 1]
    best = min(chains[min(chains)], np.argsort(fiedler, kind="stable").tolist(), key=length)
    best = min(best, best[::-1])  # of the two directions, the one nearer to the given order
    return best if length(best) < CLEARLY_SHORTER * length(given) else given


def _sequential(teeth: CombLayout) -> CombLayout:
    return (tuple(qubit for tooth in teeth for qubit in tooth),)
