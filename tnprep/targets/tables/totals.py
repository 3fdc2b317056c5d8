"""Rows and columns that only sum up the others."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tnprep.errors import Doubt, InputError
from tnprep.targets.tables.table import Table
from tnprep.targets.target import Values

LABEL_COLUMNS = 3  # a row's label stands in one of the first
ROUNDING = 0.01  # a total of rounded entries may be this far from their sum
FEWEST_TERMS = 3  # fewer add up to the next by chance too often

_SUM = r"(grand[ -]|sub[ -]?)?totals?|totale|totaal|summe?|sum|somme|suma|(ins)?gesamt|合計|合计|Σ"
_TOTAL = re.compile(rf"({_SUM})( ?\(.*\)| [\d -]+)?[:.]?", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(mean|average|avg|median|std|stdev|std\.? dev|sd|variance|mittelwert)[:.]?", re.IGNORECASE
)
# These may also be names, so they count only where the numbers bear them out.
_FORMULAS: dict[re.Pattern[str], Callable[..., Values]] = {
    re.compile(rf"|all|overall|(.* )?({_SUM})\b.*", re.IGNORECASE): np.nansum,
    re.compile(r"mean|average|avg", re.IGNORECASE): np.nanmean,
    re.compile(r"max(imum)?[:.]?", re.IGNORECASE): np.nanmax,
    re.compile(r"min(imum)?[:.]?", re.IGNORECASE): np.nanmin,
}


def may_be_summary(label: str) -> bool:
    """Whether a row or a column with this label may sum up the others."""
    return any(pattern.fullmatch(label) for pattern in (_TOTAL, _STATISTIC, *_FORMULAS))


def without_totals(table: Table, index: Sequence[str] = ()) -> Table:
    """The table without the rows that sum up the others. `index` has labels for its rows."""
    totals = set(summary_rows(table, index))
    if not totals:
        return table
    kept = [row for row in range(len(table.rows)) if row not in totals]
    texts = {table.lines[k]: " ".join([*index[k : k + 1], *table.rows[k]]) for k in totals}
    rows, lines = [table.rows[k] for k in kept], [table.lines[k] for k in kept]
    left_out = {**table.left_out, **texts}
    return replace(table, rows=rows, lines=lines, left_out=left_out, totals=(*sorted(texts),))


def summary_rows(table: Table, index: Sequence[str] = ()) -> list[int]:
    """The totals anywhere, and the statistics at the end. A data frame has an `index` of labels."""
    count = min(table.width, LABEL_COLUMNS) if table.width > 1 else 0
    found: set[int] = set()
    for labels in [*([row[k] for row in table.rows] for k in range(count)), index]:
        words = {label for label in set(labels) if label[:1].isalpha()}
        marked = set(filter(may_be_summary, words))
        if labels and not labels[-1] and words and labels.count("") == 1:
            marked.add("")  # a spreadsheet's sum often has no label
        if marked and len(marked) < len(set(labels)):
            found.update(_marked_rows(table, labels, marked))
    return sorted(found) if len(found) < len(table.rows) else []


def _marked_rows(table: Table, labels: Sequence[str], marked: set[str]) -> list[int]:
    rows = [row for row, label in enumerate(labels) if label in marked]
    plain = np.flatnonzero([label not in marked for label in labels])
    ending = [row for row in rows if row > plain[-1] and labels.count(labels[row]) == 1]
    if any(_STATISTIC.fullmatch(labels[row]) for row in ending):
        return [row for row in rows if row in ending or _TOTAL.fullmatch(labels[row])]
    values = _numeric_part(table)
    found, last = [], -1
    for row in rows:
        # A subtotal covers the rows since the last one.
        spans = plain, plain[np.searchsorted(plain, last) : np.searchsorted(plain, row)]
        parts = (values[span] for span in spans[: 1 if row in ending else 2] if len(span) > 1)
        is_placed = row in ending or "total" in labels[row].lower()
        if _TOTAL.fullmatch(labels[row]) or (
            is_placed and any(_sums_up(labels[row], values[row], part) for part in parts)
        ):
            found.append(row)
        last = row
    return found


def summary_columns(table: Table, used: list[int]) -> list[int]:
    """The columns that are named as a summary of the others, and are one."""
    header = table.header or ()
    marked = [k for k in used if header and header[k] and may_be_summary(header[k])]
    others = [k for k in used if k not in marked]
    if not marked or len(others) < 2:
        return []
    values = _numeric_part(table).T
    spans = [span for span in (others, others[1:]) if len(span) > 1]  # the first may be a year
    return [k for k in marked if any(_sums_up(header[k], values[k], values[s]) for s in spans)]


def _numeric_part(table: Table) -> Values:
    """The table as real numbers, with NaN in the columns that cannot be read as such."""
    values = np.full((len(table.rows), table.width), np.nan)
    for k in filter(table.holds_numbers, range(table.width)):
        try:
            values[:, k] = table.numbers([k], missing=True)[:, 0].real
        except InputError:
            continue  # it is refused later, if it is used
    return values


def _sums_up(label: str, summary: Values, terms: Values) -> bool:
    known = ~np.isnan(summary) & ~np.isnan(terms).all(axis=0)
    return bool(known.any()) and any(
        np.allclose(formula(terms[:, known], axis=0), summary[known], rtol=tolerance, atol=0)
        for pattern, formula in _FORMULAS.items()
        for tolerance in [ROUNDING if formula in (np.nansum, np.nanmean) else 0]
        if pattern.fullmatch(label)
    )


def doubt_last_row(table: Table, values: Values, *, is_settled: bool) -> tuple[str, ...]:
    """Refuses a last row that is the sum of the others, whatever its label, or warns of it."""
    terms, last = values[:-1].real, values[-1].real
    if len(terms) < FEWEST_TERMS or not (terms >= 0).all() or not last.any():
        return ()
    doubles = np.allclose(last, 2 * terms[-1])  # as in 1, 1, 2, 4
    if doubles or not np.allclose(terms.sum(axis=0), last, rtol=1e-9, atol=0):
        return ()
    if (terms > 0).sum(axis=0).max() < FEWEST_TERMS:
        return ()
    fault = f"{table.path}, {table.unit} {table.lines[-1]}, is the sum of the rows above it"
    if is_settled:
        return (Doubt(f"{fault}, but was loaded as one of them. If it is a total, remove it."),)
    raise InputError(
        f"{fault}. If it is a total, remove it. If not, say so by giving columns, or qubits for "
        "a table of values."
    )
