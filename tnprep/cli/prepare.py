"""`tnprep prepare` writes a result, and `tnprep verify` checks one that was written."""

import json
import sys
import warnings
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from tnprep.cli.jobflags import JobFlags, with_job_flags
from tnprep.cli.terminal import INTERRUPTED, MISSED, exit_codes, progress_display, say
from tnprep.errors import ResultWarning

if TYPE_CHECKING:
    from tnprep.results.report import Report
    from tnprep.targets.target import Target


@with_job_flags()
def prepare(
    flags: JobFlags,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the circuit and its report.")],
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier result.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Turn a target into a checked native circuit.

    Give one target: a job file, --expr, --file, --samples, --state or --family. Other flags
    override the job file.

    \b
    Examples:
      tnprep prepare --expr "exp(-x^2)" --qubits 8 --domain -3,3 --out out/bell
      tnprep prepare --family gaussian-chain --parameter correlation=0.3 \\
        --qubits 4,4 --method fsl --option degree=3 --out out/chain
    """
    from tnprep.reports.painter import painter_ready

    with exit_codes("Interrupted. Nothing was written."), painter_ready():
        report, pressed = _prepare_and_save(flags, out, overwrite)
    for notice in report.notices:
        say(f"{'warning' if notice in report.warnings else 'note'}: {notice}", aside=True)
    if as_json:
        typer.echo(report.to_json().rstrip())
    _summarise(report, out, aside=as_json)
    if pressed or report.stop_reason == "interrupted":
        raise typer.Exit(INTERRUPTED)
    if not report.met:
        raise typer.Exit(MISSED)


def verify(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that prepare wrote.")],
    job: Annotated[
        Path | None,
        Option(metavar="JOB.toml", help="Also compare with this job's target. Its code is run."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Check a saved report with a second simulator.

    Example: tnprep verify out/bell
    """
    with exit_codes("Interrupted."):
        from tnprep.results import verify as checking

        with redirect_stdout(sys.stderr):  # a job's own function may print
            found = checking.verify(folder, target=_job_target(job) if job else None)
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


def _job_target(path: Path) -> "Target":
    from tnprep.workflows.job import Job, validate
    from tnprep.workflows.jobfile import naming, read_sections
    from tnprep.workflows.request import job_request

    sections = read_sections(path)
    with naming(path):
        return job_request(validate(Job, sections), path.parent).target


def _prepare_and_save(flags: JobFlags, out: Path, overwrite: bool) -> tuple["Report", bool]:
    """The saved report, and whether Ctrl-C was pressed while it was being saved."""
    from tnprep.clock import holding_interrupt
    from tnprep.results.store.folder import check_destination
    from tnprep.workflows.job import Job, validate
    from tnprep.workflows.jobfile import naming
    from tnprep.workflows.pipeline import run_job

    path, sections = flags.job, flags.sections()
    with naming(path):
        job = validate(Job, sections)
    check_destination(out, overwrite=overwrite)
    # Whatever the user's function prints must not end up in the JSON.
    with (
        naming(path),
        redirect_stdout(sys.stderr),
        progress_display() as progress,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", ResultWarning)  # each gets a line of its own
        result = run_job(job, flags.folder, progress)
    with holding_interrupt() as pressed:
        result.save(out, overwrite=overwrite)
    return result.report, pressed.is_set()


def _summarise(report: "Report", out: Path, *, aside: bool) -> None:
    from tnprep.results.present.lines import expectation_lines, outcome_of

    spread = f" ± {report.infidelity_error:.1e}" if report.infidelity_error else ""
    say(
        f"{outcome_of(report)}: {report.two_qubit_gates} two-qubit gates "
        f"at depth {report.two_qubit_depth} on {report.qubits} qubits, "
        f"infidelity {report.infidelity:.3e}{spread}, in {report.seconds:.1f} s.",
        aside=aside,
    )
    for line in expectation_lines(report):
        say(line, aside=aside)
    rough = not report.met and report.network_error > (report.goal.infidelity or 1) / 4
    if rough:
        say(f"The target's network is itself off by {report.network_error:.2g}.", aside=aside)
    if report.postselect:
        say(f"A shot is accepted with probability {report.success_probability:.3g}.", aside=aside)
    if report.noisy_infidelity is not None:
        say(f"Under the noise model the infidelity is {report.noisy_infidelity:.3e}.", aside=aside)
    if report.stop_reason == "interrupted":
        say("Interrupted: this is the best circuit so far.", aside=aside)
    elif report.stop_reason == "time_cap":
        say("The time ran out: this is the best circuit so far.", aside=aside)
    elif not report.met and not report.is_unconfirmed:
        cure = (
            "Loosen the goal or smooth the target"
            if rough
            else "Raise the effort or loosen the goal"
        )
        say(f"This is the best circuit found. {cure}.", aside=aside)
    say(f"Saved in {out}; see {out / 'report.html'}.", aside=aside)
