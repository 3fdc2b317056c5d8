"""`tnprep run` takes shots."""

import json
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from tnprep.cli.terminal import MISSED, exit_codes, progress_display, say
from tnprep.errors import Doubt
from tnprep.methods.protocol import Progress


def run(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that prepare wrote.")],
    shots: Annotated[int, Option(metavar="N", help="How often to measure.")],
    out: Annotated[Path, Option(metavar="COUNTS.csv", help="The counts, qubit 0 leftmost.")],
    noise: Annotated[
        str | None,
        Option(metavar="MODEL", help="Emulator: a file, or such as H2-2-datasheet."),
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="S", help="Emulator: a seed repeats its counts.")
    ] = None,
    device: Annotated[
        str | None,
        Option(
            metavar="NAME", help="On Nexus, such as H2-2 or Helios-1; or selene, which is local."
        ),
    ] = None,
    max_cost: Annotated[
        float | None, Option(metavar="HQC", help="Device: the most that the whole run may cost.")
    ] = None,
    timeout: Annotated[
        float | None, Option(metavar="S", help="Device: stop waiting; the jobs carry on.")
    ] = None,
    user_group: Annotated[
        str | None, Option(metavar="NAME", help="Device: the Nexus user group that pays.")
    ] = None,
    cancel: Annotated[
        bool, Option("--cancel", help="Device: cancel this run's jobs, and keep their shots.")
    ] = False,
    tomography: Annotated[
        bool, Option("--tomography", help="Take the shots in every Pauli basis.")
    ] = False,
    feed_forward: Annotated[
        bool, Option("--feed-forward", help="Measure early, and control gates classically.")
    ] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace earlier counts.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print a summary as JSON.")] = False,
) -> None:
    """Take shots on a device, or by default on the noiseless local emulator.

    With a device on Nexus and no --max-cost, it shows the estimate and sends nothing. Repeat the
    command to resume a device run. The exit code is 3 if shots are missing.

    Example: tnprep run out/bell --shots 1000 --noise H2-2 --out counts.csv
    """
    stopped = "Interrupted. Nothing was written."
    is_local = device in (None, "selene")
    if not is_local:
        stopped = "Interrupted. Any jobs that were sent carry on. Repeat the command to resume."
    with exit_codes(stopped), warnings.catch_warnings():
        from tnprep.experiments import running

        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}", aside=True)
        # Every line about a paid job is kept, where the emulator's progress may be skipped.
        with progress_display() if is_local else nullcontext(_log) as progress:
            counts = running.run(
                folder,
                shots,
                noise=noise,
                seed=seed,
                device=device,
                max_cost=max_cost,
                timeout=timeout,
                user_group=user_group,
                cancel=cancel,
                tomography=tomography,
                feed_forward=feed_forward,
                out=out,
                overwrite=overwrite,
                progress=progress,
            )
    for notice in counts.notices:
        if not isinstance(notice, Doubt):  # which came as a warning, before the run
            say(f"note: {notice}", aside=True)
    if as_json:
        keys = "shots", "missing", "source", "notices"
        typer.echo(json.dumps({key: getattr(counts, key) for key in keys}, indent=2))
    missing = f"; {counts.missing} are missing" if counts.missing else ""
    saved = f" Saved in {out}." if counts else ""
    say(f"{counts.shots} shots from {counts.source}{missing}.{saved}", aside=as_json)
    if counts.missing:
        raise typer.Exit(MISSED)


def _log(update: Progress) -> None:
    say(update.stage, aside=True)
