"""`batch` and `prepare_many`, on the cluster that they start on loopback."""

import os
import subprocess
import sys
import warnings

import numpy as np
import psutil
import pytest

import tnprep

EXACT = {"method": {"name": "exact"}}
SCRIPT = """
import os, numpy as np, tnprep
from beside import ramp

def crash(x):
    return os._exit(7) if os.getpid() != ME else x[:, 0]

ME = os.getpid()
print("started")
targets = [np.array([4, 0, 0, 3]), np.zeros(4), ramp, crash, lambda x: 2 - x[:, 0], "1 +"]
results = tnprep.prepare_many(targets, qubits=2, method="exact", noise="rates.toml", workers=1)
print(*results[1::2], sep="\\n")
np.save("states.npy", [result.circuit.get_statevector() for result in results if result])
"""


def test_a_script_needs_no_guard_and_bad_targets_fail_alone(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "beside.py").write_text("def ramp(x): return x[:, 0]")
    (tmp_path / "rates.toml").write_text("two_qubit_error = 1e-9")
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    done = subprocess.run(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    started, zero, crash, syntax = done.stdout.splitlines()
    assert (started, zero[:16], syntax[:16]) == ("started", "Target 1 failed:", "Target 5 failed:")
    assert crash == "Target 3 failed: Its process exited with code 7."
    assert all(line in done.stderr for line in (zero, crash, syntax))
    wanted = np.array([[4, 0, 0, 3], [0, 1, 2, 3], [8, 7, 6, 5]])
    unit = wanted / np.linalg.norm(wanted, axis=1, keepdims=True)
    assert np.load(tmp_path / "states.npy") == pytest.approx(unit, abs=1e-3)


def test_ctrl_c_keeps_the_finished_results_and_leaves_no_process():
    def press(update):
        if update.finished:
            raise KeyboardInterrupt

    images, before = np.arange(1, 33).reshape(4, 2, 4), set(psutil.Process().children())
    with pytest.warns(UserWarning, match="Target 3 failed: Not run"):
        results = tnprep.prepare_many(images, method="exact", workers=1, progress=press)
    (index,) = np.flatnonzero([bool(result) for result in results])
    wanted = images[index] ** 2 / (images[index] ** 2).sum()
    assert results[index].probabilities() == pytest.approx(wanted, abs=0.02)
    with pytest.raises(AttributeError, match="Target 3 failed"):
        _ = results[3].report
    left = set(psutil.Process().children()) - before
    assert [child for child in left if "tnprep" in str(child.cmdline())] == []


def test_mappings_sweep_the_variables_and_invalid_jobs_are_told_first(tmp_path):
    chain = {"family": "gaussian-chain", "parameters": {"variance": np.float32(0.25)}}
    sweep = {"grid.variables": range(1, 4)}
    good = {"name": "chain", "target": chain, "grid": {"qubits": 2}, "sweep": sweep, **EXACT}
    bad = [
        {"target": {"expression": "1 + y"}, "grid": {"qubits": 2}},
        {"target": {"python": len}},
        good | {"name": "option", "sweep": {}, "method": {"name": "exact", "degree": 3}},
    ]
    counts = []
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as told:
        found = tnprep.batch(
            [*bad, good],
            out=tmp_path,
            workers=1,
            progress=lambda update: counts.append((update.finished, update.jobs, len(told))),
        )
    assert [line.split()[0] for line in str(told[0].message).split("\n")] == [
        *("job-0", "job-1", "option")
    ]
    assert (told[0].filename, counts[-1]) == (__file__, (6, 6, 1))
    assert all(warned for finished, _, warned in counts if finished)
    assert [(row["grid.variables"], row["qubits"]) for row in found.rows[2:]] == [
        *((None, None), (1, 2), (2, 4), (3, 6))
    ]
    bell = np.exp(-((np.arange(4) / 4 - 0.5) ** 2) / 0.5)
    state = found.results["chain-variables=1"].circuit.get_statevector()
    assert abs(state @ bell) ** 2 / (bell @ bell) > 0.999
    assert "6 jobs, 3 met, 0 missed, 3 failed" in repr(found)
    assert "Against grid.variables" in found._repr_html_()
    assert tnprep.batch(good, tmp_path).skipped == 3


@pytest.mark.parametrize(
    ("targets", "keywords", "message"),
    [
        ("1 + x", {}, "list of targets"),
        (["x"], {"infidelty": 0.1}, "Did you mean infidelity"),
        (["x"], {"noise": "H9"}, "no noise model"),
        (["x"], {"family": "gaussian"}, "gives one target"),
        (["x"], {"workers": "2"}, "from 1 to"),
    ],
)
def test_what_is_wrong_for_every_target_raises(targets, keywords, message):
    with pytest.raises(tnprep.InputError, match=message):
        tnprep.prepare_many(targets, qubits=2, **keywords)
