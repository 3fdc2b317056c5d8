"""The index page of a batch."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from tnprep.reports.columns import BATCHED, Row
from tnprep.reports.templates import template


def render_batch(counts: Mapping[str, int], rows: Iterable[Row]) -> Iterator[str]:
    """The page in pieces, so that the rows are never all in memory. Every string is text."""
    return template("batch").generate(headlines=counts.items(), rows=rows, columns=BATCHED)
