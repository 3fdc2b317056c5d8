"""Inputs that break other loaders, for every method, against pytket's own simulator."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytket.circuit import CircBox, Circuit, QControlBox
from pytket.qasm import circuit_from_qasm

import tnprep
from tnprep import Grid, InputError
from tnprep.methods.registry import METHODS

GOAL = 1e-3
REAL_ONLY = {"walsh"}  # its circuit turns values into angles
ONE_VARIABLE = {"qsvt"}
# The Walsh loader and the others with ancillas spend gates on them even for a product state.
NO_ANCILLAS = ["search", "exact"]

every_method = pytest.mark.parametrize("method", METHODS)


def prepare(method, target, grid=None, **goal):
    goal = goal if "max_two_qubit_gates" in goal else {"infidelity": GOAL, **goal}
    return tnprep.prepare(target, grid, method=method, effort="quick", **goal)


def accepted(result):
    """The data qubits' amplitudes after post-selection, not normalised."""
    report = result.report
    state = result.circuit.get_statevector().reshape([2] * report.qubits)
    data = [qubit for variable in report.data_qubits for qubit in variable]
    ordered = state.transpose([*report.postselect, *data])
    return ordered[tuple(report.postselect.values())].reshape(-1)


def check(result, expected):
    """The report is true, and the overlap is positive. Returns the error."""
    state, expected = accepted(result), np.ravel(expected)
    overlap = np.vdot(expected, state) / np.linalg.norm(expected) / np.linalg.norm(state)
    error = 1 - abs(overlap) ** 2
    assert result.report.infidelity == pytest.approx(error, abs=1e-8)
    assert result.report.success_probability == pytest.approx(np.vdot(state, state).real, rel=1e-6)
    assert overlap == pytest.approx(abs(overlap), abs=1e-7)
    return error


@every_method
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        pytest.param([-1, 0], [-1, 0], id="global phase"),
        pytest.param([1, 1], [1, 1], id="not normalised"),
        pytest.param(np.uint8([16, 32, 64, 128]), [16, 32, 64, 128], id="narrow type"),
        pytest.param([1, 2, 2], [1, 2, 2, 0], id="odd length"),
        pytest.param([[1, 0], [0, 1]], [1, 0, 0, 1], id="two axes"),
        pytest.param([[0, 0], [1, 0]], [0, 0, 1, 0], id="register order"),
        pytest.param([1, 2, 3, 6 + 1e-9], [1, 2, 3, 6 + 1e-9], id="nearly degenerate"),
    ],
)
def test_small_arrays(method, values, expected):
    if np.ndim(values) > 1 and method in ONE_VARIABLE:
        with pytest.raises(InputError, match="variable"):
            prepare(method, values)
        return
    result = prepare(method, values)
    assert check(result, expected) <= GOAL
    assert result.report.norm == pytest.approx(np.linalg.norm(expected))
    assert len(result.report.data_qubits) == np.ndim(values)
    padded = any("padded with zeros" in notice for notice in result.report.notices)
    assert padded == (np.size(values) != len(expected))


@every_method
def test_the_scale_does_not_change_the_circuit(method):
    values = np.array([1.0, 3, 2, 0.5])
    results = [prepare(method, values * scale) for scale in (1, 1e200, 1e-200)]
    assert all(check(result, values) <= GOAL for result in results)
    assert len({result.report.two_qubit_gates for result in results}) == 1
    assert results[1].report.norm == pytest.approx(1e200 * np.linalg.norm(values))


@every_method
def test_values_that_underflow(method):
    grid = Grid(3, (-30, 30))
    assert check(prepare(method, "exp(-x^2)", grid), np.exp(-(grid.axis(0) ** 2))) <= GOAL


@every_method
def test_a_budget_hides_no_truncation(method):
    noise = np.random.default_rng(0).normal(size=2**6)
    result = prepare(method, noise, max_two_qubit_gates=4, seconds=1)
    assert check(result, noise) > 0.1
    assert result.report.met == (result.report.two_qubit_gates <= 4)


@pytest.mark.parametrize("method", NO_ANCILLAS)
@pytest.mark.parametrize(("text", "qubits"), [("exp(x)", 20), ("1", 6), ("x == 0.375", 6)])
def test_a_product_state_needs_no_two_qubit_gate(method, text, qubits):
    report = prepare(method, text, Grid(qubits)).report
    assert (report.two_qubit_gates, report.met) == (0, True)


@every_method
def test_inverted_controlled_and_exported(method, tmp_path):
    values = np.array([-1, -2, 0.5, -3]) * (1 if method in REAL_ONLY else np.exp(1j * np.arange(4)))
    result = prepare(method, values)
    assert check(result, values) <= GOAL
    circuit, width = result.circuit, result.report.qubits
    state, zero = circuit.get_statevector(), np.eye(1, 2**width)[0]

    undone = circuit.copy()
    undone.append(circuit.dagger())
    np.testing.assert_allclose(undone.get_statevector(), zero, atol=1e-9)
    controlled = (
        Circuit(width + 1).H(0).add_gate(QControlBox(CircBox(circuit)), [*range(width + 1)])
    )
    both = np.concatenate([zero, state]) / np.sqrt(2)
    np.testing.assert_allclose(controlled.get_statevector(), both, atol=1e-9)

    result.save(tmp_path / "out")
    read_back = circuit_from_qasm(tmp_path / "out" / "circuit.qasm").get_statevector()
    assert abs(np.vdot(state, read_back)) == pytest.approx(1)  # QASM holds no global phase


@every_method
@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([0, 0], {}, "zero at every grid point"),
        ([1, np.nan], {}, "not finite at index [1]"),
        ("1/x", {"grid": Grid(2)}, "not finite at x = 0"),
        ("x - 0.1", {"grid": Grid(2), "encoding": "probability"}, "negative probability at x = 0"),
    ],
)
def test_no_state(method, values, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        prepare(method, values, **options)


@every_method
@settings(max_examples=4)
@given(
    qubits=st.sampled_from([[2], [3], [1, 1], [1, 2]]),
    endpoint=st.booleans(),
    is_complex=st.booleans(),
    goal=st.sampled_from([0.2, 1e-2]),
    seed=st.integers(0, 1000),
)
def test_the_reported_error_is_the_circuits(method, qubits, endpoint, is_complex, goal, seed):
    grid = Grid(sum(qubits) if method in ONE_VARIABLE else qubits, (-1, 2), endpoint)
    real, imaginary = np.random.default_rng(seed).normal(size=(2, *grid.shape))
    values = real + 1j * imaginary * (is_complex and method not in REAL_ONLY)
    result = prepare(method, values, grid, infidelity=goal, seed=seed)
    assert result.report.met == (check(result, values) <= goal)
