"""What a result's page says."""

from __future__ import annotations

from collections.abc import Sequence

from tnprep.reports.content import Front, Page, Preview, Variables
from tnprep.reports.painter import paint
from tnprep.results.present.device import coupling_of, device_rows
from tnprep.results.present.drawing import drawing_of
from tnprep.results.present.lines import expectation_lines, outcome_of, percent
from tnprep.results.present.preview import make_preview
from tnprep.results.report import WHOLE_GRID_QUBITS, Report, total_infidelity
from tnprep.results.store.contents import Contents
from tnprep.targets.target import Fit

STOPS = {
    "time_cap": "The time cap ended the work early; raise it to go further.",
    "interrupted": "The work was interrupted.",
    "work_limit": "The work allowed at this effort ran out; a higher effort goes further.",
    "stalled": "The error stopped falling; try another seed or a higher effort.",
}
NOISY_FRONTS = ("search", "conditional")
UNSIMULATED = (
    " The circuit is too large to simulate: its error and the pictures come from its series."
)


def result_page(
    contents: Contents, preview: Preview | None, fit: Fit | None = None, files: Sequence[str] = ()
) -> str:
    """The HTML page. The circuit is simulated again unless its preview is given."""
    report, grid = contents.report, contents.report.grid
    is_density = report.encoding == "probability"
    page = Page(
        target=report.target,
        met=report.met,
        outcome=outcome_of(report),
        verdict=_verdict(report, contents.comb is not None)
        + (UNSIMULATED if contents.series else ""),
        headlines=(
            ("two-qubit gates", str(report.two_qubit_gates)),
            ("infidelity", _error(report.infidelity)),
            *_noisy_headline(report),
            ("two-qubit depth", str(report.two_qubit_depth)),
            ("qubits", str(report.qubits)),
        ),
        notices=tuple(notice for notice in report.notices if notice not in report.warnings),
        warnings=report.warnings,
        is_unconfirmed=report.is_unconfirmed,
        preview=preview or make_preview(contents),
        variables=Variables(
            grid.names, grid.spacing, is_density, fit.observations if fit else None
        ),
        front=_front(report),
        drawing=drawing_of(contents.native(), report),
        files=tuple(files),
        resources=_resources(contents),
        coupling=coupling_of(contents.native(), report),
        run=(*_run(report), *_noise(report)),
    )
    return paint(page)


def _front(report: Report) -> Front:
    """A search for the lowest error under noise estimates that error, and others leave it out."""
    goal, noisy = report.goal, report.noisy_infidelity
    is_noisy = noisy is not None and goal.infidelity is None
    return Front(
        estimates=report.front if not is_noisy or report.method in NOISY_FRONTS else (),
        checked=(report.two_qubit_gates, (is_noisy and noisy) or report.infidelity),
        goal_infidelity=goal.infidelity,
        goal_gates=goal.max_two_qubit_gates,
        is_noisy=is_noisy,
    )


def _verdict(report: Report, has_network: bool) -> str:
    goal, data_qubit_count = report.goal, sum(report.grid.qubits)
    sentences = []
    if goal.infidelity is not None:
        sentences.append(
            f"The goal was an infidelity of at most {_error(goal.infidelity)}, and the circuit "
            f"reaches {_error(report.infidelity)}."
        )
    if goal.max_two_qubit_gates is not None:
        sentences.append(
            f"The budget was {goal.max_two_qubit_gates} two-qubit gates. The circuit uses "
            f"{report.two_qubit_gates} and reaches an infidelity of {_error(report.infidelity)}."
        )
    if goal.noise is not None and report.noisy_infidelity is not None:
        sentences.append(
            f"Under the noise model {goal.noise.get('name')} the infidelity is "
            f"{_error(report.noisy_infidelity)}, and without noise {_error(report.infidelity)}."
        )
    if not sentences:
        sentences.append(f"No goal was set, and the infidelity is {_error(report.infidelity)}.")
    if report.infidelity_error:
        sentences.append(
            f"That is sampled, with a standard error of {report.infidelity_error:.1e}. A goal "
            "counts as met only if it holds with two of those added."
        )
    elif has_network and data_qubit_count > WHOLE_GRID_QUBITS:
        total = total_infidelity(report.infidelity, report.network_error, data_qubit_count)
        sentences.append(
            "That is measured against the target network; allowing for the network's estimated "
            f"error, it is at most {_error(total)}."
        )
    sentences += expectation_lines(report)
    if report.stop_reason in STOPS and (not report.met or report.stop_reason == "interrupted"):
        sentences.append(STOPS[report.stop_reason])
    return " ".join(sentences)


def _resources(contents: Contents) -> tuple[tuple[str, str], ...]:
    report = contents.report
    spent = report.gates_per_accepted_shot
    return (
        ("Data qubits", str(sum(report.grid.qubits))),
        ("Post-selected qubits", str(len(report.postselect))),
        ("Success probability", f"{report.success_probability:.4g}"),
        (
            "Two-qubit gates per accepted shot",
            "no shot passes" if spent is None else f"{spent:.6g}",
        ),
        *device_rows(contents.native(), report),
    )


def _run(report: Report) -> tuple[tuple[str, str], ...]:
    qubits = report.grid.qubits
    sizes = " + ".join(map(str, qubits))
    if len(qubits) > 2 and len(set(qubits)) == 1:
        sizes = f"{len(qubits)} variables of {qubits[0]}"
    return (
        ("Grid", f"{sizes} qubits"),
        ("Encoding", report.encoding),
        ("Norm", f"exp({report.log_norm:.6g})" if report.norm is None else f"{report.norm:.6g}"),
        ("Network error", _error(report.network_error)),
        *_distances(report),
        ("Checked by", report.checked_by),
        ("Method", f"{report.method}, {report.goal.effort} effort, seed {report.seed}"),
        *((f"method.{name}", str(value)) for name, value in report.options.items()),
        ("Stop reason", report.stop_reason),
        ("Time", f"{report.seconds:.1f} s"),
    )


def _distances(report: Report) -> list[tuple[str, str]]:
    errors = {"mean": report.mean_error, "covariance": report.covariance_error}
    rows = [
        (f"Largest error of a {name}", f"{percent(error)} of the spread")
        for name, error in errors.items()
        if error is not None
    ]
    variation = report.total_variation
    return rows if variation is None else [("Total variation", _error(variation)), *rows]


def _noisy_headline(report: Report) -> tuple[tuple[str, str], ...]:
    noisy = report.noisy_infidelity
    return () if noisy is None else (("infidelity with noise", _error(noisy)),)


def _noise(report: Report) -> tuple[tuple[str, str], ...]:
    if report.goal.noise is None:
        return ()
    rates = (
        f"{key} {value}" for key, value in report.goal.noise.items() if key != "name" and value
    )
    return (
        ("Noise model", f"{report.goal.noise.get('name')}: {', '.join(rates)}"),
        ("Noise checked by", f"{report.noisy_checked_by}, to ± {_error(report.noisy_error or 0)}"),
    )


def _error(value: float) -> str:
    """
    >>> _error(0.001), _error(0.00098765), _error(0)
    ('1e-3', '9.877e-4', '0')
    """
    mantissa, exponent = f"{value:.3e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}" if 0 < value < 0.1 else f"{value:.4g}"
