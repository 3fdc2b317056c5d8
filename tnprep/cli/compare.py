"""`tnprep compare`."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from tnprep.cli.terminal import INTERRUPTED, MISSED, exit_codes, progress_display, say


def compare(
    job: Annotated[Path, Argument(metavar="JOB.toml", help="The job file.")],
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the results, table and page.")],
    methods: Annotated[
        list[str] | None, Option(metavar="NAME[,NAME...]", help="All nine unless given.")
    ] = None,
    seconds: Annotated[
        float | None, Option(metavar="S", help="Cap on each method: the job's, or else 60.")
    ] = None,
    timeout: Annotated[
        float | None, Option(metavar="S", help="Stop a method outright after this long.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace earlier results.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the rows as JSON.")] = False,
) -> None:
    """Try every method on one target and goal.

    A method that fails is a row with its reason. The exit code is 3 if none meets the goal.
    """
    with exit_codes("Interrupted."):
        from tnprep.workflows.compare.comparing import compare_job
        from tnprep.workflows.compare.comparison import check_comparison_folder
        from tnprep.workflows.compare.method_selection import choose_methods
        from tnprep.workflows.interrupts import holding_interrupt

        chosen = choose_methods(",".join(methods) if methods else None)
        check_comparison_folder(out, chosen, overwrite=overwrite)
        with redirect_stdout(sys.stderr), progress_display() as progress:
            found = compare_job(
                job, methods=chosen, seconds=seconds, timeout=timeout, progress=progress
            )
        with holding_interrupt() as pressed:
            found.save(out, overwrite=overwrite)
    if as_json:
        summary = {"best": found.best, "advice": found.advice, "noise": found.noise}
        typer.echo(json.dumps(summary | {"rows": found.rows}, indent=2))
    for line in found.lines():
        say(line, aside=as_json)
    say(f"Saved in {out}; see {out / 'report.html'}.", aside=as_json)
    if found.interrupted or pressed.is_set():
        raise typer.Exit(INTERRUPTED)
    if found.best is None:
        raise typer.Exit(MISSED)
