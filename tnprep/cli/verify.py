"""`tnprep verify`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from tnprep.cli.terminal import MISSED, exit_codes, say


def verify(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that prepare wrote.")],
    as_json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Check a saved report with a second simulator."""
    with exit_codes("Interrupted."):
        from tnprep.results import verify as checking

        found = checking.verify(folder)
    if as_json:
        typer.echo(json.dumps(asdict(found) | {"holds": found.holds}, indent=2))
    say(
        f"The report {'holds' if found.holds else 'does not hold'}: infidelity "
        f"{found.infidelity:.3e}, reported {found.reported:.3e} ({found.checked_by}).",
        aside=as_json,
    )
    for problem in found.problems:
        say(f"- {problem}", aside=as_json)
    if not found.holds:
        raise typer.Exit(MISSED)
