import errno
import json
import os
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from tnprep.errors import InputError
from tnprep.results.folder import FILES, check_destination
from tnprep.results.loading import load
from tnprep.results.verify import verify

VERSION_1 = Path(__file__).parent / "version-1"


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def saved(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "out")


def test_version_1_opens_and_holds():
    expected = np.arange(1, 9) * np.exp(1j * np.arange(8)) / np.sqrt(204)
    result = load(VERSION_1)
    overlap = np.vdot(expected, result.circuit.get_statevector())
    assert overlap == pytest.approx(np.sqrt(1 - result.report.infidelity), abs=1e-12)
    assert verify(VERSION_1).problems == ()


def test_a_moved_folder_loads_and_saves_the_same_again(result, tmp_path):
    result.save(tmp_path / "a" / "b")
    moved = (tmp_path / "a" / "b").rename(tmp_path / "moved")
    loaded = load(moved)
    assert loaded.report == result.report
    assert loaded.circuit == result.circuit
    loaded.circuit.X(0)  # the caller's copy
    loaded.save(tmp_path / "again")
    first, second = snapshot(moved), snapshot(tmp_path / "again")
    assert set(first) == set(second) == set(FILES)
    for name in "circuit.json", "circuit.qasm", "report.json", "prepared-job.toml":
        assert first[name] == second[name]
    assert tomllib.loads(first["prepared-job.toml"].decode()) == {"target": {"expression": "x"}}


def test_overwrite_keeps_the_users_files_and_drops_our_stale_ones(wide_result, saved):
    (saved / "job.toml").write_text("mine")
    before, wide = snapshot(saved), wide_result([24])
    with pytest.raises(InputError, match="--overwrite"):
        wide.save(saved)
    assert snapshot(saved) == before
    wide.save(saved, overwrite=True)
    assert set(snapshot(saved)) == {*FILES, "job.toml"} - {"target-amplitudes.npz"}
    assert (saved / "job.toml").read_text() == "mine"
    assert load(saved).report == wide.report


@pytest.mark.parametrize("name", ["report.html", "report.json", "circuit.qasm"])
def test_a_users_file_with_one_of_our_names_is_never_replaced(result, tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=f"{name} was not written by tnprep"):
        result.save(tmp_path, overwrite=True)
    assert snapshot(tmp_path) == {name: b"{}"}


def test_a_file_is_no_destination(tmp_path):
    (tmp_path / "file").touch()
    for folder in tmp_path / "file", tmp_path / "file" / "below":
        with pytest.raises(InputError, match="not a folder"):
            check_destination(folder, overwrite=True)


def fail_after(monkeypatch, name, calls):
    real, left = getattr(os, name), iter(range(calls))

    def failing(*arguments):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(os, name, failing)


def test_a_full_disk_leaves_the_old_result_or_nothing(result, saved, monkeypatch):
    before = snapshot(saved)
    fail_after(monkeypatch, "fsync", 3)
    for folder in saved, saved.parent / "new":
        with pytest.raises(InputError, match="No space left"):
            result.save(folder, overwrite=True)
    assert snapshot(saved) == before
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize("moves", range(len(FILES)))
def test_a_failure_between_moves_leaves_the_new_result(result, saved, monkeypatch, moves):
    fail_after(monkeypatch, "replace", moves)
    with pytest.raises(InputError):
        result.save(saved, overwrite=True)
    monkeypatch.undo()
    assert load(saved).report == result.report
    assert verify(saved).holds
    result.save(saved, overwrite=True)
    assert set(snapshot(saved)) == set(FILES)


@pytest.mark.parametrize("damage", [None, b"", b"[1]", b"{}", b"\xff\x00", "half"])
@pytest.mark.parametrize(
    "name", ["report.json", "circuit.json", "target-network.npz", "target-amplitudes.npz"]
)
def test_a_damaged_file_is_named_and_can_be_overwritten(result, saved, name, damage):
    whole = (saved / name).read_bytes()
    (saved / name).unlink()
    if damage is not None:
        (saved / name).write_bytes(whole[: len(whole) // 2] if damage == "half" else damage)
    for read in load, verify:
        with pytest.raises(InputError, match=name):
            read(saved)
    result.save(saved, overwrite=True)
    assert load(saved).report == result.report


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "Upgrade tnprep"),
        ({"infidelity": "small"}, "infidelity"),
        ({"infidelity": float("nan")}, "damaged"),
        ({"data_qubits": [[0, 0, 1]]}, "qubits"),
    ],
)
def test_a_report_that_cannot_be_used(saved, change, message):
    report = json.loads((saved / "report.json").read_text())
    (saved / "report.json").write_text(json.dumps(report | change))
    with pytest.raises(InputError, match=message):
        load(saved)


def test_pickles_are_refused(saved):
    np.savez(saved / "target-amplitudes.npz", amplitudes=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="pickle"):
        load(saved)
