"""Fourier modes of one variable."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from tnprep.errors import InputError
from tnprep.series.basis import OVERSAMPLING, Axis, Tooth, batches, power_of_two
from tnprep.series.cores import cell_tooth, chebyshev_roots, chebyshev_transform
from tnprep.targets.arrays import whole_number

Extension = Literal["periodic", "mirror", "zero"]

MAX_DEGREE = 2**22
WAVES_PER_CELL = 4  # a polynomial with CELL_SIZE coefficients holds so many waves to 1e-19
CELL_SIZE = 44
SYMMETRY_NOISE = 1e-14  # coefficients this close to conjugate symmetry stand for a real function
CORRECTIONS = 3  # rounds, and Taylor orders, that make up for nodes moved onto the grid


@dataclass(frozen=True)
class Fourier:
    """The modes exp(2πi k t / period) for k = -degree, ..., degree, in this order.

    t is the fraction of the variable's interval. The period is 1 for the extension "periodic".
    It is 2 for "mirror" and "zero", which follow the values with their reverse or with zeros.
    The mirrors stand on the end points of a grid with `endpoint`, and half a step outside the
    first and the last point otherwise.
    """

    degree: int
    extension: Extension = "periodic"

    def __post_init__(self) -> None:
        object.__setattr__(self, "degree", whole_number(self.degree, "degree", MAX_DEGREE))
        if self.extension not in get_args(Extension):
            known = ", ".join(get_args(Extension))
            raise InputError(f"There is no extension {self.extension!r}. Use {known}.")

    @property
    def size(self) -> int:
        return 2 * self.degree + 1

    @property
    def period(self) -> int:
        return 1 if self.extension == "periodic" else 2

    @property
    def frequencies(self) -> np.ndarray:
        return np.arange(-self.degree, self.degree + 1)

    def check(self, axis: Axis) -> None:
        """Any degree suits any axis: a fit leaves the modes that the grid cannot show at zero."""

    def nodes(self, axis: Axis, wanted: int) -> np.ndarray:
        count = self._count(axis, wanted)
        if count == axis.points:
            return np.arange(count)
        stride = axis.points // count
        middles = np.arange(count) * stride + stride // 2
        return middles - axis.endpoint * (np.arange(count) >= count // 2)

    def analyse(self, values: np.ndarray, axis: Axis, wanted: int) -> np.ndarray:
        count = values.shape[1]
        if count == axis.points:
            return self._transform(self._whole_period(values, axis), 0.0)
        # The ideal nodes are the middles of `count` equal cells. Each lies `moves` from its node.
        centre = 0.0 if axis.endpoint else -0.5 / axis.steps
        moves = np.full(count, -centre)
        if axis.endpoint:
            moves = (
                (np.arange(count) + 0.5) / count - (np.arange(count) >= count // 2)
            ) / axis.steps
        if self.period == 2:
            sign = int(self.extension == "mirror")
            values = np.concatenate([values, sign * values[:, ::-1]], axis=1)
            moves = np.concatenate([moves, -moves[::-1]])
        first = centre + 0.5 / count
        block = self._transform(values, first)
        rates = 2j * np.pi * self.frequencies / self.period
        needed = np.abs(moves).max() * self.degree > np.finfo(float).eps
        for _ in range(CORRECTIONS if needed else 0):
            drift = sum(
                moves**order
                / math.factorial(order)
                * self._inverse(block * rates**order, len(moves), first)
                for order in range(1, CORRECTIONS + 1)
            )
            block = self._transform(
                values - (drift if np.iscomplexobj(values) else np.real(drift)), first
            )
        return block

    def evaluate(self, block: np.ndarray, axis: Axis, indices: np.ndarray) -> np.ndarray:
        # Mode k = giant + baby is a product, so a point takes about 2√size exponentials.
        width = math.isqrt(self.size - 1) + 1
        padded = np.pad(block, ((0, 0), (0, -self.size % width))).reshape(len(block), -1, width)
        giants = self.frequencies[::width, None]
        turns = np.asarray(indices) / (self.period * axis.steps)
        values = np.empty((len(block), len(turns)), complex)
        for batch in batches(len(turns), len(block) * width):
            angles = 2j * np.pi * turns[batch]
            inner = padded.reshape(-1, width) @ np.exp(np.arange(width)[:, None] * angles)
            inner = inner.reshape(len(block), len(giants), -1)
            values[:, batch] = np.einsum("rgp,gp->rp", inner, np.exp(giants * angles))
        return values.real if is_real(hartley(block, 1)) else values

    def tooth(self, block: np.ndarray, axis: Axis) -> Tooth:
        """On a cell that holds a few waves, each mode is a polynomial to rounding error.

        The diagonal cores exp(2πi k bit / 2**level) would take size**2 entries per qubit.
        """
        cells = power_of_two(math.ceil(self.degree / self.period / WAVES_PER_CELL))
        if axis.points <= CELL_SIZE * cells:
            return cell_tooth(
                self.evaluate(block, axis, np.arange(axis.points))[..., None], axis.qubits
            )
        width = axis.points // cells
        inside = (width - 1) / 2 * (1 + chebyshev_roots(CELL_SIZE))
        values = self.evaluate(block, axis, (width * np.arange(cells)[:, None] + inside).ravel())
        return cell_tooth(chebyshev_transform(values.reshape(len(block), cells, -1)), axis.qubits)

    def _count(self, axis: Axis, wanted: int) -> int:
        return min(
            axis.points, power_of_two(max(wanted, 2, OVERSAMPLING * self.size // self.period))
        )

    def _whole_period(self, values: np.ndarray, axis: Axis) -> np.ndarray:
        """The values at every step of one period."""
        if self.extension == "mirror":
            return np.concatenate(
                [values, values[:, -2:0:-1] if axis.endpoint else values[:, ::-1]], axis=1
            )
        if self.extension == "zero":
            return np.pad(values, ((0, 0), (0, 2 * axis.steps - axis.points)))
        if axis.endpoint:  # both ends are the same point of the period
            return np.concatenate([(values[:, :1] + values[:, -1:]) / 2, values[:, 1:-1]], axis=1)
        return values

    def _transform(self, values: np.ndarray, first: float) -> np.ndarray:
        """The block of values at even steps through one period, which start at t = `first`."""
        count, modes = values.shape[1], self.frequencies
        shares = (1 + np.sign(count - 2 * np.abs(modes))) / 2  # ±count/2 are one mode, halved
        if np.iscomplexobj(values):
            block = np.fft.fft(values, norm="forward")[:, modes % count]
        else:
            block = np.fft.rfft(values, norm="forward")[:, np.minimum(np.abs(modes), count // 2)]
            block = np.where(modes < 0, block.conj(), block)
        return block * shares * np.exp(-2j * np.pi * modes * first / self.period)

    def _inverse(self, block: np.ndarray, count: int, first: float) -> np.ndarray:
        spectrum = np.zeros((len(block), count), complex)
        spectrum[:, self.frequencies] = block * np.exp(
            2j * np.pi * self.frequencies * first / self.period
        )
        return np.fft.ifft(spectrum, norm="forward")


def hartley(array: np.ndarray, axis: int, *, inverse: bool = False) -> np.ndarray:
    """Fourier coefficients in the basis cos + sin, in which a real function has real ones."""
    factor = 0.5 - 0.5j if inverse else 0.5 + 0.5j
    return factor * array + factor.conjugate() * np.flip(array, axis)


def is_real(array: np.ndarray) -> bool:
    """Whether the imaginary part is rounding noise."""
    return bool(np.abs(array.imag).max() <= SYMMETRY_NOISE * np.abs(array.real).max())
