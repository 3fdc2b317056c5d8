"""Every key of a job is a keyword of `prepare`, and a flag where the command line has one."""

import inspect
import json
from typing import get_args

import numpy as np
import pytest
from typer.testing import CliRunner

import tnprep
from tnprep.cli.app import app
from tnprep.methods.registry import METHODS
from tnprep.workflows.job import Job
from tnprep.workflows.keywords import MethodName

RAMP = np.array([2, 3, 4, 5]) / np.sqrt(54)


def test_an_editor_sees_every_key_and_method():
    keys = {key for table in Job.model_fields.values() for key in table.annotation.model_fields}
    rare = {"name", "directed", "edge_errors"}
    assert keys - rare <= inspect.signature(tnprep.prepare).parameters.keys()
    assert set(get_args(MethodName)) == {"auto", *METHODS}


@pytest.mark.parametrize(
    "keywords",
    [
        {"expression": "x", "qubits": 2, "domain": (2, 5), "endpoint": True},
        {"python": "code.py:f", "qubits": [2], "variables": 1},
        {"file": "values.csv", "device": "line", "gate": "cz"},
    ],
)
def test_job_keys_as_keywords(keywords, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "values.csv").write_text("2\n3\n4\n5\n")
    (tmp_path / "code.py").write_text("def f(x): return 2 + 4 * x[:, 0]")
    result = tnprep.prepare(method="exact", infidelity=1e-9, **keywords)
    assert result.circuit.get_statevector() == pytest.approx(RAMP)
    assert result.report.device.gate == keywords.get("gate", "zzphase")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"target": "x", "expression": "x"}, "each give the values"),
        ({"target": "x", "grid": tnprep.Grid(2), "qubits": 2}, "each describe the grid"),
        ({"target": "x", "qubits": [2, 3], "variables": 3}, "one number"),
        ({"target": "x", "qubits": 2, "variables": 0}, "from 1 to"),
        ({"target": RAMP, "device": {"gate": "cz"}, "gate": "cx"}, "given twice"),
        ({"expression": RAMP}, "must be text"),
    ],
)
def test_conflicts_are_refused(keywords, message):
    with pytest.raises(tnprep.InputError, match=message):
        tnprep.prepare(**keywords)


def test_a_family_and_options_as_flags(tmp_path):
    flags = "--family gaussian-chain --parameter mean=[0.25,0.5] --qubits 3 --variables 2"
    flags += " --method fsl --option degree=2 --device line --gate cz --infidelity 0.05 --json"
    done = CliRunner().invoke(app, ["prepare", *flags.split(), "--out", str(tmp_path / "one")])
    report = json.loads(done.stdout)
    assert (report["options"]["degree"], report["device"]["gate"]) == (2, "cz")
    assert np.unravel_index(tnprep.load(tmp_path / "one").probabilities().argmax(), (8, 8)) == (
        2,
        4,
    )
    done = CliRunner().invoke(app, ["compare", *flags.split(), "--out", str(tmp_path / "all")])
    assert json.loads(done.stdout)["rows"][0]["two_qubit_gates"] == report["two_qubit_gates"]
