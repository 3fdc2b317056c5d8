import csv
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from tnprep.cli.app import app
from tnprep.workflows.batch.entries import Names, list_entries
from tnprep.workflows.summary import failed_row, table_lines

JOB = '[target]\nexpression = "1 + x"\n[grid]\nqubits = 2\n'


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def test_a_sweep_is_a_product_and_only_another_target_needs_another_network(tmp_path):
    sweep = '[sweep]\ngrid.qubits = [2, 3]\n"method.name" = ["exact", "fsl", "fsl"]'
    write(tmp_path, {"a.toml": f"{JOB}[method]\ndegree = 1\n{sweep}"})
    entries = list_entries([tmp_path, tmp_path / "a.toml"])
    assert [entry.name for entry in entries] == [
        f"a-qubits={qubits}-method={method}" for qubits in (2, 3) for method in ("exact", "fsl")
    ]
    assert [json.loads(entry.sections)["method"] for entry in entries[:2]] == [
        {"name": "exact"},
        {"name": "fsl", "degree": 1},
    ]
    assert len({entry.fingerprint for entry in entries}) == 4
    assert entries[0].target_key == entries[1].target_key != entries[2].target_key


def test_a_job_carries_its_code_data_noise_and_checkpoint_and_nothing_else(tmp_path):
    job = (
        '[target]\npython = "code/model.py:f"\n[goal]\nnoise = "../noise.toml"\n'
        '[method]\nname = "iqsp"\ncheckpoint = "run.npz"'
    )
    files = {
        "code/model.py": "import os, near\nfrom pack.deep import g\nopen(HERE / 'data' / 'w.txt')",
        "code/near.py": "import model",
        "code/pack/__init__.py": "",
        "code/pack/deep.py": "from . import sibling",
        "code/pack/sibling.py": "",
        "code/data/w.txt": "1",
        "../noise.toml": "two_qubit_error = 1e-3",
        "run.npz": "",
    }
    others = {"job.toml": job, "code/unused.py": "", "values.json": "[1]", "rates.toml": "a = 1"}
    write(tmp_path / "jobs", others | files)
    (before,) = list_entries([tmp_path / "jobs"])
    assert {file.name for file in before.inputs} == set(files)
    write(tmp_path / "jobs", {"job.toml": f"# a comment\n{job}", "code/unused.py": "1"})
    assert list_entries([tmp_path / "jobs"])[0].fingerprint == before.fingerprint
    write(tmp_path / "jobs", {"code/pack/sibling.py": "1"})
    assert list_entries([tmp_path / "jobs"])[0].fingerprint != before.fingerprint


@given(st.lists(st.tuples(st.text("aA./\\-\0:é "), st.text("x./\\\n語", max_size=200)), max_size=6))
def test_names_are_distinct_single_components(pairs):
    names = Names()
    taken = [names.take(stem, {"goal.noise": value} if value else {}) for stem, value in pairs]
    assert len({name.casefold() for name in taken}) == len(pairs)
    for name in taken:
        assert Path(name).parts == (name,)
        assert name[0] not in ".-"
        assert not set(name) & set("\\:\0")
        assert len(name.encode()) < 200


@given(st.text("=+-@\t\r\n ;,\"'a1"))
def test_no_text_starts_a_formula(text):
    _, cells = csv.reader(table_lines([failed_row(text, text, text) | {text: text}], [text]))
    for piece in ";".join(cells).split(";"):
        assert not piece.lstrip().startswith(tuple("=+-@"))


@pytest.mark.parametrize(
    ("sweep", "flags", "message"),
    [
        ('"goal.seed" = 3', [], "must list some values"),
        ('"seed" = [3]', [], "in no table"),
        ('"goal.sead" = [3]', [], "Did you mean seed?"),
        (f"goal.seed = {[*range(400)]}\ngoal.seconds = {[*range(400)]}", [], "160,000 jobs"),
        ("", ["missing.toml"], "no job file"),
        ("", ["--workers", "0"], "from 1 to"),
        ("", ["--scheduler", "pigeon://127.0.0.1:1"], "No Dask scheduler"),
    ],
    ids=range(7),
)
def test_bad_input_writes_nothing(tmp_path, sweep, flags, message):
    write(tmp_path, {"a.toml": f"{JOB}[sweep]\n{sweep}"})
    done = CliRunner().invoke(app, ["batch", str(tmp_path), "--out", str(tmp_path / "o"), *flags])
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
def test_another_programs_table_is_never_replaced(tmp_path, flags):
    write(tmp_path, {"a.toml": JOB, "o/results.csv": "mine"})
    done = CliRunner().invoke(app, ["batch", str(tmp_path), "--out", str(tmp_path / "o"), *flags])
    assert done.exit_code == 2
    assert (tmp_path / "o/results.csv").read_text() == "mine"
