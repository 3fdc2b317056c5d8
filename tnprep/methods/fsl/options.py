"""What a job may set for `fsl`."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from tnprep.methods.analytic.options import EACH, Degrees, Loader, explained
from tnprep.methods.options import MethodOptions, Number

Extension = Literal["periodic", "mirror"]
Extensions = Annotated[
    Extension | list[Extension] | None, explained('"periodic" or "mirror"' + EACH)
]


class Options(MethodOptions):
    """`degree` is the highest frequency kept, and `filter` the power of Lanczos' factor."""

    degree: Degrees = None
    extension: Extensions = None
    filter: Annotated[Number, Field(ge=0)] = 0.0
    loader: Loader = "rotations"

    @property
    def fix_the_circuit(self) -> bool:
        return self.degree is not None and self.extension is not None
