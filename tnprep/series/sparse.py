"""A sparse Walsh series: a few products of Walsh functions, one factor a variable."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tnprep.errors import InputError
from tnprep.series.basis import whole_number
from tnprep.series.series import Series
from tnprep.series.train import check_dense, right_orthogonal, split
from tnprep.series.walsh import Walsh
from tnprep.targets.grid import Grid

BEAM = 8  # partial terms kept for each term wanted, in the search through a long train
ARRAY_ENTRIES = 2**22  # up to this many partial terms all are kept, so the search is exact


@dataclass(frozen=True, eq=False)
class WalshTerms:
    """Term i is coefficients[i] times the Walsh function of order orders[i, v] in each variable."""

    orders: np.ndarray
    coefficients: np.ndarray
    grid: Grid

    def to_series(self) -> Series:
        """The same sum, with its coefficients as a tensor train."""
        if np.shape(self.orders) != (len(self.coefficients), self.grid.variables):
            raise InputError("Give one row of orders a coefficient, and one column a variable.")
        cores, bases = [], []
        rest, terms = np.asarray(self.coefficients)[None], np.asarray(self.orders)
        for _ in range(self.grid.variables):
            orders, places = np.unique(terms[:, 0], return_inverse=True)
            terms, tails = np.unique(terms[:, 1:], axis=0, return_inverse=True)
            check_dense((len(rest), len(orders), len(terms)))
            spread = np.zeros((len(rest), len(orders), len(terms)), np.result_type(rest, float))
            np.add.at(spread.reshape(len(rest), -1).T, places * len(terms) + tails.ravel(), rest.T)
            core, rest = split(spread.reshape(-1, len(terms)))
            cores.append(core.reshape(-1, len(orders), len(rest)))
            bases.append(Walsh(orders.tolist()))
        cores[-1] = cores[-1] @ rest
        return Series(tuple(cores), tuple(bases), self.grid)


def largest_terms(series: Series, count: int) -> WalshTerms:
    """The `count` largest terms of a Walsh series, largest first.

    A train of very many terms is searched one variable at a time. The partial terms whose
    completions weigh most go on, so a large term among very many small ones can be passed over.
    """
    bases = [basis for basis in series.bases if isinstance(basis, Walsh)]
    if len(bases) < len(series.bases) or not whole_number(count, "The number of terms", 2**26):
        raise InputError("A sparse series takes one or more terms of a Walsh series.")
    cores = right_orthogonal(series.cores)  # a partial term's norm is that of its completions
    partial, orders = np.ones((1, 1)), np.zeros((1, 0), np.int64)
    for v, (core, basis) in enumerate(zip(cores, bases, strict=True)):
        check_dense((len(partial), *core.shape[1:]))
        partial = np.tensordot(partial, core, 1).reshape(-1, core.shape[2])
        room = count
        if v + 1 < len(cores):
            room = max(BEAM * count, ARRAY_ENTRIES // cores[v + 1][0].size)
        kept = np.argsort(-np.hypot.reduce(np.abs(partial), axis=1), kind="stable")[:room]
        parents, places = np.divmod(kept, basis.size)
        partial, orders = partial[kept], np.column_stack([orders[parents], basis.orders[places]])
    return WalshTerms(orders, partial[:, 0], series.grid)
