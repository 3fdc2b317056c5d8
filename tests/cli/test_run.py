import json

import numpy as np
import pytest
from typer.testing import CliRunner

import tnprep
from tnprep.cli.app import app


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "state"
    tnprep.prepare(np.array([[0, 3], [4, 0]]), method="exact").save(path)
    return path


def run(folder, out, *words):
    return CliRunner().invoke(app, ["run", str(folder), "--out", str(out), *words])


def test_counts_have_qubit_0_leftmost_and_a_seed_repeats_them(folder, tmp_path):
    for name, seed in ("a", 1), ("b", 1), ("c", 2):
        assert run(folder, tmp_path / name, "--shots=10000", f"--seed={seed}").exit_code == 0
    first, again, other = ((tmp_path / name).read_text() for name in "abc")
    assert first == again != other
    header, *rows = (line.split(",") for line in first.splitlines())
    assert header == ["bitstring", "count"]
    assert {bits: int(n) for bits, n in rows} == pytest.approx({"01": 3600, "10": 6400}, abs=200)


def test_noise_adds_outcomes_and_the_fresh_seed_is_reported(folder, tmp_path):
    done = run(folder, tmp_path / "a", "--shots=20000", "--noise=H2-1", "--json")
    seed = json.loads(done.stdout)["source"].split()[-1]
    run(folder, tmp_path / "b", "--shots=20000", "--noise=H2-1", f"--seed={seed}")
    assert "\n00," in (tmp_path / "a").read_text()
    assert (tmp_path / "a").read_text() == (tmp_path / "b").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--shots=0"], "shots is 0"),
        (["--shots=5", "--seed=-1"], "seed is -1"),
        (["--shots=5", "--noise=H3"], "H2-2"),
    ],
)
def test_bad_input_writes_nothing(folder, tmp_path, words, message):
    done = run(folder, tmp_path / "counts.csv", *words)
    assert done.exit_code == 2
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


def test_only_counts_are_overwritten_and_only_on_request(folder, tmp_path):
    out = tmp_path / "counts.csv"
    assert [run(folder, out, "--shots=5").exit_code for _ in range(2)] == [0, 2]
    assert run(folder, out, "--shots=5", "--overwrite").exit_code == 0
    assert run(folder, folder / "circuit.json", "--shots=5", "--overwrite").exit_code == 2
