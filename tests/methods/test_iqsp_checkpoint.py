import subprocess
import sys

import numpy as np
import pytest

import tnprep
from tnprep import Grid, InputError
from tnprep.methods.layered import checkpoint

EXPRESSION = "exp(-(x - 0.4)**2 / 0.03)"
KILLED_RUN = """
import os, sys, tnprep
from tnprep.methods.layered import checkpoint

def die(update):
    if update.fraction and update.fraction > 0.5:
        os._exit(9)

checkpoint.SECONDS_BETWEEN_WRITES = 0
tnprep.prepare_job(sys.argv[1], progress=die)
"""


def prepare(expression=EXPRESSION, **changes):
    settings = {"method": "iqsp", "layers": 1, "effort": "quick"} | changes
    return tnprep.prepare(expression, Grid(5), **settings)


def test_a_killed_run_resumes_to_the_circuit_of_an_unbroken_one(tmp_path):
    job = tmp_path / "job.toml"
    job.write_text(
        f'[target]\nexpression = "{EXPRESSION}"\n[grid]\nqubits = 5\n[goal]\neffort = "quick"\n'
        '[method]\nname = "iqsp"\nlayers = 1\ncheckpoint = "state/run.npz"\n'
    )
    assert subprocess.run([sys.executable, "-c", KILLED_RUN, job], check=False).returncode == 9
    resumed = tnprep.prepare_job(job)
    assert "Resumed from a checkpoint with 6 finished stages." in resumed.report.notices
    assert resumed.circuit.to_dict() == prepare().circuit.to_dict()
    assert [path.name for path in (tmp_path / "state").iterdir()] == ["run.npz"]


@pytest.mark.parametrize(
    "changes",
    [{"method": "cci"}, {"optimizer": "adam", "steps": 3}, {"blocks": "so4", "noise": "H2-2"}],
)
def test_a_run_interrupted_again_and_again_ends_as_an_unbroken_one(tmp_path, changes):
    updates, unbroken = [], prepare(**changes)  # any compiling is announced in this run
    prepare(**changes, progress=updates.append)
    for last in (len(updates) // 3, len(updates) - 3):
        counter = iter(range(len(updates)))

        def interrupt(update, counter=counter, last=last):
            if next(counter) == last:
                raise KeyboardInterrupt

        cut = prepare(**changes, checkpoint=tmp_path / "run.npz", progress=interrupt)
        assert cut.report.stop_reason == "interrupted"
    resumed = prepare(**changes, checkpoint=tmp_path / "run.npz", seconds=1000)
    assert resumed.circuit.to_dict() == unbroken.circuit.to_dict()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"expression": "exp(-(x - 0.4001)**2 / 0.03)"}, "its target differs"),
        ({"layers": 2}, "its layers is 1, not 2"),
        ({"seed": 1}, "its seed"),
        ({"method": "cci"}, "its method"),
        ({"noise": "H2-1"}, "its noise"),
    ],
)
def test_the_checkpoint_of_another_job_is_refused_and_kept(tmp_path, changes, message):
    path = tmp_path / "run.npz"
    prepare(checkpoint=path)
    stored = path.read_bytes()
    with pytest.raises(InputError, match=f"another job: {message}"):
        prepare(checkpoint=path, **changes)
    assert path.read_bytes() == stored


def test_a_file_that_is_no_checkpoint_is_refused_and_kept(tmp_path):
    prepare(checkpoint=tmp_path / "cut.npz")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "cut.npz").read_bytes()[:-100])
    (tmp_path / "notes.txt").write_text("mine")
    np.savez(tmp_path / "objects.npz", settings=np.array([{}], object))
    for path in tmp_path.iterdir():
        stored = path.read_bytes()
        with pytest.raises(InputError, match="not a checkpoint"):
            prepare(checkpoint=path)
        assert path.read_bytes() == stored
    with pytest.raises(InputError, match="cannot be written"):
        prepare(checkpoint=tmp_path / "notes.txt" / "run.npz")


def test_a_full_disk_leaves_the_old_checkpoint_and_the_run_goes_on(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    def fill_disk(update):
        if update.fraction:
            monkeypatch.setattr(checkpoint.os, "fsync", full)

    first = prepare(checkpoint=tmp_path / "run.npz", progress=fill_disk)
    monkeypatch.undo()
    assert any("No space left" in notice for notice in first.report.notices)
    assert [path.name for path in tmp_path.iterdir()] == ["run.npz"]
    assert prepare(checkpoint=tmp_path / "run.npz").circuit.to_dict() == first.circuit.to_dict()


def test_a_run_resumes_at_the_price_with_which_it_began(tmp_path, monkeypatch):
    settings = {"method": "cci", "noise": "H2-2"}
    with monkeypatch.context() as patch:
        patch.setattr("tnprep.objective.USUAL_HARMFUL_ERRORS", 100)
        other = prepare(**settings, checkpoint=tmp_path / "run.npz")
    resumed = prepare(**settings, checkpoint=tmp_path / "run.npz")
    assert any("Resumed" in notice for notice in resumed.report.notices)
    assert resumed.circuit.to_dict() == other.circuit.to_dict()
    assert resumed.circuit.to_dict() != prepare(**settings).circuit.to_dict()
