"""`tnprep compare` and `tnprep batch`: many preparations, summed up in one table."""

import json
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from tnprep.cli.jobflags import JobFlags, with_job_flags
from tnprep.cli.terminal import INTERRUPTED, MISSED, exit_codes, progress_display, say
from tnprep.methods.registry import METHODS

LISTED_FAILURES = 10  # the rest are in results.csv
METHODS_HELP = f"Some of auto, {', '.join(METHODS)}.  [default: all but auto]"


@with_job_flags("method")
def compare(
    flags: JobFlags,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the results, table and page.")],
    methods: Annotated[
        list[str] | None,
        Option("--methods", "--method", metavar="NAME[,NAME...]", help=METHODS_HELP),
    ] = None,
    timeout: Annotated[
        float | None, Option(metavar="S", help="Stop a method outright after this long.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace earlier results.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the rows as JSON.")] = False,
) -> None:
    """Try every method on one target and goal.

    Give a job file, or a target and a goal by the flags of prepare. Flags override the job file.
    A method that fails is a row with its reason. The exit code is 3 if none meets the goal.

    \b
    Example:
      tnprep compare --expr "exp(-x^2)" --qubits 6 --methods exact,fsl --out out/methods
    """
    with exit_codes("Interrupted."):
        from tnprep.clock import holding_interrupt
        from tnprep.workflows.compare.comparing import compare_sections
        from tnprep.workflows.compare.comparison import check_comparison_folder
        from tnprep.workflows.compare.trials import choose_methods

        chosen = choose_methods(",".join(methods) if methods else None)
        sections = flags.sections()
        check_comparison_folder(out, chosen, overwrite=overwrite)
        with redirect_stdout(sys.stderr), progress_display() as progress:
            found = compare_sections(sections, flags.job, chosen, timeout, progress)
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


def batch(
    jobs: Annotated[
        list[Path], Argument(metavar="JOB.toml...", help="Job files, or folders of them.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the results, table and index.")],
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Your own Dask scheduler, as tcp://HOST:PORT.")
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local workers.  [default: one per core]")
    ] = None,
    timeout: Annotated[
        float | None, Option(metavar="S", help="Stop a job outright after this long.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Redo finished jobs, or use a folder that has files.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print a summary as JSON.")] = False,
) -> None:
    """Run many jobs and sweeps in parallel.

    Repeat the command to resume: it skips what is finished, and redoes what changed or failed.
    The exit code is 3 if any job fails or misses its goal.

    Example: tnprep batch pipelines/penguins.toml pipelines/terrain.toml --out out/batch
    """
    told: set[str] = set()

    def tell(failures: dict[str, str]) -> None:
        new = [name for name in failures if name not in told]
        for name in new[:LISTED_FAILURES]:
            say(f"{name} failed: {failures[name]}", aside=True)
        if len(new) > LISTED_FAILURES:
            say(f"{len(new) - LISTED_FAILURES} more failed; results.csv lists all.", aside=True)
        told.update(new)

    with exit_codes("Interrupted. Repeat the command to resume."):
        from tnprep.workflows.batch.driver import run_batch

        with progress_display() as progress:
            done, _ = run_batch(
                jobs,
                out,
                scheduler=scheduler,
                workers=workers,
                timeout=timeout,
                overwrite=overwrite,
                progress=progress,
                refused=tell,
            )
    tell(done.failures)
    if as_json:
        typer.echo(json.dumps(asdict(done), indent=2))
    unfinished = f", {done.unfinished} not run" if done.unfinished else ""
    say(
        f"{done.jobs} job{'s' * (done.jobs != 1)}: {done.met} met, {done.missed} missed, "
        f"{done.failed} failed{unfinished}. Skipped as already finished: {done.skipped}.",
        aside=as_json,
    )
    say(f"Saved in {out}; see {out / 'index.html'}.", aside=as_json)
    if done.unfinished:
        say(f"{done.stopped} Repeat the command to resume.", aside=True)
    if done.interrupted:
        raise typer.Exit(INTERRUPTED)
    if done.met < done.jobs:
        raise typer.Exit(MISSED)
