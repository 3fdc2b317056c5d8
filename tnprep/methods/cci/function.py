"""The target as `cci` sees it: values at single points, on a path from the constant function."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.peaks import find_peaks
from tnprep.targets.target import Target

PROBES = 1024  # uniform points, and as many near the peaks, to tell whether the target is complex
REAL_WITHIN = 1e-12  # of the peak; a global phase leaves this much rounding in imaginary parts


@dataclass(frozen=True, eq=False)
class Function:
    """The target over its value at the highest peak found. A point is a row of grid indices."""

    box: BlackBox
    peaks: Array
    height: complex
    is_complex: bool = False

    @staticmethod
    def explore(target: Target, rng: np.random.Generator) -> Function:
        box = BlackBox(target)
        peaks = find_peaks(box, rng, target.tabulate() if target.is_table else None)
        function = Function(box, peaks, box(peaks[:1]).item())
        near = function.moved(peaks[rng.integers(len(peaks), size=PROBES)], rng)
        values = function.values(np.concatenate([peaks, near, box.uniform(PROBES, rng)]))
        return replace(function, is_complex=bool(np.abs(values.imag).max() > REAL_WITHIN))

    def values(self, points: Array, strength: float = 1.0) -> Array:
        """|f|^λ (1 − λ + λ f/|f|) at λ = `strength`, which is f^λ for a positive f."""
        values = self.box(points) / self.height
        if strength == 1:
            return np.asarray(values)
        sizes = np.abs(values)
        phases = np.exp(1j * np.angle(values)) if np.iscomplexobj(values) else np.sign(values)
        return np.asarray(sizes**strength * (1 - strength + strength * phases))

    def moved(self, points: Array, rng: np.random.Generator) -> Array:
        """Each point with some neighbouring bits of one variable flipped.

        The way back is as likely as the move. A move redraws all bits below some place, flips
        one bit, or flips all below some place, which is a short step across a carry.
        """
        count, widths = len(points), self.box.widths
        variables = rng.choice(len(widths), count, p=widths / widths.sum())
        # Coarse bits matter most, however many fine ones there are.
        places = widths[variables] - 1 - (widths[variables] * rng.random(count) ** 2).astype(int)
        bit = np.int64(1) << places
        masks = np.stack([bit | rng.integers(0, bit), bit, 2 * bit - 1])
        result = points.copy()
        result[np.arange(count), variables] ^= masks[rng.integers(3, size=count), np.arange(count)]
        return result
