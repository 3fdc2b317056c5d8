"""The options that `iqsp` and `cci` share."""

from typing import Annotated, Literal

from pydantic import Field

from tnprep.methods.options import Count, JobPath, MethodOptions

Blocks = Literal["su4", "so4"]
ToothLayout = Literal["brickwork", "staircase"]

MAX_LAYERS = 64
MAX_STEPS = 1000


class LayeredOptions(MethodOptions):
    """The comb circuit, the steps along the path to the target, and where to keep the progress."""

    layers: Annotated[Count, Field(le=MAX_LAYERS)] | None = None
    blocks: Blocks | None = None
    layout: ToothLayout = "brickwork"
    steps: Annotated[Count, Field(ge=1, le=MAX_STEPS)] | None = None
    checkpoint: JobPath | None = None

    @property
    def fix_the_circuit(self) -> bool:
        return self.layers is not None
