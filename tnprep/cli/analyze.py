"""`tnprep analyze` compares shots with the target."""

import sys
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from tnprep.cli.terminal import exit_codes, say
from tnprep.errors import ResultWarning


def analyze(
    counts: Annotated[
        Path, Argument(metavar="COUNTS.csv", help="Counts or shots: a table, JSON or .npy.")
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

    Example: tnprep analyze counts.csv --prepared out/bell --out out/shots
    """
    with exit_codes("Interrupted."):
        from tnprep.experiments.output import check_analysis_folder

        check_analysis_folder(out, overwrite=overwrite)
        from tnprep.clock import holding_interrupt
        from tnprep.experiments.analysis import analyzing

        with (
            redirect_stdout(sys.stderr),  # a job's own function may print
            warnings.catch_warnings(action="ignore", category=ResultWarning),  # each gets a line
        ):
            found = analyzing.analyze(counts, prepared, job=job, layout=layout, bit_order=bit_order)
        with holding_interrupt():
            found.save(out, overwrite=overwrite)
    for notice in found.notices:
        say(f"{'warning' if notice in found.warnings else 'note'}: {notice}", aside=True)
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
    say(f"{found.judgement.headline} {found.judgement.reason}", aside=as_json)
    say(f"Saved in {out}; see {out / 'report.html'}.", aside=as_json)
