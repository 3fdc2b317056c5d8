"""A prepared result, given as an object or as its folder."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from tnprep.errors import InputError

if TYPE_CHECKING:
    from tnprep.results.store.contents import Contents


def prepared_contents(prepared: object) -> Contents:
    """The checked circuit, its report and its target. Changes to `Result.circuit` do not count."""
    from tnprep.results.result import Result
    from tnprep.results.store.loading import load

    result = load(prepared) if isinstance(prepared, str | os.PathLike) else prepared
    if not isinstance(result, Result):
        raise InputError(
            f"A {type(prepared).__name__} is no prepared result. Give what tnprep.prepare "
            "returned, or the folder that it was saved in."
        )
    return result._contents
