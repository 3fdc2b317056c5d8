import errno
import json
import os
import shutil
import subprocess
import sys
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from tnprep.errors import InputError
from tnprep.results.result import load
from tnprep.results.store.folder import FILES as ANY_FILES
from tnprep.results.store.folder import JOB_HEADER, POINTS, check_destination, locate, write_folder
from tnprep.results.store.loading import opened
from tnprep.results.verify import verify

FILES = tuple(name for name in ANY_FILES if name != POINTS)  # of a result with a network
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
        ({"format_version": 3}, "Upgrade tnprep"),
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


# Writes every file as b"new", and dies with no clean-up at the given change to the disk.
DYING_WRITER = """
import itertools, os, sys
from pathlib import Path
from tnprep.results.store.folder import FILES, POINTS, write_folder

for step, folder in enumerate(sys.argv[1:]):
    if os.fork():
        print(os.waitstatus_to_exitcode(os.wait()[1]))
        sys.stdout.flush()
        continue
    steps = itertools.count()
    changes = ("open", "os.mkdir", "os.rename", "os.remove", "os.rmdir")
    sys.addaudithook(lambda event, _: event in changes and next(steps) == step and os._exit(9))
    write_folder(folder, dict.fromkeys(set(FILES) - {POINTS}, b"new"), overwrite=True)
    os._exit(0)
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork, limits and locks")


def run_python(script, *arguments):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])


def current(folder):
    paths = [locate(folder, name) for name in FILES]
    return [path.read_bytes() if path.exists() else None for path in paths]


@posix_only
@pytest.mark.parametrize("exists", [False, True])
def test_a_kill_at_any_step_leaves_the_old_result_or_the_new(tmp_path, exists):
    folders = [tmp_path / str(step) for step in range(35)]
    for folder in folders * exists:
        shutil.copytree(VERSION_1, folder)
    old, new = current(folders[0]), [b"new"] * len(FILES)
    codes = run_python(DYING_WRITER, *folders).stdout.split()
    assert (codes[0], codes[-1]) == ("9", "0")  # so every step between was tried
    assert {tuple(current(folder)) for folder in folders} == {tuple(old), tuple(new)}
    for folder in folders:
        if (folder / "report.json").exists():  # as another program finds it
            assert [(folder / name).read_bytes() for name in FILES] in (old, new)


@posix_only
def test_a_write_that_the_system_cuts_short_changes_nothing(saved):
    before = snapshot(saved)
    script = (
        "import resource, sys; from tnprep.results.store.folder import FILES, write_folder\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
        "write_folder(sys.argv[1], dict.fromkeys(FILES, bytes(5000)), overwrite=True)"
    )
    assert "InputError: The result cannot be written" in run_python(script, saved).stderr
    assert snapshot(saved) == before


@posix_only
@pytest.mark.parametrize("overwrite", [False, True])
def test_writers_at_once_leave_one_whole_result(tmp_path, overwrite):
    folder, start = tmp_path / "out", threading.Barrier(6)

    def write(number):
        start.wait()
        content = f"{JOB_HEADER} {number}".encode()
        with suppress(InputError):
            write_folder(folder, dict.fromkeys(FILES, content), overwrite=overwrite)
            with opened(folder):
                assert len(set(current(folder))) == 1
            return content

    with ThreadPoolExecutor(6) as pool:
        written = set(pool.map(write, range(6))) - {None}
    assert len(written) == (6 if overwrite else 1)
    assert snapshot(folder) in [dict.fromkeys(FILES, content) for content in written]
    assert list(tmp_path.iterdir()) == [folder]
