"""What a job may set for `walsh`."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, model_validator

from tnprep.errors import InputError
from tnprep.methods.analytic.options import PostselectedOptions, explained
from tnprep.methods.options import Count, Number

Order = Literal["dense", "sparse"]
Terms = Annotated[Count, Field(ge=1)]
TermCounts = Annotated[
    Terms | list[Terms] | None,
    explained("a whole number of 1 or more, or a list with a power of two for each variable"),
]


class Options(PostselectedOptions):
    """`terms` counts all Walsh terms, or lists each variable's. `epsilon` is the paper's ε₀.

    `symmetric` replaces the controlled exp(−iε₀f) by exp(∓iε₀f/2), which is not in the paper.
    """

    terms: TermCounts = None
    epsilon: Annotated[Number, Field(gt=0)] | None = None
    order: Order | None = None
    symmetric: bool = False

    @model_validator(mode="after")
    def _check_order(self) -> Options:
        if not self.orders:
            raise InputError(
                f"method.terms = {self.terms} does not suit the order. A dense series takes a "
                "power of two, or a list of them, and a sparse one takes a single number."
            )
        return self

    @property
    def orders(self) -> list[Order]:
        """The orders that the options allow, the paper's first one first."""
        counts = self.terms if isinstance(self.terms, list) else [self.terms or 1]
        allowed: dict[Order, bool] = {
            "dense": all(count.bit_count() == 1 for count in counts),
            "sparse": not isinstance(self.terms, list),
        }
        return [order for order in allowed if allowed[order] and self.order in (None, order)]

    @property
    def fix_the_circuit(self) -> bool:
        return self.terms is not None and self.epsilon is not None
