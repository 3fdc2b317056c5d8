"""`tnprep run` takes shots, and `tnprep analyze` compares them with the target."""

import json
import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from tnprep.cli.terminal import MISSED, exit_codes, progress_display, say
from tnprep.methods.protocol import Progress


def run(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that prepare wrote.")],
    shots: Annotated[int, Option(metavar="N", help="How often to measure.")],
    out: Annotated[Path, Option(metavar="COUNTS.csv", help="The counts, qubit 0 leftmost.")],
    noise: Annotated[
        str | None, Option(metavar="MODEL", help="Emulator: H2-1, H2-2 or a noise file.")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="S", help="Emulator: a seed repeats its counts.")
    ] = None,
    device: Annotated[
        str | None, Option(metavar="NAME", help="Run on Quantinuum Nexus, such as on H2-2.")
    ] = None,
    max_cost: Annotated[
        float | None, Option(metavar="HQC", help="Device: the most that the whole run may cost.")
    ] = None,
    timeout: Annotated[
        float | None, Option(metavar="S", help="Device: stop waiting; the jobs carry on.")
    ] = None,
    tomography: Annotated[
        bool, Option("--tomography", help="Take the shots in every Pauli basis.")
    ] = False,
    feed_forward: Annotated[
        bool, Option("--feed-forward", help="Measure early, and control gates classically.")
    ] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace earlier counts.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print a summary as JSON.")] = False,
) -> None:
    """Take shots on the local emulator or on a device.

    With --device and no --max-cost, it shows the estimate and sends nothing. Repeat the command to
    resume a device run. The exit code is 3 if shots are missing.
    """
    stopped = "Interrupted. Nothing was written."
    if device is not None:
        stopped = "Interrupted. Any jobs that were sent carry on. Repeat the command to resume."
    with exit_codes(stopped):
        from tnprep.experiments import running

        # Every line about a paid job is kept, where the emulator's progress may be skipped.
        with progress_display() if device is None else nullcontext(_log) as progress:
            counts = running.run(
                folder,
                shots,
                noise=noise,
                seed=seed,
                device=device,
                max_cost=max_cost,
                timeout=timeout,
                tomography=tomography,
                feed_forward=feed_forward,
                out=out,
                overwrite=overwrite,
                progress=progress,
            )
    for notice in counts.notices:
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


def analyze(
    counts: Annotated[
        Path, Argument(metavar="COUNTS.csv", help="A table of bitstring,count, or JSON counts.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="Folder for analysis.json and report.html.")],
    prepared: Annotated[
        Path | None, Option(metavar="DIR", help="A folder that prepare wrote: job and layout.")
    ] = None,
    job: Annotated[Path | None, Option(metavar="JOB.toml", help="The target's job file.")] = None,
    layout: Annotated[
        Path | None, Option(metavar="LAYOUT.json", help="data_qubits and postselect.")
    ] = None,
    bit_order: Annotated[
        str | None, Option(metavar="NAME", help="q0-left (a table's default) or q0-right.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier analysis.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the analysis as JSON.")] = False,
) -> None:
    """Compare measured shots with the target.

    Give --prepared, or both --job and --layout.
    """
    with exit_codes("Interrupted."):
        from tnprep.experiments.output import check_analysis_folder

        check_analysis_folder(out, overwrite=overwrite)
        from tnprep.clock import holding_interrupt
        from tnprep.experiments.analysis import analyzing

        with redirect_stdout(sys.stderr):  # a job's own function may print
            found = analyzing.analyze(counts, prepared, job=job, layout=layout, bit_order=bit_order)
        with holding_interrupt():
            found.save(out, overwrite=overwrite)
    for notice in found.notices:
        say(f"note: {notice}", aside=True)
    if as_json:
        typer.echo(found.to_json())
    joint = len(found.density.variables) == len(found.mean)
    say(
        f"{found.accepted} of {found.shots} shots accepted; classical fidelity "
        f"{found.classical_fidelity:.4f}{'' if joint else ' in the worst marginal'}, "
        f"at a bandwidth of {found.bandwidth:.3g}.",
        aside=as_json,
    )
    if state := found.tomography:
        say(
            f"Tomography: fidelity {state.fidelity:.4f} ± {state.fidelity_error:.4f}, "
            f"purity {state.purity:.4f}.",
            aside=as_json,
        )
    say(f"Saved in {out}; see {out / 'report.html'}.", aside=as_json)
