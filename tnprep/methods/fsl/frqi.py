"""Grey images in the flexible representation (FRQI; Le et al.), as targets for any method.

The first variable is one qubit for the brightness. The Fourier loader keeps it whole, so its
register holds the coefficients of both halves of the state (Moosa et al., Appendix F).
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from tnprep.errors import InputError
from tnprep.targets.arrays import as_values, qubits_for


def frqi_amplitudes(image: ArrayLike) -> np.ndarray:
    """The array (2, rows, columns) of cos(πI/2) and sin(πI/2), for a brightness I from 0 to 1.

    An image of unsigned integers is scaled by its type's largest value. Sides that are no power of
    two are padded with black.

    >>> frqi_amplitudes([[0, 1], [0, 0]]).round(3).tolist()
    [[[1.0, 0.0], [1.0, 1.0]], [[0.0, 1.0], [0.0, 0.0]]]
    """
    brightness = as_values(image, "The image")
    if brightness.ndim != 2 or min(brightness.shape) < 2:
        raise InputError(
            f"The image has the shape {brightness.shape}. Give a grey image: rows and columns, "
            "at least two of each."
        )
    if (kind := np.asarray(image).dtype).kind == "u":
        brightness = brightness / np.iinfo(kind).max
    if np.iscomplexobj(brightness) or not ((brightness >= 0) & (brightness <= 1)).all():
        raise InputError("The image has a brightness outside 0 to 1. Divide it by that of white.")
    sides = zip(qubits_for(brightness.shape), brightness.shape, strict=True)
    angles = np.pad(brightness, [(0, 2**qubits - side) for qubits, side in sides]) * np.pi / 2
    return np.stack([np.cos(angles), np.sin(angles)])


def frqi_brightness(amplitudes: ArrayLike) -> np.ndarray:
    """The image that measuring a state of shape (2, rows, columns) shows, from 0 to 1."""
    sizes = np.abs(as_values(amplitudes, "The state"))
    if sizes.ndim != 3 or len(sizes) != 2:
        raise InputError(
            f"The state has the shape {sizes.shape}. Reshape it to (2, rows, columns)."
        )
    return np.arctan2(sizes[1], sizes[0]) * 2 / np.pi
