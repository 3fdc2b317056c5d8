"""A quick test of whether a kernel estimate of many variables has a small network."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]  # (points, variables)
Side = NDArray[np.bool_]  # the variables on one side of a cut

SAMPLED = 256  # rows, and as many columns


def balanced_cut(correlation: NDArray[np.float64]) -> Side:
    """Half of the variables, chosen to share little information with the rest.

    The candidates are the given order's first half, and that of the spectral order.
    """
    links = correlation**2
    fiedler = np.linalg.eigh(np.diag(links.sum(axis=0)) - links)[1][:, 1]
    places = np.arange(len(links)), fiedler.argsort().argsort()

    def information(side: Side) -> float:
        return sum(np.linalg.slogdet(correlation[np.ix_(own, own)])[1] for own in (side, ~side))

    return min((place < len(links) // 2 for place in places), key=information)


def schmidt_weights(
    density: Callable[[Points, Side], NDArray[np.float64]], draws: Points, side: Side
) -> NDArray[np.float64]:
    """The squared Schmidt values of √density across a cut, by Nyström's method.

    `density` gives the marginal of any variables, and `draws` holds 2 * SAMPLED points of it.
    Between independent draws of the two sides, the matrix √(p(a, b) / p(a) p(b)) has them.
    """
    rows, columns = draws[:SAMPLED], draws[SAMPLED:]
    pairs = np.where(side, rows[:, None], columns[None]).reshape(SAMPLED**2, -1)
    joint = density(pairs, side | ~side).reshape(SAMPLED, SAMPLED)
    matrix = np.sqrt(joint / np.outer(density(rows, side), density(columns, ~side)))
    weights = np.linalg.svd(matrix, compute_uv=False) ** 2
    return weights / (weights.sum() or 1)
