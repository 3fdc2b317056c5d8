"""One suite over every analytic method, against pytket's simulator and plain NumPy."""

import json

import numpy as np
import pytest

import tnprep
from tnprep.devices.lowering import lower
from tnprep.methods.protocol import Goal, Problem
from tnprep.methods.registry import load_method, load_options
from tnprep.networks.build import build_network
from tnprep.targets.sources import as_target

FIXED = {
    "fsl": {"degree": 3, "extension": "mirror"},
    "walsh": {"terms": 8, "epsilon": 0.5},
    "lcu-fourier": {"degree": 3, "extension": "mirror"},
    "lcu-chebyshev": {"degree": 3},
    "qsvt": {"degree": 3, "breaks": []},
}
each = pytest.mark.parametrize("method", FIXED)
multivariate = pytest.mark.parametrize("method", [m for m in FIXED if m != "qsvt"])
postselected = pytest.mark.parametrize("method", [m for m in FIXED if m != "fsl"])
BUMP = "exp(-(x - 0.4)**2 / 0.1)"


def accepted(circuit, data_qubits, postselect):
    """The unnormalised state of the data qubits, from pytket's matrices of the gates."""
    count = circuit.n_qubits
    state = np.zeros((2,) * count, complex)
    state.flat[0] = np.exp(1j * np.pi * circuit.phase)
    for command in circuit.get_commands():
        qubits = [qubit.index[0] for qubit in command.qubits]
        gate = command.op.get_unitary().reshape((2,) * (2 * len(qubits)))
        state = np.tensordot(gate, state, (range(len(qubits), gate.ndim), qubits))
        state = np.moveaxis(state, range(len(qubits)), qubits)
    order = [*postselect, *(qubit for variable in data_qubits for qubit in variable)]
    return state.transpose(order)[tuple(postselect.values())].reshape(-1)


def check_prediction(method, target, grid, goal=None, **options):
    target = as_target(target, grid)
    problem = Problem(target, build_network(target, tolerance=1e-14))
    options = load_options(method)(**options)
    proposal = load_method(method)(problem, goal or Goal(), options, lambda update: None)
    found = accepted(lower(proposal.circuit), proposal.data_qubits, proposal.postselect)
    predicted = proposal.prediction.comb.to_dense()
    assert np.linalg.norm(predicted) == pytest.approx(1)
    scale = np.sqrt(proposal.prediction.success_probability)
    assert np.allclose(found, scale * predicted, rtol=0, atol=1e-7 * scale)
    json.dumps(dict(proposal.options), allow_nan=False)
    return proposal


def check_state(result, expected, infidelity):
    """The written circuit is within the infidelity, with a positive overlap, as reported."""
    report = result.report
    state = accepted(result.circuit, report.data_qubits, report.postselect)
    expected = np.ravel(expected) / np.linalg.norm(expected)
    overlap = np.vdot(expected, state) / np.linalg.norm(state)
    assert overlap == pytest.approx(np.sqrt(1 - report.infidelity), abs=1e-7)
    assert report.infidelity <= infidelity
    assert report.success_probability == pytest.approx(np.linalg.norm(state) ** 2)
    spent = report.two_qubit_gates / report.success_probability
    assert report.gates_per_accepted_shot == pytest.approx(spent)


@each
@pytest.mark.parametrize("expression", [BUMP, "-sin(4*x) - 0.2", "(1 + x) * exp(3j*x*x + 1j)"])
@pytest.mark.parametrize("grid", [tnprep.Grid(5), tnprep.Grid(4, (0.1, 1.2), endpoint=True)])
def test_the_circuit_equals_its_prediction(method, expression, grid):
    check_prediction(method, expression, grid, **FIXED[method])


@multivariate
@pytest.mark.parametrize("expression", ["cos(2*x*y) - x", "exp(2j*x*y) + y", "(1 + x) * cos(y)"])
def test_the_prediction_of_two_variables(method, expression):
    check_prediction(method, expression, tnprep.Grid([3, 2]), **FIXED[method])


@postselected
@pytest.mark.parametrize("amplify", [1, True])
def test_amplification_keeps_the_state_and_raises_success(method, amplify):
    plain = check_prediction(method, BUMP, tnprep.Grid(3), **FIXED[method]).prediction
    proposal = check_prediction(method, BUMP, tnprep.Grid(3), amplify=amplify, **FIXED[method])
    angle = np.arcsin(np.sqrt(plain.success_probability))
    expected = 1 if amplify is True else np.sin(min(3 * angle, np.pi / 2)) ** 2
    assert proposal.prediction.success_probability == pytest.approx(expected)
    assert np.allclose(proposal.prediction.comb.to_dense(), plain.comb.to_dense())


@each
def test_a_tighter_goal_is_met_with_more_gates(method):
    grid, gates = tnprep.Grid(6, (-0.2, 1)), []
    for goal in (3e-2, 1e-5):
        result = tnprep.prepare(BUMP, grid, method=method, infidelity=goal)
        check_state(result, np.exp(-((grid.axis(0) - 0.4) ** 2) / 0.1), goal)
        assert result.report.met
        gates.append(result.report.two_qubit_gates)
    assert gates[0] < gates[1]


@each
def test_the_reported_options_give_the_same_circuit(method):
    chosen = tnprep.prepare(BUMP, tnprep.Grid(5), method=method, infidelity=1e-2).report
    again = tnprep.prepare(BUMP, tnprep.Grid(5), method=method, **chosen.options).report
    assert again.goal.infidelity is None
    assert again.two_qubit_gates == chosen.two_qubit_gates
    assert again.infidelity == pytest.approx(chosen.infidelity, rel=1e-3)


@each
def test_a_larger_budget_gives_a_lower_error(method):
    small, large = (
        tnprep.prepare(BUMP, tnprep.Grid(5), method=method, max_two_qubit_gates=budget).report
        for budget in (15, 250)
    )
    assert small.two_qubit_gates <= 15 and large.two_qubit_gates <= 250
    assert large.infidelity < small.infidelity


@each
def test_noise_stops_the_series_early(method):
    noisy = tnprep.prepare(BUMP, tnprep.Grid(4), method=method, noise="H2-2").report
    exact = tnprep.prepare(BUMP, tnprep.Grid(4), method=method, infidelity=1e-6).report
    assert noisy.two_qubit_gates < exact.two_qubit_gates
    assert noisy.infidelity < noisy.noisy_infidelity < 0.15


@each
def test_fixed_options_are_built_as_asked(method):
    report = tnprep.prepare("cos(9*x) + x", tnprep.Grid(6), method=method, **FIXED[method]).report
    assert report.met and report.infidelity > 1e-3


@each
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([-1, 0], [-1, 0]),
        ([1, 1], [1, 1]),
        (np.array([16, 32, 64, 128], np.uint8), [1, 2, 4, 8]),
        ([1, 2, 2], [1, 2, 2, 0]),
        ([1, 0, 0, -1j], [1, 0, 0, -1j]),
    ],
)
def test_hard_arrays(method, values, expected):
    check_state(tnprep.prepare(values, method=method, infidelity=1e-6), expected, 1e-6)


@multivariate
@pytest.mark.parametrize("values", [[[1, 0], [0, 1]], [[0, 0], [1, 0]], [[0, 1], [3, -2]]])
def test_two_axes_in_order(method, values):
    check_state(tnprep.prepare(values, method=method, infidelity=1e-6), values, 1e-6)


@each
def test_underflow(method):
    grid = tnprep.Grid(12, (-30, 30))
    report = tnprep.prepare("exp(-x**2)", grid, method=method, infidelity=1e-2).report
    assert report.met and report.infidelity <= 1e-2


@each
def test_the_scale_does_not_matter(method):
    plain, *scaled = (
        tnprep.prepare(f"{scale} * {BUMP}", tnprep.Grid(5), method=method, infidelity=1e-2).report
        for scale in (1, 1e200, 1e-200)
    )
    for report in scaled:
        assert report.two_qubit_gates == plain.two_qubit_gates
        assert report.infidelity == pytest.approx(plain.infidelity, rel=1e-6)
        assert report.success_probability == pytest.approx(plain.success_probability, rel=1e-6)


@each
@pytest.mark.parametrize("expression", ["exp(x)", "-2 + 0*x", "where(x == 0.375, 1, 0)"])
def test_a_product_state_takes_no_gate(method, expression):
    report = tnprep.prepare(expression, tnprep.Grid(12), method=method).report
    assert (report.two_qubit_gates, report.qubits) == (0, 12)
    assert report.infidelity < 1e-14


@each
def test_nearly_degenerate(method):
    values = np.exp(np.arange(16) / 16) + 1e-9 * np.random.default_rng(0).normal(size=16)
    check_state(tnprep.prepare(values, method=method, **FIXED[method]), values, 0.05)


@each
def test_white_noise_reports_its_true_error(method):
    values = np.random.default_rng(0).normal(size=1024)
    result = tnprep.prepare(values, method=method, max_two_qubit_gates=20)
    check_state(result, values, 1)
    assert result.report.two_qubit_gates <= 20 and result.report.infidelity > 0.8


@each
def test_a_series_past_the_limit_is_refused_with_another_method(method):
    options = FIXED[method] | {"terms" if method == "walsh" else "degree": 2**28}
    with pytest.raises(tnprep.InputError, match=r'the method "(search|exact|fsl|lcu-\w+)"'):
        tnprep.prepare(BUMP, tnprep.Grid(30), method=method, **options)


@each
def test_ctrl_c_returns_the_best_so_far(method):
    def interrupt(update):
        if update.stage == "choosing the series":
            raise KeyboardInterrupt

    result = tnprep.prepare(
        BUMP, tnprep.Grid(6), method=method, infidelity=1e-6, progress=interrupt
    )
    assert (result.report.stop_reason, result.report.met) == ("interrupted", False)
