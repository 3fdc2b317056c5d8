import numpy as np
import pytest

import tnprep
from tnprep.methods.search import driver

GAUSSIAN = "exp(-(x - 0.5)**2 / 0.02)"
BELL = np.exp(-((np.arange(512) / 512 - 0.5) ** 2) / 0.02)


def true_error(result, values):
    overlap = np.vdot(values.ravel(), result.circuit.get_statevector())
    return 1 - abs(overlap) ** 2 / np.vdot(values, values).real


def search(target, grid=None, method="search", **goal):
    return tnprep.prepare(target, grid, method=method, **{"effort": "quick", **goal})


def chain(x):
    x = x - 0.5
    return 1 / np.prod(
        1 + 8 * x[:, 1:] ** 2 + 8 * x[:, :-1] ** 2 - 4 * x[:, 1:] * x[:, :-1], axis=1
    )


@pytest.fixture(params=["walks", "windows"])
def either_way(request, monkeypatch):
    if request.param == "windows":
        monkeypatch.setattr(driver, "DENSE_QUBITS", 0)


@pytest.mark.parametrize("phase", [0, 9], ids=["real", "complex"])
def test_needs_fewer_gates_than_exact_synthesis(either_way, phase):
    x = np.arange(256) / 256
    values = np.exp(-((x - 0.4) ** 2) / 0.02 + 1j * phase * x**2)
    result = search(values, infidelity=1e-4)
    exact = search(values, method="exact", infidelity=1e-4)
    assert true_error(result, values) <= 1e-4
    assert result.report.two_qubit_gates < exact.report.two_qubit_gates
    assert (result.report.method, result.report.stop_reason) == ("search", "finished")


def test_a_budget_is_kept_and_buys_accuracy(either_way):
    results = [search(BELL, max_two_qubit_gates=gates) for gates in (0, 4, 12)]
    assert np.all(np.array([result.report.two_qubit_gates for result in results]) <= [0, 4, 12])
    errors = [true_error(result, BELL) for result in results]
    assert errors[0] > 10 * errors[1] > 100 * errors[2]


@pytest.mark.parametrize(("size", "phase"), [(512, 0), (256, 1j)], ids=["real", "complex"])
def test_rough_data_takes_about_a_gate_for_two_values(monkeypatch, size, phase):
    monkeypatch.setattr(driver, "WALK_GATES", 0)
    real, imaginary = np.random.default_rng(0).normal(size=(2, size))
    values = real + phase * imaginary
    result = search(values, infidelity=1e-3)
    assert true_error(result, values) <= 1e-3
    assert result.report.two_qubit_gates <= 0.55 * size


def test_rough_data_spends_a_large_budget():
    values = np.random.default_rng(0).normal(size=512)
    result, exact = (search(values, method=m, max_two_qubit_gates=180) for m in ("search", "exact"))
    assert result.report.two_qubit_gates == 180
    assert true_error(result, values) < true_error(exact, values) / 3


def test_the_front_falls_and_holds_the_result():
    report = search(BELL).report
    gates, errors = np.array(report.front).T
    assert (np.diff(gates) > 0).all() and (np.diff(errors) < 0).all()
    assert dict(report.front)[report.two_qubit_gates] == pytest.approx(report.infidelity, rel=1e-2)


def test_reaches_a_tight_goal():
    values = BELL[::16]
    assert true_error(search(values, infidelity=1e-9), values) <= 1e-9


def test_a_cat_state_takes_one_gate_a_link():
    values = np.eye(64)[0] + np.eye(64)[-1]
    result = search(values, infidelity=1e-9)
    assert result.report.two_qubit_gates == 5
    assert true_error(result, values) <= 1e-9


def test_sixty_qubits_need_hardly_more_gates_than_twelve():
    few, many = (search(GAUSSIAN, tnprep.Grid(qubits)).report for qubits in (12, 60))
    assert many.met and many.two_qubit_gates <= few.two_qubit_gates + 2


def test_a_black_box_of_many_variables():
    report = search(chain, tnprep.Grid([4] * 7), infidelity=1e-2).report
    exact = search(chain, tnprep.Grid([4] * 7), "exact", infidelity=1e-2).report
    assert report.met and report.two_qubit_gates < exact.two_qubit_gates


def test_a_seed_gives_one_circuit_on_any_number_of_cores(either_way, monkeypatch):
    circuits = []
    for threads, seed in (2, 5), (1, 5), (2, 6):
        monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", threads)
        circuits.append(search(BELL, seed=seed).circuit.to_dict())
    assert circuits[0] == circuits[1] != circuits[2]


def test_ctrl_c_keeps_the_best_so_far(either_way):
    def press(update):
        if update.stage == "searching":
            raise KeyboardInterrupt

    result = search(BELL, effort="thorough", progress=press)
    assert result.report.stop_reason == "interrupted"
    assert true_error(result, BELL) <= 1e-3


def test_a_time_cap_keeps_the_best_so_far(either_way):
    result = search(BELL, effort="thorough", seconds=0.5)
    assert result.report.stop_reason == "time_cap"
    assert true_error(result, BELL) <= 1e-3


def test_noise_trades_accuracy_for_gates(either_way):
    values = BELL[::2]
    tuned = search(values, noise="H2-2").report
    blind = [search(values, noise="H2-2", infidelity=goal).report for goal in (1e-2, 1e-3, 1e-4)]
    assert tuned.noisy_infidelity < min(report.noisy_infidelity for report in blind)
    assert min(dict(tuned.front).values()) == pytest.approx(tuned.noisy_infidelity, rel=1e-2)
    assert search(values, noise="H2-2", max_two_qubit_gates=3).report.two_qubit_gates == 3


def test_auto_names_the_method_that_won():
    assert search(BELL, method="auto", infidelity=1e-4).report.method == "search"
    assert search(np.ones(8), method="auto").report.method == "exact"


def test_thorough_effort_finds_complex_gates_that_beat_real_ones(monkeypatch):
    monkeypatch.setitem(driver.effort.DENSE_WORK, "thorough", 1e10)
    values = np.sinc(6 * np.arange(256) / 256)
    both = search(values, max_two_qubit_gates=5, effort="thorough")
    monkeypatch.setattr(driver, "AFRESH_GATES", 0)
    real = search(values, max_two_qubit_gates=5, effort="thorough")
    assert both.report.two_qubit_gates == real.report.two_qubit_gates == 5
    assert true_error(both, values) < 0.99 * true_error(real, values)
