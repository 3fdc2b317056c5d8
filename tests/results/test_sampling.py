"""The check by sampling, against pytket's statevector and closed forms."""

import json
import time
from types import SimpleNamespace

import numpy as np
import pytest
from pytket.circuit import Circuit
from scipy import stats

import tnprep
from tnprep import Grid, as_target
from tnprep.circuits.native import Gate, NativeCircuit, read_native
from tnprep.devices.lowering import lower
from tnprep.methods.protocol import Goal, Problem, Proposal
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.svd import decompose
from tnprep.noise.check import noisy_check
from tnprep.noise.model import NoiseModel
from tnprep.results.assemble import assemble
from tnprep.results.check.fidelity import QubitRoles
from tnprep.results.check.second_simulator import second_amplitudes
from tnprep.results.sampling import estimate
from tnprep.results.sampling.amplitudes import SequentialState
from tnprep.results.sampling.guides import fitted_bell, peak_bells
from tnprep.results.sampling.noisy import noisy_by_sampling
from tnprep.workflows.tightening import tightened

PAIRS = 15


def all_bits(count):
    return np.indices([2] * count, np.uint8).reshape(count, -1).T


def random_circuit(seed, qubits=6):
    """Diagonal gates fall before, between and after the turns, and the last qubit never turns."""
    rng, gates = np.random.default_rng(seed), []
    for name in rng.choice(["Rz", "PhasedX", "ZZPhase", "ZZPhase"], 40):
        if name == "PhasedX":
            gates.append(Gate(name, (int(rng.integers(qubits - 1)),), tuple(rng.normal(size=2))))
        else:
            chosen = rng.choice(qubits, 1 + (name == "ZZPhase"), replace=False)
            gates.append(Gate(name, tuple(chosen.tolist()), (rng.uniform(-1.5, 1.5),)))
    return NativeCircuit(qubits, tuple(gates), 0.4)


def pytket_state(native, paulis=None):
    circuit = Circuit(native.qubit_count).add_phase(native.phase / np.pi)
    for number, gate in enumerate(native.gates, native.qubit_count):
        gate.add_to(circuit)
        for qubit, pauli in zip(
            gate.qubits, () if paulis is None else paulis[number], strict=False
        ):
            if pauli:
                getattr(circuit, " XZY"[pauli])(qubit)
    return circuit.get_statevector()


@pytest.mark.parametrize("seed", range(5))
def test_both_simulators_give_pytkets_amplitudes(seed):
    circuit, bits = random_circuit(seed), all_bits(6)
    expected = pytket_state(circuit)
    assert np.allclose(np.exp(SequentialState.of(circuit).log_amplitudes(bits)), expected)
    assert np.allclose(np.exp(second_amplitudes(circuit, bits, 1e9)), expected)


@pytest.mark.parametrize("seed", range(5))
def test_pauli_errors_are_carried_through_the_schedule(seed):
    circuit, rng = random_circuit(seed), np.random.default_rng(seed)
    state = SequentialState.of(circuit)
    paulis = (
        rng.integers(4, size=(46, 2)) * (state.program.qubits >= 0) * (rng.random((46, 2)) < 0.3)
    )
    paulis[:6] = 0
    found = np.exp(state.faulty_log_amplitudes(all_bits(6), paulis))
    assert abs(np.vdot(found, pytket_state(circuit, paulis))) == pytest.approx(1)


def test_blurred_draws_follow_their_stated_density():
    state, rng, count = SequentialState.of(random_circuit(1)), np.random.default_rng(0), 20_000
    density = np.exp(state.read(all_bits(6), np.full(64, np.nan), 0.3, None).log_blurred)
    drawn = state.read(np.zeros((count, 6), np.uint8), np.full(count, 0.3), 0.3, rng).bits
    seen = np.bincount(drawn @ 2 ** np.arange(6)[::-1], minlength=64)
    assert density.sum() == pytest.approx(1)
    assert stats.chisquare(seen, count * density).pvalue > 1e-3


def test_bells_are_normalised_and_drawn_as_stated():
    box = BlackBox(as_target("exp(-4 * (x - y)**2 - 3 * (x - 0.7)**2)", Grid([7, 2])))
    rng, grid = np.random.default_rng(0), box.points(all_bits(9))
    for bell in *peak_bells(box, rng), fitted_bell(box, grid, box(grid) ** 2):
        density = np.exp(bell.log_density(grid))
        seen = np.bincount(bell.draw(200_000, rng) @ [4, 1], minlength=512)
        assert density.sum() == pytest.approx(1)
        assert stats.chisquare(seen, 200_000 * density).pvalue > 1e-3
        assert np.sqrt(density) @ box(grid) / np.linalg.norm(box(grid)) > 0.9


@pytest.fixture(scope="module")
def one_bump():
    """A circuit for a bump, and the roles of its qubits."""
    result = tnprep.prepare(
        "exp(-60 * ((x - 0.3)**2 + (y - x)**2))", Grid([5, 5]), infidelity=1e-2, effort="quick"
    )
    native = read_native(result.circuit.to_dict())
    return native, QubitRoles.of(result.report.data_qubits, {}), result.report.target


@pytest.mark.parametrize("missed", ["", " + 0.4 * exp(-400 * ((x - 0.9)**2 + (y - 0.1)**2))"])
def test_the_true_error_is_mostly_within_two_standard_errors(one_bump, monkeypatch, missed):
    native, roles, formula = one_bump
    target = as_target(formula + missed, Grid([5, 5]))
    values = target.tabulate().ravel()
    truth = 1 - abs(np.vdot(values, pytket_state(native))) ** 2 / np.vdot(values, values)
    monkeypatch.setattr(estimate, "MOST_POINTS", 2048)
    monkeypatch.setattr("tnprep.networks.cross.peaks.PROBE_INDICES", 0)
    state = SequentialState.of(native)
    runs = [estimate.measure_by_sampling(state, roles, target, None, seed) for seed in range(25)]
    scores = np.array([(r.measured.infidelity - truth) / r.measured.infidelity_error for r in runs])
    assert np.mean(np.abs(scores) < 2) > 0.85 and scores.std() > 0.3
    assert runs[0].log_norm == pytest.approx(np.log(np.linalg.norm(values)), abs=0.02)


def test_a_slow_machine_checks_on_fewer_points(one_bump, monkeypatch):
    native, roles, formula = one_bump
    state, target = SequentialState.of(native), as_target(formula, Grid([5, 5]))
    now, sample = [0.0], estimate._sample

    def slowly(*arguments):
        sampled = sample(*arguments)
        now[0] += 4e-4 * len(sampled.state)
        return sampled

    monkeypatch.setattr("tnprep.clock.time", SimpleNamespace(monotonic=lambda: now[0]))
    usual = estimate.measure_by_sampling(state, roles, target, None, 0, seconds=10)
    monkeypatch.setattr(estimate, "_sample", slowly)
    hurried = estimate.measure_by_sampling(state, roles, target, None, 0, seconds=10)
    assert 9.9 < now[0] <= 10 and len(hurried.state) < len(usual.state)
    difference = hurried.measured.infidelity - usual.measured.infidelity
    assert abs(difference) < 4 * hurried.measured.infidelity_error


def test_the_noisy_figure_is_the_density_matrixs(monkeypatch):
    circuit, roles = random_circuit(2), QubitRoles(tuple(range(6)), {})
    model = NoiseModel(
        name="poor", two_qubit_error=0.02, single_qubit_error=0.01, memory_error=2e-3
    )
    values = pytket_state(circuit)
    monkeypatch.setattr(estimate, "MOST_POINTS", 2**14)
    state = SequentialState.of(circuit)
    sampled = estimate.measure_by_sampling(state, roles, as_target(values), None, 0)
    found = noisy_by_sampling(state, model, sampled.points, roles, sampled.measured, 0)
    comb = decompose(values, [range(6)], 1e-20)
    exact = noisy_check(
        circuit, model, comb, data=range(6), postselect={}, infidelity=0, success_probability=1
    )
    assert exact.checked_by == "exact density matrix"
    assert abs(found.infidelity - exact.infidelity) < 1.5 * found.error < 0.03


def pairs_target(angle=0.5):
    """cos(a)|00⟩ + i sin(a)|11⟩ in each variable, at twice unit norm."""
    table = np.array([np.cos(angle), 0, 0, 1j * np.sin(angle)])

    def pairs(points):
        return 2 * table[points.astype(int)].prod(axis=1)

    return as_target(pairs, Grid([2] * PAIRS, (0, 4)))


def sampled_result(miss, **goal):
    circuit, target = Circuit(2 * PAIRS).add_phase(0.3), pairs_target()
    for first in range(0, 2 * PAIRS, 2):
        circuit.Ry(2 * (0.5 + miss) / np.pi, first).CX(first, first + 1).S(first)
    proposal = Proposal(
        circuit=lower(circuit), data_qubits=target.grid.data_qubits, stop_reason="finished"
    )
    problem, started = Problem(target, None), time.monotonic()
    return assemble(problem, proposal, Goal(**goal), method="conditional", started=started, job={})


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sampled") / "out"
    noise = NoiseModel(name="poor", two_qubit_error=0.01)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tnprep.results.sampling.noisy.MOST_RUNS", 40)
        sampled_result(0.03, infidelity=0.02, noise=noise).save(folder)
        yield folder


def test_a_result_without_a_network_is_checked_saved_and_verified(saved, tmp_path):
    report = tnprep.load(saved).report
    assert abs(report.infidelity - (1 - np.cos(0.03) ** (2 * PAIRS))) < 3 * report.infidelity_error
    assert report.met and 0 < report.infidelity_error < 0.02 * report.infidelity
    assert report.norm == pytest.approx(2, rel=0.01) and report.format_version == 2
    assert 0.1 < report.noisy_infidelity < 0.2
    assert not (saved / "target-network.npz").exists()
    assert tnprep.verify(saved, target=pairs_target()).problems == ()
    tnprep.load(saved).save(tmp_path / "again")
    assert "estimated from the points" in (tmp_path / "again" / "report.html").read_text()


def test_verify_finds_another_target_and_a_changed_circuit(saved, tmp_path):
    folder = tmp_path / "out"
    tnprep.load(saved).save(folder)
    circuit = json.loads((folder / "circuit.json").read_text())
    turn = next(c for c in circuit["commands"] if c["op"]["type"] == "PhasedX")
    turn["op"]["params"][0] = "0.9"
    (folder / "circuit.json").write_text(json.dumps(circuit))
    problems = " ".join(tnprep.verify(folder, target=pairs_target(0.51)).problems)
    assert "infidelity is reported" in problems and "not the given one" in problems


def test_a_goal_that_sampling_cannot_confirm_is_not_met(monkeypatch):
    monkeypatch.setattr(estimate, "MOST_POINTS", 2**13)
    monkeypatch.setattr("tnprep.results.grading.HARD_TO_SAMPLE", 0)
    result = sampled_result(0.0, infidelity=1e-6)
    assert result.report.infidelity < 1e-20 and not result.report.met
    assert "not confirmed" in result.report.warnings[0]
    assert "Goal not confirmed" in result._repr_html_()


@pytest.mark.parametrize("seconds", [None, 1000])
def test_a_near_miss_is_tried_again_at_a_lower_aim_unless_time_is_capped(monkeypatch, seconds):
    monkeypatch.setattr(estimate, "MOST_POINTS", 2**15)

    def attempt(aim):
        """A circuit whose true error is just the aim."""
        return sampled_result(np.arccos((1 - aim.infidelity) ** (0.5 / PAIRS)), infidelity=0.02)

    report = tightened(attempt, Goal(infidelity=0.02, seconds=seconds)).report
    assert (report.met, report.is_unconfirmed) == (seconds is None, seconds is not None)


def test_shots_are_judged_against_the_sampled_points(saved):
    found = tnprep.analyze(tnprep.run(saved, shots=4000, seed=0), saved)
    assert found.judgement.word == "consistent"
    assert found.target_mean == pytest.approx([3 * np.sin(0.5) ** 2] * PAIRS, abs=0.05)
    with pytest.warns(UserWarning, match="far from the target"):
        tnprep.analyze({"11" * PAIRS: 500}, saved, bit_order="q0-left")
