import csv
import json
import os
import signal
import threading

import numpy as np
import pytest
from typer.testing import CliRunner

import tnprep
from tnprep.cli.app import app
from tnprep.experiments.nexus.quote import estimate_cents
from tnprep.workflows.compare.comparison import advice, ranked
from tnprep.workflows.compare.trials import estimated_cost, settings_by_method
from tnprep.workflows.job import GoalSection, Settings, validate
from tnprep.workflows.runner import Failure, Runner

JOB = '[target]\npython = "model.py:f"\n[grid]\nqubits = 3\n[method]\ndegree = 0\nbreaks = "no"\n'
MODEL = "from shift import SHIFT\ndef f(x):\n    print('called')\n    return SHIFT + x[:, 0]**2\n"


def command(*words):
    return CliRunner().invoke(app, ["compare", *map(str, words)])


def test_a_comparison_has_a_row_for_a_success_a_miss_and_a_failure(tmp_path):
    for name, text in {"job.toml": JOB, "model.py": MODEL, "shift.py": "SHIFT = 1"}.items():
        (tmp_path / name).write_text(text)
    out = tmp_path / "out"
    tnprep.prepare([1, 2], method="exact").save(out / "qsvt")  # from an earlier comparison
    (out / "notes.txt").write_text("mine")
    words = tmp_path / "job.toml", "--out", out, "--methods", "qsvt,fsl,exact", "--json"
    assert "not empty" in command(*words).stderr
    done = command(*words, "--overwrite")
    assert (done.exit_code, json.loads(done.stdout)["best"]) == (0, "exact")
    qsvt, fsl, exact = csv.DictReader((out / "results.csv").read_text().splitlines())
    assert [row["status"] for row in (qsvt, fsl, exact)] == ["failed", "missed", "met"]
    assert "method.breaks" in qsvt["reason"]
    assert sorted(os.listdir(out)) == ["exact", "fsl", "notes.txt", "report.html", "results.csv"]
    target = 1 + (np.arange(8) / 8) ** 2
    for row in (fsl, exact):
        state = tnprep.load(out / row["name"]).circuit.get_statevector()
        error = 1 - abs(state @ target) ** 2 / (target @ target)
        assert float(row["infidelity"]) == pytest.approx(error, abs=1e-9)
    assert float(exact["noisy_infidelity"]) > float(exact["infidelity"])


def test_ctrl_c_keeps_what_is_finished_even_if_the_function_cannot_be_pickled():
    lock = threading.Lock()

    def press(update):
        if update.stage.startswith("fsl"):
            raise KeyboardInterrupt

    def function(x):
        with lock:
            return 1 + x[:, 0]

    methods = ["exact", "fsl", "walsh"]
    found = tnprep.compare(function, tnprep.Grid(3), methods=methods, noise="H2-2", progress=press)
    assert found.interrupted
    assert list(found.results) == ["exact"]
    assert "interrupted" in found.rows[2]["reason"]


@pytest.mark.parametrize(
    ("extra", "flags", "message"),
    [
        ("", ["--methods", "exact,magic"], "no method 'magic'"),
        ("", ["--timeout", "0"], "above 0"),
        ("", ["--seconds", "-1"], "goal.seconds"),
        ("[method]\ndegre = 2", [], "Did you mean degree?"),
        ('[sweep]\n"goal.seed" = [1]', [], "tnprep batch"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, extra, flags, message):
    (tmp_path / "job.toml").write_text(f'[target]\nexpression = "x"\n[grid]\nqubits = 2\n{extra}')
    done = command(tmp_path / "job.toml", "--out", tmp_path / "out", *flags)
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


def test_each_method_gets_the_options_it_knows_and_a_checkpoint_of_its_own():
    method = {"name": "iqsp", "layers": 2, "Degree": 3, "checkpoint": "run.npz"}
    found = settings_by_method(
        validate(Settings, {"method": method}), ["exact", "fsl", "iqsp", "cci"]
    )
    assert [settings.method.model_extra for settings in found.values()] == [
        {},
        {"degree": 3},
        {"layers": 2, "checkpoint": "run.npz"},
        {"layers": 2, "checkpoint": "run-cci.npz"},
    ]


def row(name, gates, error, noisy, success=1.0, met=True):
    return {
        **{"name": name, "status": "met" if met else "missed", "met": met, "qubits": 4},
        **{"two_qubit_gates": gates, "two_qubit_depth": gates, "infidelity": error},
        **{"gates_per_accepted_shot": gates / success, "success_probability": success},
        **{"noisy_infidelity": noisy, "noisy_error": 0, "ancillas": 0, "fits_h2": True},
    }


def test_the_best_method_is_judged_by_the_goal():
    rows = [
        row("rarely", 2, 1e-4, 0.3, success=0.01),
        row("short", 5, 1e-3, 0.02),
        row("precise", 9, 1e-9, 0.03),
        row("quiet", 7, 1e-4, 0.01),
        row("missing", 0, 0.5, 0.5, met=False),
    ]
    goals = {"infidelity": 1e-3}, {"max_two_qubit_gates": 9}, {"noise": "H2-2"}
    best = [ranked(rows, GoalSection(**goal))[0]["name"] for goal in goals]
    assert best == ["short", "precise", "quiet"]
    assert "quiet has the lower error" in advice(rows, GoalSection(**goals[0]), "H2-2")
    twins = [row("first", 5, 1e-3, 0.02), row("twin", 5, 1e-3, 0.02 - 1e-9)]
    assert "lower error" not in advice(twins, GoalSection(**goals[0]), "H2-2")
    assert "No method met" in advice(rows[-1:], GoalSection(**goals[0]), "H2-2")


def test_the_cost_is_what_a_device_run_would_quote():
    result = tnprep.prepare(np.arange(8), method="exact")
    quoted = estimate_cents(result.circuit.copy().measure_all(), 1000) / 100
    assert estimated_cost(result) == pytest.approx(quoted, abs=0.02)


class Code:
    """Unpickles in the child as the function that the text defines."""

    def __init__(self, text):
        self.text = text

    def __reduce__(self):
        return eval, (f"lambda progress: {self.text}",)


def test_the_runner_outlives_a_hang_a_crash_and_an_exception():
    runner = Runner()
    hung = runner.run(Code("__import__('time').sleep(600)"), 0.3)
    assert hung == Failure("It ran out of time, and was stopped after 0.3 s.")
    killed = runner.run(Code(f"__import__('signal').raise_signal({signal.SIGTERM:d})"), None)
    assert killed.crashed
    assert "signal 15" in killed.reason
    assert runner.run(Code("1 / 0"), None) == Failure("ZeroDivisionError: division by zero")
    assert runner.run(Code("print('noise') or 42"), None) == 42
    runner.close()


def test_a_depth_goal_ranks_by_depth_before_gates():
    common = {"status": "met", "met": True, "infidelity": 1e-4, "qubits": 4}
    rows = [
        common | {"name": name, "gates_per_accepted_shot": gates, "two_qubit_depth": depth}
        for name, gates, depth in [("few", 5, 5), ("shallow", 8, 3)]
    ]
    assert ranked(rows, GoalSection(infidelity=1e-3))[0]["name"] == "few"
    assert ranked(rows, GoalSection(infidelity=1e-3, minimise="depth"))[0]["name"] == "shallow"
