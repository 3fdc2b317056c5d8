"""Every way to a noisy fidelity, against Kraus operators applied to a dense matrix gate by gate."""

from collections import defaultdict
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytket.circuit import Circuit
from scipy.stats import chisquare

from tnprep.circuits.native import Gate, NativeCircuit
from tnprep.experiments.emulator.sampler import emulate
from tnprep.networks.svd import decompose
from tnprep.networks.tree.comb import Comb
from tnprep.noise import check, diagram
from tnprep.noise.circuit import noisy_circuit
from tnprep.noise.model import NoiseModel, load_noise
from tnprep.noise.purified import purified_fidelity

CLEAN = NoiseModel(name="clean")
LOUD = NoiseModel(
    name="loud",
    two_qubit_error=5e-3,
    two_qubit_slope=2e-2,
    single_qubit_error=1e-3,
    readout_error_0=0.02,
    readout_error_1=0.05,
    memory_error=2e-3,
)
PAULIS = [np.array(p) for p in ([[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]])]


def random_circuit(qubits, gates, seed):
    rng, listed = np.random.default_rng(seed), []
    for _ in range(gates):
        pair = tuple(rng.choice(qubits, 2, replace=False).tolist())
        listed += [Gate("PhasedX", (q,), tuple(rng.normal(size=2))) for q in pair]
        listed += [Gate("ZZPhase", pair, (rng.uniform(-1.5, 1.5),))]
        listed += [Gate("Rz", pair[:1], (rng.normal(),))]
    return NativeCircuit(qubits, tuple(listed), 0.0)


def reference_density(circuit, model, data, postselect):
    count = circuit.qubit_count

    def conjugated(rho, matrix, qubits):
        tensor, k = matrix.reshape((2,) * 2 * len(qubits)), len(qubits)
        for factor, axes in (tensor, qubits), (tensor.conj(), [count + q for q in qubits]):
            rho = np.moveaxis(np.tensordot(factor, rho, (range(k, 2 * k), axes)), range(k), axes)
        return rho

    def depolarised(rho, rate, qubits):
        for qubit in qubits if rate else ():
            rho = (1 - 3 * rate) * rho + rate * sum(conjugated(rho, p, [qubit]) for p in PAULIS)
        return rho

    layers, depths = defaultdict(list), np.zeros(count, int)
    for gate in circuit.gates:
        depths[list(gate.qubits)] = depth = depths[list(gate.qubits)].max() + gate.is_two_qubit
        layers[depth].append(gate)
    rho = np.zeros((2,) * 2 * count, complex)
    rho.flat[0] = 1
    for depth, layer in sorted(layers.items()):
        for gate in layer:
            rho = conjugated(rho, gate.matrix(), gate.qubits)
            error = model.two_qubit_error + model.two_qubit_slope * abs(gate.angles[0]) / np.pi
            rates = {"ZZPhase": (1 - np.sqrt(1 - 1.25 * error)) / 3, "Rz": 0}
            rho = depolarised(rho, rates.get(gate.name, model.single_qubit_error / 2), gate.qubits)
        rho = depolarised(rho, (depth > 0) * model.memory_error / 2, range(count))
    zero, one = model.readout_error_0, model.readout_error_1
    passing = [[zero, 1 - one] if bit else [1 - zero, one] for bit in postselect.values()]
    order = [*postselect, *data]
    shape = (2 ** len(postselect), 2 ** len(data)) * 2
    rho = rho.transpose(order + [count + q for q in order]).reshape(shape)
    return np.einsum("a,aiaj->ij", reduce(np.kron, passing, np.ones(1)), rho)


def near_target(circuit, data, postselect):
    """A target close to the circuit's state, as a vector and as a comb of two teeth."""
    state = np.linalg.eigh(reference_density(circuit, CLEAN, data, postselect))[1][:, -1]
    state = state + 0.1 * np.random.default_rng(0).normal(size=state.size) / state.size**0.5
    state /= np.linalg.norm(state)
    teeth = [list(range(len(data)))[start::2] for start in (0, 1)]
    return state, decompose(state, [tooth for tooth in teeth if tooth], 0)


def checked(circuit, model, data, postselect):
    """The figure of the check, and the true infidelity."""
    state, comb = near_target(circuit, data, postselect)
    clean, noisy = (reference_density(circuit, m, data, postselect) for m in (CLEAN, model))
    ideal, true = (1 - (np.vdot(state, r @ state) / np.trace(r)).real for r in (clean, noisy))
    figure = check.noisy_check(
        circuit,
        model,
        comb,
        data=data,
        postselect=postselect,
        infidelity=ideal,
        success_probability=np.trace(clean).real,
    )
    return figure, true


@pytest.fixture
def no_density(monkeypatch):
    monkeypatch.setattr(check, "DENSITY_QUBITS", 0)


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.permutations(range(4)), st.integers(0, 2), st.integers(0, 99))
def test_the_density_matrix_is_exact(order, ancillas, seed):
    postselect = {qubit: seed >> k & 1 for k, qubit in enumerate(order[:ancillas])}
    figure, true = checked(random_circuit(4, 10, seed), LOUD, order[ancillas:], postselect)
    assert figure.checked_by == "exact density matrix"
    assert figure.infidelity == pytest.approx(true, abs=1e-12)


@pytest.mark.parametrize("model", [load_noise("H2-2"), load_noise("H2-1"), LOUD])
@pytest.mark.parametrize("gates", [0, 2, 24])
def test_the_purified_network_is_within_its_stated_error(no_density, model, gates):
    circuit = random_circuit(6, gates, 1)
    figure, true = checked(circuit, model, [2, 0, 1, 5, 4, 3], {})
    assert "purified" in figure.checked_by or not gates
    assert -1e-12 <= figure.infidelity - true <= 2 * figure.error + 1e-12
    assert figure.error <= 5e-3 * true


def test_rounding_the_target_stays_within_the_stated_error(no_density, monkeypatch):
    monkeypatch.setattr(diagram, "NARROW_ENTRIES", 0)
    monkeypatch.setattr(diagram, "ROUNDINGS", (2e-2,))
    figure, true = checked(random_circuit(8, 2, 6), load_noise("H2-1"), range(8), {})
    assert 1e-7 < abs(figure.infidelity - true) <= figure.error < 1e-3


def test_a_kraus_dimension_of_one_is_close_at_a_devices_error_rates(no_density, monkeypatch):
    monkeypatch.setattr(check, "KRAUS_SIZES", (1,))
    figure, true = checked(random_circuit(6, 24, 1), load_noise("H2-2"), range(6), {})
    assert figure.checked_by.endswith("dimension 1")
    assert true <= figure.infidelity <= 1.01 * true


def test_the_stated_error_follows_the_true_truncation():
    circuit, data = random_circuit(5, 14, 2), list(range(5))
    state, comb = near_target(circuit, data, {})
    noisy = noisy_circuit(circuit, LOUD)
    network = diagram.close_network(noisy, comb, data, {})
    true, losses = np.vdot(state, reference_density(circuit, LOUD, data, {}) @ state).real, []
    for kraus in (2, 4, 8):
        found = purified_fidelity(noisy, network.diagram.fixed, network.plan, kraus=kraus)
        losses.append(true - found.fidelity)
        assert found.error / 4 < losses[-1] < 2 * found.error
    assert losses == sorted(losses, reverse=True)


def test_a_hundred_qubits_in_independent_groups_multiply_their_fidelities():
    group, data, groups, model = random_circuit(6, 14, 3), range(6), 17, load_noise("H2-2")
    state, comb = near_target(group, data, {})
    fidelity = np.vdot(state, reference_density(group, model, data, {}) @ state).real
    gates = [
        replace(gate, qubits=tuple(6 * k + q for q in gate.qubits))
        for gate in group.gates
        for k in range(groups)
    ]
    layout = [[6 * k + q for q in tooth] for k in range(groups) for tooth in comb.qubits]
    figure = check.noisy_check(
        NativeCircuit(6 * groups, tuple(gates), 0.0),
        model,
        Comb(comb.spine * groups, comb.teeth * groups, layout),
        data=range(6 * groups),
        postselect={},
        infidelity=0.0,
        success_probability=1.0,
    )
    assert figure.infidelity == pytest.approx(1 - fidelity**groups, rel=1e-3)


@pytest.mark.parametrize("postselect", [{}, {1: 1, 4: 0}])
def test_sampled_runs_are_within_their_stated_error(no_density, monkeypatch, postselect):
    monkeypatch.setattr(check, "by_purification", lambda *_: None)
    data = [qubit for qubit in (5, 0, 1, 2, 4, 3) if qubit not in postselect]
    figure, true = checked(random_circuit(6, 20, 4), LOUD, data, postselect)
    assert "sampled runs" in figure.checked_by
    assert abs(figure.infidelity - true) <= 1.5 * figure.error <= 0.1 * true


@pytest.mark.parametrize("postselect", [{}, {0: 1}])
def test_the_bound_holds_the_true_figure(no_density, monkeypatch, postselect):
    monkeypatch.setattr(check, "WORK_LIMIT", 1)
    figure, true = checked(random_circuit(4, 9, 5), LOUD, range(len(postselect), 4), postselect)
    assert "upper bound" in figure.checked_by
    assert figure.infidelity - figure.error <= true <= figure.infidelity < 1


def test_the_emulators_shots_have_the_memory_error():
    """Qubit 3 waits for the first layers, and qubit 4 has no gate at all."""
    gates = (*random_circuit(3, 4, 0).gates, Gate("ZZPhase", (2, 3), (1.0,)))
    model, circuit = NoiseModel(name="slow", memory_error=0.02), Circuit(5)
    for gate in gates:
        gate.add_to(circuit)
    expected = np.diag(reference_density(NativeCircuit(5, gates, 0.0), model, range(5), {})).real
    (batch,) = emulate(circuit.measure_all(), 10_000, model, np.random.default_rng(0))
    seen = np.bincount(batch.bits @ 2 ** np.arange(5)[::-1], minlength=32)
    assert chisquare(seen, 10_000 * expected).pvalue > 1e-3
