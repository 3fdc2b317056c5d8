"""The method `fsl`: a truncated Fourier series, loaded as coefficients and then transformed."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from tnprep.methods.analytic.options import EACH, Degrees, Loader, explained
from tnprep.methods.options import MethodOptions, Number
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal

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


def build(problem: Problem, goal: Goal, options: Options, progress: ProgressCallback) -> Proposal:
    from tnprep.methods.analytic.propose import propose
    from tnprep.methods.fsl.ladders import ladders

    return propose("fsl", problem, goal, options, ladders(problem, goal, options), progress)
