"""The brightness of an image, as a viewer shows it."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.arrays import as_values, too_many_values
from tnprep.targets.tables.readings import Reading
from tnprep.targets.target import MAX_TABLE_QUBITS

if TYPE_CHECKING:
    from PIL.Image import Image

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".pgm", ".ppm")
# Only these decoders are tried: Pillow hands some other formats to outside programs.
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM")
_LUMA = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601
_ORIENTATION = 0x0112  # the EXIF tag


def read_image(path: Path) -> Reading:
    """The image in a file."""
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, "r", _FORMATS) as image:
            # Cameras store previews as further frames of a JPEG, which Pillow calls MPO.
            if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":
                raise InputError(f"{path} holds several frames. Save the one to load on its own.")
            return image_reading(image, str(path))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_many_values(path) from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError):
        raise InputError(f"{path} is damaged or is not an image. Save it again as PNG.") from None


def image_reading(image: Image, subject: str) -> Reading:
    """Brightness, of shape (rows from the top, columns from the left)."""
    from PIL import ImageOps

    if image.width * image.height > 2**MAX_TABLE_QUBITS:
        raise too_many_values(subject)
    remarks = ["turned as its EXIF tag says"] if image.getexif().get(_ORIENTATION, 1) != 1 else []
    # Pillow has no mode for 16-bit colour, and keeps the upper byte of each channel.
    if image.mode in ("RGB", "RGBA") and any(";16" in str(t) for t in getattr(image, "tile", ())):
        remarks.append("cut from 16 to 8 bits per channel")
    image = ImageOps.exif_transpose(image)
    if image.mode.startswith(("I", "F")):  # more than 8 bits, which a conversion would clip
        kind, values = "grey", as_values(image, subject)
    else:
        pixels = np.asarray(image.convert("RGBA"))
        kind, values = "grey", pixels[..., 0].astype(np.float64)
        if (pixels[..., :3] != pixels[..., :1]).any():
            kind, values = "colour", np.einsum("rck,k->rc", pixels[..., :3], _LUMA)
        if (pixels[..., 3] != 255).any():
            values *= pixels[..., 3] / 255
            remarks.append("with its transparent pixels laid on black")
    size = f"{image.height} rows and {image.width} columns"
    account = ", ".join([f"the brightness of a {kind} image of {size}", *remarks])
    return Reading(values, account, pixels=True)
