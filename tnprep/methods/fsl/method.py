"""The method `fsl`: a truncated Fourier series, loaded as coefficients and then transformed."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from tnprep.methods.analytic.options import Loader, explained
from tnprep.methods.options import Count, MethodOptions, Number
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal

Extension = Literal["periodic", "mirror"]
EXPECTED = {
    "degree": "a whole number of 0 or more, or a list with one for each variable",
    "extension": '"periodic" or "mirror", or a list with one for each variable',
}


class Options(MethodOptions):
    """`degree` is the highest frequency kept, and `filter` the power of Lanczos' factor."""

    degree: Count | list[Count] | None = None
    extension: Extension | list[Extension] | None = None
    filter: Annotated[Number, Field(ge=0)] = 0.0
    loader: Loader = "rotations"

    @field_validator(*EXPECTED, mode="wrap")
    @classmethod
    def _explain(cls, value: Any, check: Any, info: ValidationInfo) -> Any:
        return explained(value, check, info, EXPECTED)

    @property
    def fix_the_circuit(self) -> bool:
        return self.degree is not None and self.extension is not None


def build(problem: Problem, goal: Goal, options: Options, progress: ProgressCallback) -> Proposal:
    from tnprep.methods.analytic.propose import propose
    from tnprep.methods.fsl.ladders import ladders

    return propose("fsl", problem, goal, options, ladders(problem, goal, options), progress)
