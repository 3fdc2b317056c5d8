"""Batches on real schedulers and workers, which the tests start on loopback."""

import csv
import json
import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

import tnprep
from pipelines.benchmarks.batch import kill_trial
from pipelines.benchmarks.cluster import wait_until
from tnprep.workflows.batch.driver import run_batch

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the tests send POSIX signals")

EXACT = '[method]\nname = "exact"\n'
COUNTING = """
def f(x):
    with open({log!r}, "a") as log:
        log.write(f"{{len(x)}} ")
    return 1 + x[:, 0]
"""
BAD = """
import os, time
def worker(x):
    os.kill(os.getppid(), 9)
    time.sleep(600)
def crash(x):
    os._exit(7)
def error(x):
    raise ValueError("no")
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def python_job(reference):
    return f'[target]\npython = "{reference}"\n[grid]\nqubits = 2\n{EXACT}'


def rows(out):
    with (out / "results.csv").open(newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def prepares(folder, values):
    state = tnprep.load(folder).circuit.get_statevector()
    return abs(state @ values) ** 2 / np.dot(values, values) > 0.999


def test_a_killed_worker_and_a_killed_driver_lose_nothing(tmp_path):
    assert kill_trial(tmp_path, count=8)


def test_bad_jobs_fail_alone_and_a_second_run_redoes_only_what_changed(tmp_path, monkeypatch):
    model = "from near import POWER\ndef f(x): return 1 + x[:, 0]**POWER"
    files = {
        "bad/bad.py": BAD,
        "bad/broken.toml": "[target",
        **{f"bad/{name}.toml": python_job(f"bad.py:{name}") for name in ("crash", "error")},
        "bad/a-worker.toml": python_job("bad.py:worker"),
        **{f"{name}/job.toml": python_job("model.py:f") for name in "ab"},
        **{f"{name}/model.py": model for name in "ab"},
        "a/near.py": "POWER = 1",
        "b/near.py": "POWER = 4",
        "values.csv": "1\n2\n3\n4\n",
        "b/table.toml": f'[target]\nfile = "../values.csv"\n{EXACT}[sweep]\ngoal.seed = [0, 1]',
    }
    write(tmp_path, files)
    monkeypatch.chdir(tmp_path / "a")  # as with python -m tnprep: a's modules must not serve b
    monkeypatch.syspath_prepend(tmp_path / "a")
    out, x = tmp_path / "out", np.arange(4) / 4
    first, _ = run_batch([tmp_path / name for name in ("bad", "a", "b")], out, workers=1)
    assert (first.met, first.failed) == (4, 4)
    reasons = {"a-worker": "worker died", "broken": "TOML", "crash": "code 7", "error": "line 9"}
    for name, reason in reasons.items():
        assert reason in rows(out)[name]["reason"]
    assert prepares(out / "a-job", 1 + x)
    assert prepares(out / "b-job", 1 + x**4)

    write(tmp_path, {"values.csv": "4\n0\n0\n1\n", "out/a-job/circuit.qasm": "damaged"})
    kept = (out / "b-job/report.json").stat().st_mtime_ns
    second, _ = run_batch([tmp_path / "a", tmp_path / "b"], out, workers=1)
    assert (second.met, second.skipped) == (4, 1)
    assert (out / "b-job/report.json").stat().st_mtime_ns == kept
    assert "OPENQASM" in (out / "a-job/circuit.qasm").read_text()
    assert prepares(out / "table-seed=1", [4, 0, 0, 1])


def test_jobs_share_a_network_and_ctrl_c_keeps_what_is_finished(tmp_path):
    log, hanging = tmp_path / "log", tmp_path / "hanging"
    big = python_job("model.py:f").replace("qubits = 2", "qubits = 24")
    files = {
        "a.toml": f"{big}[sweep]\ngoal.seed = [0, 1, 2]",
        "model.py": COUNTING.format(log=str(log)),
        "one/a.toml": big.replace("model", "../model"),
        "b.toml": python_job("hang.py:f"),
        "hang.py": f"import time\nopen({str(hanging)!r}, 'w')\ntime.sleep(600)",
    }
    write(tmp_path, files)
    tnprep.prepare_job(tmp_path / "one/a.toml")
    for_one = sum(map(int, log.read_text().split()))
    log.unlink()
    out = tmp_path / "out"
    driver = psutil.Popen(
        [sys.executable, "-m", "tnprep", "batch", tmp_path, "--out", out, "--workers=2", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_until(lambda: hanging.exists() and len(list(out.glob(".tnprep-batch/a-*"))) == 3)
        family = [driver, *driver.children(recursive=True)]
        sockets = [link for process in family for link in process.net_connections()]
    finally:
        os.killpg(driver.pid, signal.SIGINT)
        summary, errors = driver.communicate()
    assert {link.laddr.ip for link in sockets} == {"127.0.0.1"}
    assert (driver.returncode, json.loads(summary)["unfinished"]) == (130, 1)
    assert b"Traceback" not in errors
    assert "interrupted" in rows(out)["b"]["reason"]
    assert sum(map(int, log.read_text().split())) < 1.5 * for_one
    wait_until(lambda: not any(p.is_running() and p.status() != "zombie" for p in family))
