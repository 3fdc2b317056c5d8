import re
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tnprep
from tnprep.methods.margins import circuit_infidelity
from tnprep.workflows.job import Job, validate
from tnprep.workflows.jobfile import job_target, read_sections

JOB = '[target]\nexpression = "1 + x"\n[grid]\nqubits = 2\n'
GRID = "\n[grid]\nqubits = 2\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "[target] is missing"),
        ("[target", "not valid TOML"),
        ('target = "x"', "target must be a table"),
        ('[targt]\nexpression = "x"', "Did you mean target?"),
        ('[target]\nexpresion = "x"', "target.expresion is unknown. Did you mean expression?"),
        ('[target]\nexpression = "x"\nfile = "a.csv"', "has expression and file"),
        ('[target]\nexpression = "x"', "needs a grid"),
        ('[target]\nfile = "absent.csv"', "no file"),
        ('[target]\npython = "model.py"' + GRID, "model.py:density"),
        ('[target]\nfamily = "gaussian"', "needs [target.parameters]"),
        ('[target]\nfamily = "gaussian"\nparameters.mean = 0', "covariance is missing"),
        (JOB + "seed = 1", "Move it to [goal]"),
        (JOB + "[goal]\ninfidelity = 1e-3\nmax_two_qubit_gates = 4", "conflicting goals"),
        (JOB + "[goal]\ninfidelity = 1e-14", "double precision"),
        (JOB + "[goal]\ninfidelity = 1", "less than 1"),
        (JOB + "[goal]\ninfidelity = nan", "goal.infidelity is nan"),
        (JOB + '[goal]\ninfidelity = "1e-3"', "must be a number"),
        (JOB + "[goal]\nmax_two_qubit_gates = 2.5", "must be a whole number"),
        (JOB + "[goal]\nseed = true", "must be a whole number"),
        (JOB + "[goal]\nseconds = 0", "greater than 0"),
        (JOB + '[goal]\neffort = "fast"', "'quick', 'normal' or 'thorough'"),
        (JOB + '[method]\nname = "best"', "no method 'best'"),
    ],
)
def test_a_bad_job_gets_its_name_and_the_cause(tmp_path, text, message):
    (tmp_path / "job.toml").write_text(text)
    with pytest.raises(tnprep.InputError, match=f"job.toml.*{re.escape(message)}"):
        tnprep.prepare_job(tmp_path / "job.toml")


def table_of(path):
    return job_target(validate(Job, read_sections(path)), path.parent).tabulate().tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_job_saved_on_windows(tmp_path, encoding):
    (tmp_path / "job.toml").write_text(JOB, encoding, newline="\r\n")
    assert table_of(tmp_path / "job.toml") == [1, 1.25, 1.5, 1.75]


def test_the_users_code_is_found_beside_the_job(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.path", sys.path.copy())
    (tmp_path / "job.toml").write_text('[target]\npython = "model.py:density"' + GRID)
    (tmp_path / "model_constants.py").write_text("SLOPE = 4")
    (tmp_path / "model.py").write_text(
        "from model_constants import SLOPE\ndef density(x):\n    return SLOPE * x[:, 0]"
    )
    assert table_of(tmp_path / "job.toml") == [0, 1, 2, 3]
    (tmp_path / "model.py").write_text("\n1 / 0")
    with pytest.raises(tnprep.InputError, match=r"ZeroDivisionError.*model.py, line 2"):
        table_of(tmp_path / "job.toml")


@given(st.floats(1e-13, 0.99), st.floats(0, 0.2))
def test_the_worst_pair_of_errors_just_meets_the_goal(goal, share):
    def turn(infidelity):
        return complex(np.sqrt(1 - infidelity), np.sqrt(infidelity))

    worst = (turn(goal * share) * turn(circuit_infidelity(goal, goal * share, 12))).imag ** 2
    assert goal * (1 - 1e-5) < worst < goal


def test_a_job_of_version_1_keeps_its_meaning():
    result = tnprep.prepare_job(Path(__file__).parent / "job-version-1.toml")
    x, y = np.linspace(0, 1, 8), np.linspace(-1, 1, 4)
    expected = np.sqrt(np.outer(np.exp(-((x - 0.5) ** 2) / 0.02), 2 + np.cos(3 * y))).ravel()
    found = result.circuit.get_statevector() * result.report.norm
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.linalg.norm(expected))
    assert (result.report.method, result.report.seed) == ("exact", 7)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("job.toml", '[Target]\nExpression = "1 + x"\nENCODING = "Amplitude"\n[GRID]\nQubits = 2'),
        ("job.toml", f"```toml\n{JOB}```\n"),
        ("job.json", '{"target": {"expression": "1 + x"}, "grid": {"qubits": 2}}'),
        ("job.toml", "[target]\nfile = 'in\\values.csv'\ncolumns = ['b']"),
        (
            "job.toml",
            '[target]\nfamily = "series"\nparameters.basis = "chebyshev"\n'
            'parameters.coefficients = "in/terms.json"' + GRID,
        ),
    ],
)
def test_other_ways_to_write_a_job(tmp_path, name, text):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "values.csv").write_text("a,b\n9,1\n8,1.25\n9,1.5\n7,1.75\n")
    (tmp_path / "in" / "terms.json").write_text("[1.5, 0.5]")
    (tmp_path / name).write_text(text)
    assert table_of(tmp_path / name) == [1, 1.25, 1.5, 1.75]


def test_the_penguin_job_loads_their_density():
    path = Path(__file__).parents[2] / "pipelines" / "penguins.toml"
    target = job_target(validate(Job, read_sections(path)), path.parent)
    weights = target.tabulate() ** 2
    means = [np.average(target.grid.axis(k), weights=weights.sum(axis=1 - k)) for k in (0, 1)]
    assert means == pytest.approx([200.915, 43.922], abs=0.01)  # those of the two columns
