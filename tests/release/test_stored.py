"""What a release has stored opens whole, and work goes on from it."""

import csv
import json
import re
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

import tnprep
from tests.release.frozen import each, working_copy
from tnprep.cli.app import app

# In analysis.json: figures from random draws, and an eigenvector, whose phase is arbitrary.
UNREPEATABLE = ("sampling_fidelity", "fidelity_error", "state", "source")


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def read_arrays(path):
    with np.load(path) as archive:
        return dict(archive)


def stage_count(arrays):
    return len({name.partition(".")[0] for name in arrays if name[0].isdigit()})


def resume(folder, arrays=None):
    """The state and the report of the folder's job, from these arrays or from its run.npz."""
    if arrays is not None:
        np.savez(folder / "run.npz", **arrays)
    result = tnprep.prepare_job(folder / "job.toml")
    return result.circuit.get_statevector(), result.report


def nudged(arrays):
    """The checkpoint with slightly other angles. A run that ignored its stages would not notice."""
    return arrays | {name: arrays[name] + 1e-6 for name in arrays if name.endswith(".parameters")}


@each("checkpoints/*")
def test_a_finished_checkpoint_gives_the_circuit_of_the_release(stored, tmp_path):
    folder, arrays = working_copy(stored, tmp_path), read_arrays(stored / "finished.npz")
    shutil.copyfile(stored / "finished.npz", folder / "run.npz")
    state, report = resume(folder)
    assert (
        f"Resumed from a checkpoint with {stage_count(arrays)} finished stages." in report.notices
    )
    assert state == pytest.approx(np.load(stored / "state.npy"), abs=1e-9)
    assert report.two_qubit_gates == read_json(stored / "report.json")["two_qubit_gates"]
    assert stage_count(read_arrays(folder / "run.npz")) == stage_count(arrays)
    assert resume(folder, nudged(arrays))[0] != pytest.approx(state, abs=1e-7)


@each("checkpoints/*")
def test_an_interrupted_checkpoint_is_trained_to_the_end(stored, tmp_path):
    folder, arrays = working_copy(stored, tmp_path), read_arrays(stored / "interrupted.npz")
    shutil.copyfile(stored / "interrupted.npz", folder / "run.npz")
    _, report = resume(folder)
    unbroken = read_json(stored / "report.json")
    assert (
        f"Resumed from a checkpoint with {stage_count(arrays)} finished stages." in report.notices
    )
    assert (report.met, report.stop_reason) == (unbroken["met"], unbroken["stop_reason"])
    error = "noisy_infidelity" if unbroken["goal"]["noise"] else "infidelity"
    assert getattr(report, error) <= 1.03 * unbroken[error]
    after = read_arrays(folder / "run.npz")
    assert stage_count(after) > stage_count(arrays)
    for name in filter(lambda name: name[0].isdigit(), arrays):
        assert np.array_equal(after[name], arrays[name])


def assert_contains(found, stored, path=""):
    """Every stored figure is found again. There may be new keys."""
    if isinstance(stored, dict):
        for key in stored:
            assert key in found, f"{path}/{key}"
            if key not in UNREPEATABLE:
                assert_contains(found[key], stored[key], f"{path}/{key}")
    elif isinstance(stored, list):
        for number, pair in enumerate(zip(found, stored, strict=True)):
            assert_contains(*pair, f"{path}/{number}")
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=1e-4, abs=1e-5), path
    else:
        assert found == stored, path


@each("counts/*")
def test_a_counts_file_gives_the_analysis_of_the_release(stored):
    prepared = stored.parents[1] / read_json(stored / "run.json")["prepared"]
    analysis = tnprep.analyze(stored / "counts.csv", prepared)
    assert_contains(json.loads(analysis.to_json()), read_json(stored / "analysis.json"))


@each("batch/results/*/report.json")
def test_a_result_of_a_batch_opens_and_is_confirmed(stored):
    assert_contains(json.loads(tnprep.load(stored.parent).report.to_json()), read_json(stored))
    assert tnprep.verify(stored.parent).problems == ()


def read_table(folder):
    with (folder / "results.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def links(folder):
    return set(
        re.findall(r'href="([^"]+/report\.html)"', (folder / "index.html").read_text("utf-8"))
    )


@each("batch")
def test_a_batch_skips_its_finished_jobs_and_lists_them_all(stored, tmp_path):
    folder, rows = working_copy(stored, tmp_path), read_table(stored / "results")
    out = folder / "results"
    for name in "results.csv", "index.html":  # cut short, to see that they are written anew
        (out / name).write_bytes((out / name).read_bytes()[:256])
    done = CliRunner().invoke(app, ["batch", str(folder / "jobs"), f"--out={out}", "--json"])
    assert done.exit_code == 0, done.output
    summary = json.loads(done.stdout)
    assert summary["met"] == len(rows)
    assert links(out) == links(stored / "results") and len(links(out)) == len(rows)
    if stored.parent.name != tnprep.__version__:  # another version runs every job again
        assert summary["skipped"] == 0
        return
    assert summary["skipped"] == len(rows)
    assert_contains(read_table(out), rows)
    for path in (stored / "results").glob("*/*"):
        assert (folder / path.relative_to(stored)).read_bytes() == path.read_bytes()
