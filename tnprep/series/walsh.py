"""Walsh functions of one variable, in Paley's order.

w_j is -1 to the number of places i at which both bit i of j (from the least significant) and
qubit i (from the most significant) are 1. So w_1 changes sign in the middle of the interval.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.errors import InputError
from tnprep.series.basis import OVERSAMPLING, Axis, Tooth, batches, power_of_two
from tnprep.series.train import split
from tnprep.targets.arrays import whole_number

MAX_LEVELS = 24  # a fit takes a value for each of 2**levels cells


@dataclass(frozen=True, init=False, repr=False)
class Walsh:
    """The first `terms` Walsh functions, or, given a list, those of the listed orders.

    Bit 0 of an order belongs to the most significant qubit (Paley's order).
    """

    terms: int | tuple[int, ...]

    def __init__(self, terms: int | Sequence[int]) -> None:
        if isinstance(terms, Sequence | np.ndarray) and np.ndim(terms) == 1:
            terms = tuple(whole_number(order, "A Walsh order", 2**62 - 1) for order in terms)
            if len(set(terms)) < len(terms):
                raise InputError("A Walsh order is listed twice. List each once.")
        else:
            terms = whole_number(terms, "terms", 2**26)
        if not terms:
            raise InputError("A Walsh series needs at least one term.")
        object.__setattr__(self, "terms", terms)

    def __repr__(self) -> str:
        return f"Walsh({self.terms!r})"

    @property
    def size(self) -> int:
        return self.terms if isinstance(self.terms, int) else len(self.terms)

    @property
    def orders(self) -> np.ndarray:
        return np.arange(self.terms) if isinstance(self.terms, int) else np.array(self.terms)

    @property
    def levels(self) -> int:
        """The number of leading qubits on which the functions depend."""
        return (self.terms - 1 if isinstance(self.terms, int) else max(self.terms)).bit_length()

    def check(self, axis: Axis) -> None:
        if self.levels > axis.qubits:
            raise InputError(
                f"A variable of {axis.qubits} qubits has Walsh functions of orders below "
                f"{axis.points} only. Use fewer terms or more qubits."
            )

    def nodes(self, axis: Axis, wanted: int) -> np.ndarray:
        if self.levels > MAX_LEVELS and wanted < axis.points:
            raise InputError(
                f"Walsh functions of orders from 2^{MAX_LEVELS} cannot be fitted. Use lower ones, "
                "or give their coefficients."
            )
        count = min(axis.points, max(power_of_two(wanted), OVERSAMPLING << self.levels))
        stride = axis.points // count
        return np.arange(count) * stride + stride // 2

    def analyse(self, values: np.ndarray, axis: Axis, wanted: int) -> np.ndarray:
        means = values.reshape(len(values), 1 << self.levels, -1).mean(axis=2)
        return walsh_transform(means / means.shape[1])[:, self.orders]

    def evaluate(self, block: np.ndarray, axis: Axis, indices: np.ndarray) -> np.ndarray:
        cells = np.asarray(indices) >> axis.qubits - self.levels
        if 1 << self.levels <= 2 * self.size:
            dense = np.zeros((len(block), 1 << self.levels), block.dtype)
            dense[:, self.orders] = block
            return walsh_transform(dense)[:, cells]
        masks = reversed_bits(self.orders, self.levels)[:, None]
        parities = (np.bitwise_count(masks & cells[b]) & 1 for b in batches(len(cells), self.size))
        return np.concatenate([block @ (1.0 - 2.0 * parity) for parity in parities], axis=1)

    def tooth(self, block: np.ndarray, axis: Axis) -> Tooth:
        """A qubit gives each term a sign, and merges terms that agree on the later qubits."""
        top, block = split(block)
        tooth, orders = [top], self.orders
        for _ in range(axis.qubits):
            odd = (orders & 1).astype(bool)
            orders, places = np.unique(orders >> 1, return_inverse=True)
            halves = np.zeros((len(block), 2, len(orders)), block.dtype)
            halves[:, :, places[~odd]] = block[:, None, ~odd]
            halves[:, :, places[odd]] += block[:, None, odd] * np.array([[1], [-1]])
            tensor, block = split(halves.reshape(-1, len(orders)))
            tooth.append(tensor.reshape(-1, 2, len(block)))
        tooth[-1] = tooth[-1] @ block
        return tooth


def walsh_transform(values: np.ndarray) -> np.ndarray:
    """Σ_k values[..., k] w_j(k) for each order j. Doing it twice multiplies by the length.

    >>> walsh_transform(np.array([1.0, 1.0, -1.0, -1.0])).tolist()
    [0.0, 4.0, 0.0, 0.0]
    """
    count = values.shape[-1]
    work = values.reshape(-1, count, 1)  # (rows, cells left, orders so far)
    while work.shape[1] > 1:
        low, high = np.split(work, 2, axis=1)
        work = np.concatenate([low + high, low - high], axis=2)
    return work.reshape(values.shape)


def reversed_bits(numbers: np.ndarray, width: int) -> np.ndarray:
    """Each number with its lowest `width` bits in reverse order."""
    result = np.zeros_like(numbers)
    for place in range(width):
        result |= (numbers >> place & 1) << width - 1 - place
    return result
