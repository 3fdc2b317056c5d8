"""The `tnprep` command."""

import gc
from typing import Annotated

import typer

from tnprep import __version__
from tnprep.cli.analyze import analyze
from tnprep.cli.batches import batch, compare
from tnprep.cli.prepare import prepare, verify
from tnprep.cli.run import run
from tnprep.clock import collect_seldom

# Plain help and plain tracebacks: markup would swallow the square brackets of a job's sections.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(prepare)
app.command()(verify)
app.command()(compare)
app.command()(batch)
app.command()(run)
app.command()(analyze)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"tnprep {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Turn a function or a data set into a quantum circuit with few two-qubit gates.

    Exit codes: 0 done, 2 bad input, 3 goal missed, job failed, report not confirmed or shots
    missing, 130 interrupted.
    """


def main() -> None:
    """The entry point."""
    collect_seldom()
    try:
        app(prog_name="tnprep")
    finally:
        gc.freeze()  # spares the exit its collections
