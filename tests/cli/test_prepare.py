"""`tnprep prepare` and `tnprep verify`, from the arguments to the exit code."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from pytket.circuit import Circuit
from typer.testing import CliRunner

from tnprep.cli.app import app
from tnprep.cli.flags import override
from tnprep.cli.terminal import progress_display
from tnprep.methods.protocol import Progress
from tnprep.methods.registry import METHODS

QUICK = ("--method", "exact", "--effort", "quick", "--out", "out")
ROUGH = "sin(1000*x^2)"
ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", sys.path.copy())


def tnprep(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def saved(name="report.json"):
    return json.loads(Path("out", name).read_text())


def saved_infidelity(expected):
    state = Circuit.from_dict(saved("circuit.json")).get_statevector()
    return 1 - abs(np.vdot(expected, state) / np.linalg.norm(expected)) ** 2


def python_job(body):
    Path("model.py").write_text(f"def f(x):\n    {body}\n")
    Path("job.toml").write_text('[target]\npython = "model.py:f"\n[grid]\nqubits = 2')
    return "job.toml"


def test_flags_make_a_checked_folder_and_overwrite_replaces_it():
    grid = ("--qubits", "2,1", "--domain", "-1,1", "--domain", "2,4", "--infidelity", "1e-9")
    ran = tnprep("prepare", "--expr", "x + y", "--encoding", "probability", *grid, *QUICK)
    assert (ran.exit_code, ran.stdout[:9]) == (0, "Goal met:")
    assert saved_infidelity(np.sqrt(np.add.outer([-1, -0.5, 0, 0.5], [2, 3]))) < 1e-9
    assert tnprep("verify", "out").exit_code == 0

    Path("out/values.csv").write_text("1\n2\n2\n")
    refused = tnprep("prepare", "--file", "out/values.csv", *QUICK)
    assert (refused.exit_code, saved()["qubits"]) == (2, 3)
    assert "--overwrite" in refused.stderr
    ran = tnprep("prepare", "--file", "out/values.csv", "--overwrite", *QUICK)
    assert ran.exit_code == 0
    assert saved_infidelity([1, 2, 2, 0]) < 1e-3
    assert "note: values.csv was read as 3 values" in ran.stderr
    assert any("padded with zeros" in notice for notice in saved()["notices"])
    assert Path("out/values.csv").read_text() == "1\n2\n2\n"

    Path("out/report.json").write_text(json.dumps(saved() | {"infidelity": 0.01}))
    checked = tnprep("verify", "out", "--json")
    assert (checked.exit_code, json.loads(checked.stdout)["holds"]) == (3, False)


def test_json_is_alone_on_standard_output_and_a_folder_runs_no_code():
    job = python_job("print('chatter'); open('ran', 'w').close(); return 1 + x[:, 0]")
    ran = tnprep("prepare", job, "--json", "--seed", "5", *QUICK)
    assert json.loads(ran.stdout) == saved()
    assert saved()["seed"] == 5
    assert "chatter" in ran.stderr
    Path("ran").unlink()
    Path("model.py").rename("out/model.py")
    assert tnprep("verify", "out").exit_code == 0
    assert not Path("ran").exists()


def test_a_missed_goal_gets_its_circuit_and_its_true_error():
    job = f'target.expression = "{ROUGH}"\ngrid.qubits = 6\n[method]\nname = "fsl"\ndegree = 1'
    Path("job.toml").write_text(job)
    ran = tnprep("prepare", "job.toml", "--infidelity", "1e-3", "--out", "out")
    assert (ran.exit_code, ran.stdout[:12], saved()["met"]) == (3, "Goal missed:", False)
    expected = np.sin(1000 * (np.arange(64) / 64) ** 2)
    assert saved()["infidelity"] == pytest.approx(saved_infidelity(expected), abs=1e-9)


def test_ctrl_c_in_the_search_keeps_the_best_circuit(monkeypatch):
    pressed = []

    def press(update):
        if update.two_qubit_gates is not None and not pressed:
            pressed.append(update)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(
        sys.modules["tnprep.cli.prepare"], "progress_display", contextmanager(lambda: (yield press))
    )
    ran = tnprep("prepare", "--expr", ROUGH, "--qubits", "4", *QUICK, "--method", "search")
    assert (ran.exit_code, saved()["stop_reason"]) == (130, "interrupted")
    expected = np.sin(1000 * (np.arange(16) / 16) ** 2)
    assert saved()["infidelity"] == pytest.approx(saved_infidelity(expected), abs=1e-9)


def test_ctrl_c_before_any_circuit_writes_nothing():
    ran = tnprep("prepare", python_job("raise KeyboardInterrupt"), *QUICK)
    assert (ran.exit_code, ran.stderr) == (130, "Interrupted. Nothing was written.\n")
    assert not Path("out").exists()


def test_samples_under_noise():
    samples = ("--samples", str(ROOT / "data/penguins.csv"), "--columns", "body_mass_g")
    ran = tnprep("prepare", *samples, "--qubits", "3", "--noise", "H2-2", *QUICK)
    assert ran.exit_code == 0
    assert saved()["infidelity"] < saved()["noisy_infidelity"] < 0.05
    assert "Under the noise model" in ran.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "exactly one target"),
        (("job.toml", "--expr", "x"), "exactly one target"),
        (("absent.toml",), "There is no file absent.toml"),
        (("values.csv",), "Give it as --file"),
        (("job.toml",), "job.toml: Your function model.py:f raised ZeroDivisionError"),
        (("--expr", "x"), "needs a grid"),
        (("--expr", "x", "--qubits", "six"), "--qubits is 'six'"),
        (("--expr", "x", "--qubits", "3", "--domain", "1"), "--domain is '1'"),
        (("--expr", "x", "--qubits", "3", "--noise", "H9"), "H9"),
        (("--expr", "x", "--qubits", "3", "--infidelity", "0"), "double precision"),
        (("--expr", "0*x", "--qubits", "3"), "zero at every grid point"),
        (("--expr", "sin(x)/x", "--qubits", "3"), "not finite at x = 0"),
        (("--expr", "open('f', 'w')", "--qubits", "3"), "unknown function 'open'"),
        (("--file", "\x1b[2J.csv"), "\\x1b[2J.csv"),
    ],
)
def test_bad_input_gets_one_line_and_no_output(arguments, message):
    python_job("return 1 / 0")
    ran = tnprep("prepare", *arguments, *QUICK)
    assert (ran.exit_code, ran.stdout, ran.stderr.count("\n")) == (2, "", 1)
    assert message in ran.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["job.toml", "model.py"]


def test_verify_refuses_a_folder_with_no_result():
    ran = tnprep("verify", ".")
    assert ran.exit_code == 2
    assert "holds no result" in ran.stderr


def test_help_and_refusals_import_nothing_heavy():
    """What keeps them within a second."""
    Path("job.toml").write_text('[target]\nexpresion = "x"')
    script = f"""
import sys
sys.path.insert(0, {str(ROOT)!r})
from tnprep.cli.app import app
for line in "--help", "prepare job.toml --out o", "prepare --expr 1/x --qubits 3 --out o":
    app(line.split(), standalone_mode=False)
sys.exit(str({{"scipy", "numba", "pytket", "torch", "quimb", "matplotlib"}} & set(sys.modules)))
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ran.stderr.count("error:") == 2
    assert ran.stderr.endswith("set()\n")


def test_the_help_names_every_method():
    text = "".join(CliRunner().invoke(app, ["prepare", "-h"]).stdout.split())
    assert f"auto,{','.join(METHODS)}.[default:auto]" in text


@pytest.mark.parametrize(
    ("section", "stated", "flag", "kept"),
    [
        ("goal", {"noise": "H2-2", "seed": 1}, {"infidelity": 0.1}, {"seed": 1}),
        ("goal", {"infidelity": 0.1}, {"noise": "H2-2"}, {}),
        ("goal", {"max_two_qubit_gates": 4}, {"noise": "H2-2"}, {"max_two_qubit_gates": 4}),
        ("method", {"name": "fsl", "degree": 3}, {"name": "exact"}, {}),
        ("method", {"name": "fsl", "degree": 3}, {"name": "fsl"}, {"degree": 3}),
        ("method", {"name": "fsl", "degree": 3}, {"name": "FSL"}, {"degree": 3}),
        ("method", {"name": "Fsl ", "degree": 3}, {"name": "fsl"}, {"degree": 3}),
    ],
)
def test_a_flag_replaces_what_it_conflicts_with(section, stated, flag, kept):
    assert override({section: stated}, {section: flag}) == {section: kept | flag}


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_goes_to_standard_error(capsys, monkeypatch, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with progress_display() as show:
        for _ in range(100):
            show(Progress("[bold]pruning", 0.5, 12, 1e-3))
    printed = capsys.readouterr()
    assert printed.out == ""
    assert 1 <= printed.err.count("[bold]pruning, 50%, 12 two-qubit gates") < 10


@pytest.mark.parametrize("seconds", [(), ("--seconds", "1e-6")])
def test_a_network_that_misses_the_goal_gets_a_short_circuit_and_says_why(monkeypatch, seconds):
    monkeypatch.setattr("tnprep.networks.cross.fit.BOND_LIMIT", 8)
    monkeypatch.setattr("tnprep.workflows.pacing.MIN_NETWORK_SECONDS", 0)
    noisy = ("--expr", "1 + 0.03*sin(1e13*x*x)", "--qubits", "24", "--infidelity", "1e-8")
    ran = tnprep("prepare", *noisy, *seconds, *QUICK)
    assert (ran.exit_code, saved()["stop_reason"] == "time_cap") == (3, bool(seconds))
    assert ("time ran out" in ran.stderr) == bool(seconds)
    assert f"itself off by {saved()['network_error']:.2g}" in ran.stdout
    assert saved()["two_qubit_gates"] < 10  # all of the noise in this network would take hundreds


def test_a_job_without_a_goal_is_not_said_to_meet_one():
    method = '[method]\nname = "fsl"\ndegree = 1\nextension = "periodic"'
    Path("job.toml").write_text(f'target.expression = "{ROUGH}"\ngrid.qubits = 4\n{method}')
    ran = tnprep("prepare", "job.toml", "--out", "out")
    assert (ran.exit_code, ran.stdout[:15]) == (0, "Built as asked:")
