import json

import cotengra
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytket.circuit import Circuit

from tnprep.circuits.native import read_native
from tnprep.devices.lowering import lower
from tnprep.errors import InputError
from tnprep.methods.protocol import Goal
from tnprep.networks.build import build_network
from tnprep.results.check import contraction, second_simulator, statevector
from tnprep.results.check.diagram import operations
from tnprep.results.check.fidelity import (
    QubitRoles,
    accepted_state,
    measure_on_network,
)
from tnprep.results.check.second_simulator import second_overlap, second_state
from tnprep.results.mps import simulate_mps
from tnprep.targets.sources import as_target

PICTURE = {"cutoff": 1e-11, "max_bond": 48, "truncate": True}


def random_circuit(rng, width, gates):
    circuit = Circuit(width).add_phase(rng.uniform(0, 2))
    for _ in range(gates):
        first, second = rng.permutation(width)[:2].tolist()
        circuit.TK1(*rng.uniform(0, 4, 3), first).Ry(rng.uniform(0, 4), second)
        circuit.ZZPhase(rng.uniform(0, 4), first, second).Ry(rng.uniform(0, 4), first)
    return circuit


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 999), st.integers(2, 7), st.integers(0, 2), st.integers(0, 25))
def test_every_simulator_agrees_with_pytket(seed, data, ancillas, gates):
    rng = np.random.default_rng(seed)
    order = rng.permutation(data + ancillas).tolist()
    circuit = random_circuit(rng, data + ancillas, gates)
    for qubit in order[data:]:
        circuit.Ry(0.4, qubit)
    layout = QubitRoles(
        tuple(order[:data]), {qubit: int(rng.integers(2)) for qubit in order[data:]}
    )
    full = circuit.get_statevector().reshape([2] * len(order)).transpose(order)
    expected = full[(..., *layout.postselect.values())].ravel()
    native = read_native(lower(circuit).to_dict())

    np.testing.assert_allclose(accepted_state(native, layout), expected, atol=1e-11)
    roles = layout.data, layout.postselect, contraction.WORK_LIMIT
    np.testing.assert_allclose(second_state(native, *roles), expected, atol=1e-11)
    state = statevector.project(
        operations(native), len(order), layout.postselect, output=layout.data
    )
    np.testing.assert_allclose(state.ravel(), expected, atol=1e-11)
    mps, lost = simulate_mps(operations(native), order, **PICTURE)
    np.testing.assert_allclose(layout.accepted(mps.to_dense()), expected, atol=1e-4)
    assert lost < 1e-8

    values = rng.normal(size=(2 ** (data // 2), 2 ** (data - data // 2), 2)) @ [1, 1j]
    comb = build_network(as_target(values), shape="comb", tolerance=1e-16).comb
    overlap = np.vdot(values, expected) / np.linalg.norm(values) / np.linalg.norm(expected)
    measured = measure_on_network(operations(native), comb, layout)
    found = np.sqrt(1 - measured.infidelity) * np.exp(1j * measured.phase)
    second, weight = second_overlap(native, comb, *roles)
    assert [found, second / np.sqrt(weight)] == pytest.approx([overlap] * 2, abs=1e-9)
    assert [measured.success_probability, weight] == pytest.approx(
        [np.linalg.norm(expected) ** 2] * 2
    )


@pytest.mark.parametrize("route", ["core", "minimum fill", "slices"])
def test_the_routes_for_costly_circuits_agree_with_pytket(route, monkeypatch):
    rng = np.random.default_rng(2)
    circuit = Circuit(9).add_circuit(random_circuit(rng, 4, 30), [0, 2, 3, 5])
    for pair in (5, 6), (1, 0), (6, 7), (7, 8), (1, 4), (2, 3), (0, 5):
        circuit.add_circuit(random_circuit(rng, 2, 1), pair)
    native = read_native(lower(circuit).to_dict())
    if route == "core":
        monkeypatch.setattr(contraction, "STATEVECTOR_QUBITS", 6)
        monkeypatch.setattr(contraction, "WORK_PER_AMPLITUDE", 0)
    elif route == "slices":
        monkeypatch.setattr(contraction, "STATEVECTOR_QUBITS", 0)
        monkeypatch.setattr(contraction, "MAX_ENTRIES", 64)
    else:
        monkeypatch.setattr(contraction, "CHEAP_WORK", 0)
        monkeypatch.setattr(cotengra.RandomGreedyOptimizer, "search", backwards)
    data, postselect = [8, 0, 1, 3, 4, 5, 6], {2: 1, 7: 0}
    state = statevector.project(operations(native), 9, postselect, output=data)
    expected = circuit.get_statevector().reshape([2] * 9)[:, :, 1, :, :, :, :, 0, :]
    np.testing.assert_allclose(state, np.moveaxis(expected, -1, 0), atol=1e-12)
    monkeypatch.setattr(second_simulator, "STATEVECTOR_QUBITS", 0)
    second = second_state(native, data, postselect, contraction.WORK_LIMIT)
    np.testing.assert_allclose(second, np.moveaxis(expected, -1, 0).ravel(), atol=1e-12)


def test_the_acceptance_from_a_wide_light_cone(monkeypatch):
    circuit = random_circuit(np.random.default_rng(3), 6, 8)
    native, roles = read_native(lower(circuit).to_dict()), QubitRoles((5, 0, 2, 3), {1: 1, 4: 0})
    comb = build_network(as_target(np.arange(16.0)), tolerance=1e-9).comb
    expected = np.linalg.norm(circuit.get_statevector().reshape([2] * 6)[:, 1, :, :, 0]) ** 2
    monkeypatch.setattr("tnprep.results.check.fidelity.NARROW_CONE", 0)
    monkeypatch.setattr(second_simulator, "NARROW_CONE", 0)
    first = measure_on_network(operations(native), comb, roles).success_probability
    _, second = second_overlap(native, comb, roles.data, roles.postselect, contraction.WORK_LIMIT)
    assert [first, second] == pytest.approx([expected] * 2, abs=1e-12)


def test_a_two_qubit_gate_that_is_not_diagonal_is_refused():
    gates = [((0, 1), np.eye(4)[[0, 1, 3, 2]])]
    with pytest.raises(ValueError, match="diagonal"):
        statevector.project(gates, 2, {}, output=[0, 1])
    with pytest.raises(ValueError, match="diagonal"):
        second_simulator._ket(gates, range(2), {})


def backwards(_, inputs, output, sizes):
    """A poor order, for the other to beat."""
    path = [(0, len(inputs) - 1 - step) for step in range(len(inputs) - 1)]
    return cotengra.ContractionTree.from_path(inputs, output, sizes, path=path)


def test_contraction_is_sliced_to_fit_memory_and_refused_past_the_limit(monkeypatch):
    rng = np.random.default_rng(0)
    a, b, c, d = rng.normal(size=(4, 4, 4, 4))
    tensors = [(a, "ijk"), (b, "ilm"), (c, "jln"), (d, "kmn")]
    monkeypatch.setattr(contraction, "MAX_ENTRIES", 16)
    assert statevector.contract(tensors) == pytest.approx(np.einsum("ijk,ilm,jln,kmn", a, b, c, d))
    with pytest.raises(InputError, match="too entangled"):
        statevector.contract(tensors, limit=100)


def test_truncation_of_the_picture_simulation_is_reported():
    native = read_native(lower(random_circuit(np.random.default_rng(1), 13, 60)).to_dict())
    assert simulate_mps(operations(native), range(13), **PICTURE)[1] > 1e-5


@pytest.mark.parametrize("values", [[-1, 0], [1, 1], [[0, 0], [1, 0]], [1j, -2, 3, 1 - 1j]])
def test_the_state_is_the_target_with_its_phase(small_result, values):
    result = small_result(values)
    state = result.circuit.get_statevector()
    np.testing.assert_allclose(result.report.norm * state, np.ravel(values), atol=1e-12)
    assert result.report.met
    assert result.report.two_qubit_gates == result.circuit.n_2qb_gates()


@pytest.mark.parametrize("angle", [0.5, 1e-3, 3e-7, 1e-9])
def test_tiny_infidelities_keep_their_digits(small_result, angle):
    report = small_result([1, 0], circuit=Circuit(1).Ry(2 * angle / np.pi, 0)).report
    assert report.infidelity == pytest.approx(np.sin(angle) ** 2, rel=1e-6, abs=0)
    assert report.met == (angle < 0.1)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_any_scale(small_result, scale):
    report = small_result([3 * scale, 4 * scale], [3, 4]).report
    assert report.infidelity < 1e-20
    assert report.norm / scale == pytest.approx(5)
    assert report.log_norm == pytest.approx(np.log(5 * scale))


def test_a_budget_is_met_by_the_gate_count_alone(small_result):
    bell = Circuit(2).H(0).CX(0, 1)
    for budget in 0, 1:
        goal = Goal(max_two_qubit_gates=budget)
        report = small_result([1, 0, 0, 0], circuit=bell, goal=goal).report
        assert (report.met, report.infidelity) == (budget == 1, pytest.approx(0.5))


def test_post_selection(small_result):
    circuit = Circuit(2).Ry(2 / 3, 0).CX(0, 1)
    report = small_result([0, 1], circuit=circuit, data_qubits=((1,),), postselect={0: 1}).report
    assert report.infidelity < 1e-20
    assert report.success_probability == pytest.approx(0.75)
    assert json.loads(report.to_json())["postselect"] == {"0": 1}
    with pytest.raises(ValueError, match="do not match"):
        small_result([0, 1], circuit=circuit)


@pytest.mark.parametrize("ancilla", [False, True])
def test_102_qubits_against_the_closed_form(wide_result, ancilla):
    report = wide_result([6] * 17, ancilla=ancilla).report
    assert report.infidelity == pytest.approx(1 - np.cos(0.002) ** 100, abs=1e-12)
    assert report.success_probability == pytest.approx(0.25 if ancilla else 1)
    assert (report.met, report.fits_h2) == (True, False)
    assert (json.loads(report.to_json())["norm"], report.log_norm) == (None, 800)


def test_the_angle_of_the_network_error_is_added(wide_result):
    report = wide_result([12, 12], miss=0.006, network_error=4e-4).report
    assert report.infidelity + report.network_error < 1e-3
    assert not report.met
