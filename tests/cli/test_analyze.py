import json

import pytest
from typer.testing import CliRunner

import tnprep
from tnprep.cli.app import app


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("analyze")
    result = tnprep.prepare("(x<1) + 4*x*y", tnprep.Grid([1, 1]), method="exact")
    result.save(path / "state")
    tnprep.run(result, 2000, seed=0, out=path / "<b>.csv")
    return path


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def test_a_prepared_folder_stands_for_its_job_and_its_report(folder, tmp_path):
    state, counts = folder / "state", folder / "<b>.csv"
    done = command("analyze", counts, "--prepared", state, "--out", tmp_path / "a", "--json")
    parts = "--job", state / "prepared-job.toml", "--layout", state / "report.json"
    assert command("analyze", counts, *parts, "--out", tmp_path / "b").exit_code == 0
    found = json.loads(done.stdout)
    assert found == json.loads((tmp_path / "a/analysis.json").read_text())
    other = json.loads((tmp_path / "b/analysis.json").read_text())
    assert other["classical_fidelity"] == pytest.approx(found["classical_fidelity"])
    assert found["mean"] == pytest.approx([5 / 14] * 2, abs=4 * found["mean_error"][0])
    page = (tmp_path / "a/report.html").read_text()
    assert "&lt;b&gt;.csv" in page
    assert page.count("data:image/png") == 3


def test_tomography_goes_through_a_counts_file_and_replaces_an_analysis(folder, tmp_path):
    counts, out = tmp_path / "counts.csv", tmp_path / "out"
    command("run", folder / "state", "--shots=500", "--seed=0", "--tomography", "--out", counts)
    options = "--prepared", folder / "state", "--out", out
    assert command("analyze", folder / "<b>.csv", *options).exit_code == 0
    (out / "notes.txt").write_text("mine")
    assert command("analyze", counts, *options).exit_code == 2
    assert command("analyze", counts, *options, "--overwrite").exit_code == 0
    assert json.loads((out / "analysis.json").read_text())["tomography"]["fidelity"] > 0.98
    assert (out / "notes.txt").read_text() == "mine"


def test_the_page_of_a_prepared_result_is_never_replaced(folder):
    state = folder / "state"
    done = command(
        "analyze", folder / "<b>.csv", "--prepared", state, "--out", state, "--overwrite"
    )
    assert done.exit_code == 2
    assert "no part of an analysis" in done.stderr


def test_a_missing_target_is_refused_and_nothing_is_written(folder, tmp_path):
    done = command("analyze", folder / "<b>.csv", "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert "--prepared" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_verdict_and_a_warning_reach_the_terminal_the_json_and_the_page(tmp_path):
    result = tnprep.prepare("exp(-8*x)", tnprep.Grid(3), method="exact")
    result.save(tmp_path / "state")
    tnprep.run(result, 500, seed=0, out=tmp_path / "counts.csv")
    given = "analyze", tmp_path / "counts.csv", "--prepared", tmp_path / "state", "--out"
    right = command(*given, tmp_path / "a")
    assert "consistent with the target" in right.stdout
    assert "warning" not in right.stderr
    assert 'class="verdict met"' in (tmp_path / "a/report.html").read_text()
    wrong = command(*given, tmp_path / "b", "--bit-order", "q0-right")
    assert wrong.exit_code == 0
    assert "warning: The shots fit the target better in the other bit order" in wrong.stderr
    assert "q0-left" in json.loads((tmp_path / "b/analysis.json").read_text())["warnings"][0]
    assert 'class="verdict doubt"' in (tmp_path / "b/report.html").read_text()
