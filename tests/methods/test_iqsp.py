"""`iqsp` and `cci` through the public API, against pytket's simulator."""

import numpy as np
import pytest

import tnprep
from tnprep import Grid, InputError

METHODS = ["iqsp", "cci"]
X = np.arange(16) / 16
BELL = np.exp(-((np.arange(32) / 32 - 0.4) ** 2) / 0.03)
RNG = np.random.default_rng(0)
TARGETS = {
    "positive": BELL,
    "odd": np.sin(2 * np.pi * X),
    "negative": -1 - X**2,
    "complex": np.exp(-((X - 0.5) ** 2) / 0.1 + 9j * X**2),
    "unequal qubits": np.cos(3 * np.outer(X[::2], [0.3, 1.0])),
    "one qubit": np.array([0.6, -0.8j]),
    "two single qubits": np.eye(2),
    "padded": np.array([1.0, 2, 2, 0, 5, 0, 0, 0]),
    "random": RNG.normal(size=8) + 1j * RNG.normal(size=8),
    "huge": 1e200 * (1 + X**3),
}


def infidelity(result, values):
    expected = np.ravel(values) / np.abs(values).max()
    overlap = np.vdot(expected, result.circuit.get_statevector())
    return 1 - abs(overlap) ** 2 / np.vdot(expected, expected).real


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", TARGETS)
def test_meets_an_infidelity_goal(method, name):
    result = tnprep.prepare(TARGETS[name], method=method, infidelity=1e-3, effort="quick")
    assert infidelity(result, TARGETS[name]) <= 1e-3
    assert result.report.stop_reason == "finished"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("values", [np.exp(X), np.ones(8), np.eye(16)[11]])
def test_a_product_state_takes_no_gate(method, values):
    result = tnprep.prepare(values, method=method, infidelity=1e-8, effort="quick")
    assert result.report.two_qubit_gates == 0
    assert infidelity(result, values) <= 1e-8


@pytest.mark.parametrize(("blocks", "gates"), [("su4", 3), ("so4", 2)])
def test_the_layers_asked_for_are_the_comb_circuit(blocks, gates):
    result = tnprep.prepare(
        "exp(-9 * (x - y)**2)", Grid([4, 2]), method="iqsp", layers=2, blocks=blocks, effort="quick"
    )
    pairs = [
        tuple(sorted(qubit.index[0] for qubit in command.qubits))
        for command in result.circuit.get_commands()
        if len(command.qubits) == 2
    ]
    assert sorted(pairs) == sorted([(0, 4), (0, 1), (2, 3), (1, 2), (4, 5)] * 2 * gates)
    assert result.report.met
    assert result.report.options["layers"] == 2


@pytest.mark.parametrize("method", METHODS)
def test_a_larger_budget_buys_a_lower_error(method):
    errors = []
    for budget in (0, 2, 7):
        goal = {"max_two_qubit_gates": budget, "effort": "quick"}
        result = tnprep.prepare(BELL, method=method, blocks="so4", **goal)
        assert result.circuit.n_2qb_gates() <= budget
        errors.append(infidelity(result, BELL))
    assert errors[0] > 1.5 * errors[1] > 1.5**2 * errors[2]


def test_the_adam_schedule_reaches_the_goal():
    result = tnprep.prepare(BELL, method="iqsp", optimizer="adam", infidelity=1e-3, effort="quick")
    assert infidelity(result, BELL) <= 1e-3
    assert result.report.options["steps"] == 20


@pytest.mark.parametrize("method", METHODS)
def test_a_missed_goal_says_why(method):
    values = np.random.default_rng(1).normal(size=64)
    report = tnprep.prepare(values, method=method, layers=1, infidelity=1e-3, effort="quick").report
    assert (report.met, report.stop_reason) == (False, "stalled")


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats_its_circuit(method):
    def circuit(seed):
        return tnprep.prepare(BELL, method=method, layers=1, effort="quick", seed=seed).circuit

    assert circuit(3).to_dict() == circuit(3).to_dict() != circuit(4).to_dict()


@pytest.mark.parametrize("method", METHODS)
def test_a_time_cap_still_gives_a_circuit(method):
    result = tnprep.prepare(BELL, method=method, infidelity=1e-9, seconds=1e-6)
    assert result.report.stop_reason == "time_cap"
    assert result.report.infidelity == pytest.approx(infidelity(result, BELL))


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_keeps_the_best_circuit(method):
    def interrupt(update):
        if update.two_qubit_gates:
            raise KeyboardInterrupt

    result = tnprep.prepare(BELL, method=method, infidelity=1e-9, progress=interrupt)
    assert result.report.stop_reason == "interrupted"
    assert infidelity(result, BELL) < 0.1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("options", "message"),
    [({"blocks": "so4"}, "complex"), ({"layers": -1}, "layers"), ({"steps": 0}, "steps")],
)
def test_bad_options_are_refused(method, options, message):
    with pytest.raises(InputError, match=message):
        tnprep.prepare(TARGETS["complex"], method=method, **options)


def test_a_signed_target_beyond_any_statevector():
    """Its overlap with the uniform state is zero."""
    expression = "(x - y) * exp(-4 * ((x - 0.5)**2 + (y - 0.5)**2))"
    result = tnprep.prepare(
        expression, Grid([14, 14]), method="iqsp", blocks="so4", infidelity=2e-2, effort="quick"
    )
    assert result.report.met
