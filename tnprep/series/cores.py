"""Quantics tensor-train cores of piecewise polynomials, in closed form.

Each qubit halves a cell of grid points. A polynomial on the cell is a polynomial of the same
degree on either half, and the two matrices that say so are the qubit's core. A segment that
covers only part of a cell is carried beside the others until halving has made it a whole cell.
Indices are Python integers, so a break lies at the right point on an axis of any length.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from tnprep.series.basis import Tooth
from tnprep.series.train import NOISE, split

# Small cells leave at most a cubic, whose cores all follow from the binomial theorem at once.
TAIL_SIZE = 4
TO_POWERS = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [-1, 0, 2, 0], [0, -3, 0, 4]])  # T_k by row
BINOMIALS = np.array([[math.comb(k, j) for j in range(TAIL_SIZE)] for k in range(TAIL_SIZE)])

# (first index, last index) to the block of Chebyshev coefficients between these two points.
Segments = dict[tuple[int, int], np.ndarray]


def chebyshev_roots(count: int) -> np.ndarray:
    """The roots of T_count, falling from 1 to -1."""
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


def chebyshev_transform(values: np.ndarray) -> np.ndarray:
    """The coefficients of the interpolant of values at `chebyshev_roots`, along the last axis."""
    import scipy.fft

    coefficients = scipy.fft.dct(values, axis=-1) / values.shape[-1]
    coefficients[..., 0] /= 2
    return coefficients


def restricted(block: np.ndarray, low: float, high: float, most: int) -> np.ndarray:
    """The block's polynomials on [low, high] within [-1, 1], with at most `most` coefficients."""
    nodes = (high + low) / 2 + (high - low) / 2 * chebyshev_roots(min(most, block.shape[1]))
    return chebyshev_transform(block @ chebvander(nodes, block.shape[1] - 1).T)


def cell_tooth(cells: np.ndarray, qubits: int) -> Tooth:
    """The tooth of polynomials on 2**m equal cells, with coefficients (rows, cells, size)."""
    top, rest = split(cells.reshape(len(cells), -1))
    levels = cells.shape[1].bit_length() - 1
    tooth = [top]
    for _ in range(levels):
        tensor, rest = split(rest.reshape(2 * len(rest), -1))
        tooth.append(tensor.reshape(-1, 2, len(rest)))
    joint, *tail = segment_tooth({(0, (1 << qubits - levels) - 1): rest}, qubits - levels)
    tooth[-1] = tooth[-1] @ joint
    return tooth + tail


def segment_tooth(segments: Segments, qubits: int) -> Tooth:
    """The tooth of the sum of polynomials that are zero outside their segments."""
    top, segments = _compressed(segments)
    tooth = [top]
    for level in reversed(range(qubits)):
        whole = segments.get((0, (2 << level) - 1))
        if len(segments) == 1 and whole is not None and whole.shape[1] <= TAIL_SIZE:
            tooth[-1] = tooth[-1] @ whole @ TO_POWERS[: whole.shape[1], : whole.shape[1]]
            return tooth + _binomial_cores(whole.shape[1], level + 1)
        tensor, segments = _compressed(_halved(segments, 1 << level))
        tooth.append(tensor.reshape(-1, 2, tensor.shape[1]))
    tooth[-1] = tooth[-1] @ segments[0, 0]
    return tooth


def _binomial_cores(size: int, qubits: int) -> Tooth:
    """The chain of the powers of x on a whole cell, by x**k = (shift + scale * y)**k on a half."""
    half = 2.0 ** np.arange(qubits)[::-1, None, None, None]
    shift, scale = np.array([[-1], [1]]) * half / (2 * half - 1), (half - 1) / (2 * half - 1)
    outer, inner = np.arange(size)[:, None, None], np.arange(size)
    cores = BINOMIALS[:size, None, :size] * shift ** np.maximum(outer - inner, 0) * scale**inner
    return [*cores[:-1], cores[-1][:, :, :1]]


def _halved(segments: Segments, half: int) -> Segments:
    """The segments of both halves of a cell. Row 2r + b is row r on the half b."""
    parts: dict[tuple[int, int], list[tuple[int, np.ndarray]]] = {}
    for (first, last), block in segments.items():
        for bit, offset in enumerate((0, half)):
            low, high = max(first, offset), min(last, offset + half - 1)
            if low > high:
                continue
            part = block
            if (low, high) != (first, last):
                left, right = (2 * (end - first) / (last - first) - 1 for end in (low, high))
                part = restricted(block, left, right, 1 if low == high else block.shape[1])
            parts.setdefault((low - offset, high - offset), []).append((bit, part))
    halves: Segments = {}
    for key, found in parts.items():
        size = max(part.shape[1] for _, part in found)
        halves[key] = np.zeros((2 * len(found[0][1]), size), found[0][1].dtype)
        for bit, part in found:
            halves[key][bit::2, : part.shape[1]] += part
    return halves


def _compressed(segments: Segments) -> tuple[np.ndarray, Segments]:
    """An isometry onto the independent rows, and their segments without negligible degrees."""
    weights = [math.sqrt(last - first + 1) for first, last in segments]
    blocks = [weight * block for weight, block in zip(weights, segments.values(), strict=True)]
    isometry, rest = split(np.concatenate(blocks, axis=1))
    sizes = np.abs(rest).max(axis=0)
    needed = sizes > NOISE * sizes.max()
    kept, start = {}, 0
    for key, weight, block in zip(segments, weights, blocks, strict=True):
        size = 1 + int(np.flatnonzero(needed[start : start + block.shape[1]]).max(initial=0))
        kept[key] = rest[:, start : start + size] / weight
        start += block.shape[1]
    return isometry, kept
