"""The tables of the paper reproductions: our figure beside the published one, as Markdown."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

Cell = str | int | float | None


def new_parser(description: str | None) -> argparse.ArgumentParser:
    """The flags of every reproduction: `quick`, and `out`, a folder for figures or None."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small sizes, done in seconds")
    parser.add_argument("--out", type=Path, help="a folder for the figures")
    return parser


def arguments(description: str | None, argv: Sequence[str] | None = None) -> argparse.Namespace:
    return new_parser(description).parse_args(argv)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Print each row as soon as it is computed. None stands for a figure that does not exist."""
    print(f"\n## {title}\n\n{_line(header)}\n{_line(['---'] * len(header))}", flush=True)
    for row in rows:
        if len(row) != len(header):
            raise ValueError(f"The row {row} does not match the header {header}.")
        print(_line(row), flush=True)


def format_cell(cell: Cell) -> str:
    """Three digits, in scientific notation where a float is small or large."""
    if cell is None:
        return "–"
    if not isinstance(cell, float):
        return str(cell).replace("|", r"\|")
    if cell == 0 or 0.01 <= abs(cell) < 1000:
        return f"{cell:.3g}"
    mantissa, exponent = f"{cell:.2e}".partition("e")[::2]
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def _line(cells: Iterable[Cell]) -> str:
    return f"| {' | '.join(map(format_cell, cells))} |"
