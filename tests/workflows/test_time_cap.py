"""What a job does when its time cap is too short for the target.

Nothing here is timed: the caps are long, and the product is told that the work is slow.
"""

import numpy as np
import pytest

import tnprep
from tnprep import clock
from tnprep.methods.conditional import factorise
from tnprep.networks import svd
from tnprep.networks.coarse import interpolated
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.targets.target import Target

CAP = 1000.0


@pytest.fixture
def slow(monkeypatch):
    return lambda seconds: monkeypatch.setattr(Target, "seconds_per_value", seconds)


def dense_error(comb, values):
    return 1 - abs(np.vdot(comb.to_dense(), values)) ** 2 / np.vdot(values, values).real


def bell(x):
    return np.exp(-14 * ((x - 0.45) ** 2).sum(axis=1) + 3 * (x - 0.45).sum(axis=1) ** 2)


def test_a_function_s_pace_leaves_out_the_cost_of_a_call(monkeypatch):
    now = [0.0]

    def timed(x):
        now[0] += 0.5 + 1e-4 * len(x)
        return np.ones(len(x))

    target = tnprep.as_target(timed, tnprep.Grid([20, 20]))
    monkeypatch.setattr("tnprep.targets.target.time.perf_counter", lambda: now[0])
    assert 1e-4 <= target.seconds_per_value < 1.5e-4


@pytest.mark.parametrize("qubits, needed", [([10, 10], "1,048,576"), ([10] * 3, "31,061")])
def test_a_function_too_slow_to_check_is_refused_before_it_is_read(slow, qubits, needed):
    slow(0.1)
    asked = []
    target = tnprep.as_target(lambda x: asked.append(len(x)) or bell(x), tnprep.Grid(qubits))
    with pytest.raises(tnprep.InputError, match=rf"{needed} of the target's values.*12 qubits"):
        tnprep.prepare(target, seconds=CAP)
    assert sum(asked) < 1000


def test_a_job_file_s_slow_function_is_refused_too(slow, tmp_path):
    slow(0.1)
    job = tmp_path / "job.toml"
    job.write_text('[target]\nexpression = "1 + x"\n[grid]\nqubits = 16\n[goal]\nseconds = 1000\n')
    with pytest.raises(tnprep.InputError, match="Allow more seconds"):
        tnprep.prepare_job(job)


@pytest.mark.parametrize("shape", ["auto", "mps"])
def test_a_slow_function_is_interpolated_from_a_coarse_grid(slow, shape):
    slow(CAP / 1e4)
    target = tnprep.as_target(bell, tnprep.Grid([8, 8, 7]))
    network = tnprep.build_network(target, shape=shape, tolerance=1e-6, seconds=CAP)
    values = target.tabulate().ravel()
    assert network.source == "fourier" and (len(network.comb.teeth) == 1) == (shape == "mps")
    assert dense_error(network.comb, values) / 1.3 < network.error < 1e-3
    assert network.norm == pytest.approx(np.linalg.norm(values), rel=0.01)
    assert "a grid of 12 of its 23 qubits" in network.notices[1]


def test_a_peak_between_the_coarse_points_is_not_hidden(slow):
    def spiked(x):
        return bell(x) + 100 * np.exp(-(((x - 0.5) / 0.003) ** 2).sum(axis=1))

    slow(CAP / 1e4)
    target = tnprep.as_target(spiked, tnprep.Grid([8, 8, 7]), hints=[[0.5] * 3])
    box, rng = BlackBox(target), np.random.default_rng(0)
    network = interpolated(box, tnprep.Grid([4] * 3), target.hints, "auto", 1e-6, rng)
    assert 0.01 < dense_error(network.comb, target.tabulate().ravel()) < network.error
    blind = interpolated(box, tnprep.Grid([4] * 3), target.hints * 0, "auto", 1e-6, rng)
    assert blind.error < 1e-3  # random points alone miss it


@pytest.mark.parametrize("phase", [1, 1j], ids=["real", "complex"])
def test_a_large_table_is_averaged_and_its_error_is_exact(monkeypatch, phase):
    monkeypatch.setattr("tnprep.networks.build.TABLE_QUBITS", 10)
    monkeypatch.setattr(svd, "SECONDS_PER_BOND", CAP / 2**17.5)
    rng = np.random.default_rng(0)
    values = np.kron(rng.random((16, 32)), np.ones((8, 8))) + 0.1 * phase * rng.random((128, 256))
    network = tnprep.build_network(tnprep.as_target(1e200 * values), tolerance=1e-9, seconds=CAP)
    assert network.stop_reason == "time_cap" and "11 of its 15 qubits" in network.notices[1]
    assert network.error == pytest.approx(dense_error(network.comb, values.ravel()), abs=1e-10)
    assert network.error < 0.01
    assert network.norm == pytest.approx(1e200 * np.linalg.norm(values))


def test_conditionals_come_from_the_leading_qubits(monkeypatch):
    def require_time(target, *_):
        if max(target.grid.qubits) > 4:
            raise factorise.TooFineError(4)

    monkeypatch.setattr(factorise, "_require_time", require_time)
    target = tnprep.as_target(bell, tnprep.Grid([12, 11]))
    result = tnprep.prepare(target, method="conditional", effort="quick", seconds=CAP)
    report, values = result.report, target.tabulate()
    # The circuit leaves the finer qubits in |+⟩, so the best that it can do is each cell's mean.
    means = values.reshape(16, 256, 16, 128).mean(axis=(1, 3))
    least = 1 - np.mean(means**2) / np.mean(values**2)
    assert report.stop_reason == "time_cap" and not report.met
    assert "8 of its 23 qubits" in " ".join(report.notices)
    assert 0.95 * least < report.infidelity < 2 * least
    assert report.front[0][1] == pytest.approx(report.infidelity, rel=0.25)


def test_a_sparse_state_keeps_its_largest_terms(monkeypatch):
    monkeypatch.setitem(clock.GATES_PER_SECOND, False, 0.3)
    rng = np.random.default_rng(0)
    terms = {"".join(rng.choice(["0", "1"], 40)): 0.98**k for k in range(300)}
    report = tnprep.prepare(state=terms, seconds=CAP).report
    assert report.stop_reason == "time_cap" and 200 < report.two_qubit_gates < 500
    kept = np.log(report.infidelity + (1 - report.infidelity) * 0.98**600) / np.log(0.98**2)
    assert kept == pytest.approx(round(kept), abs=1e-6) and kept > 20


def test_an_analytic_circuit_is_no_longer_than_can_be_checked(monkeypatch):
    monkeypatch.setitem(clock.GATES_PER_SECOND, False, 0.1)
    values = np.random.default_rng(0).normal(size=1024).cumsum()
    report = tnprep.prepare(values, method="fsl", seconds=CAP).report
    assert report.stop_reason == "time_cap" and 40 < report.two_qubit_gates <= 140
    with pytest.raises(tnprep.InputError, match=r"within the time cap\. Allow more seconds"):
        tnprep.prepare(values, method="fsl", degree=255, seconds=CAP)


def test_a_circuit_is_routed_once(monkeypatch):
    from tnprep.devices import routing

    routed, seen = routing.routed, []
    monkeypatch.setattr(routing, "routed", lambda c, *a, **k: seen.append(c) or routed(c, *a, **k))
    values = np.random.default_rng(0).random(32)
    tnprep.prepare(values, method="exact", connectivity="line", max_two_qubit_gates=500)
    assert len(seen) == 1
