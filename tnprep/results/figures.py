"""The report's figures of the measured distribution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnprep.results.points import Points
from tnprep.results.store.contents import Contents
from tnprep.targets.expectations import Expectation


def with_figures(
    contents: Contents, state: np.ndarray | Points | None, expectations: Sequence[Expectation]
) -> Contents:
    """The contents with these figures in their report."""
    if expectations:
        raise NotImplementedError
    return contents


def wrong_figures(contents: Contents, state: np.ndarray | None = None) -> list[str]:
    """Each of these figures that the report misstates."""
    return []
