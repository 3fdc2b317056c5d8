"""Noise-aware training, against the exact density matrix of the lowered circuit."""

import numpy as np
import pytest
import torch

import tnprep
from tnprep.circuits.native import read_native
from tnprep.devices.lowering import lower
from tnprep.engine.circuits.translation import to_pytket
from tnprep.methods.iqsp import noisy
from tnprep.methods.layered.layers import plan_layers
from tnprep.methods.layered.price import Price
from tnprep.networks.svd import decompose
from tnprep.noise import check, purified
from tnprep.noise.circuit import accepted_density, noisy_circuit
from tnprep.noise.model import NoiseModel, load_noise

BELL = np.exp(-((np.arange(32) / 32 - 0.4) ** 2) / 0.03)
BELL /= np.linalg.norm(BELL)
LOUD = NoiseModel(name="loud", two_qubit_error=2e-3, two_qubit_slope=2e-2, single_qubit_error=1e-4)


def noisy_fidelity(circuit, model):
    native = read_native(lower(circuit).to_dict())
    return (BELL @ accepted_density(noisy_circuit(native, model), range(5), {}) @ BELL).real


def random_ansatz(blocks):
    layers = plan_layers([range(5)], blocks, "brickwork")
    return layers.start(layers.uniform(), 1, np.random.default_rng(0), jitter=0.8)


def slopes(function, x, directions, step=1e-5):
    return [(function(x + step * d) - function(x - step * d)) / (2 * step) for d in directions]


@pytest.mark.parametrize("blocks", ["su4", "so4"])
def test_the_purified_loss_and_gradient_are_those_of_the_density_matrix(blocks, monkeypatch):
    monkeypatch.setattr(noisy, "KRAUS", 16)
    ansatz = random_ansatz(blocks)
    training = noisy.NoisyTraining(decompose(BELL, [range(5)], 0), ansatz, LOUD, None)
    x = ansatz.parameters
    directions = np.random.default_rng(1).normal(size=(3, len(x)))

    def exact(x):
        return -np.log(noisy_fidelity(to_pytket(ansatz.with_parameters(x)), LOUD))

    loss, gradient = training.loss_and_gradient(x)
    assert loss == pytest.approx(exact(x), rel=1e-4)
    assert directions @ gradient == pytest.approx(slopes(exact, x, directions), rel=1e-3)


def test_the_gradient_in_single_parameters_of_rotations_and_gates(monkeypatch):
    monkeypatch.setattr(noisy, "KRAUS", 32)
    ansatz = random_ansatz("su4")
    training = noisy.NoisyTraining(decompose(BELL, [range(5)], 0), ansatz, LOUD, None)
    x, places = ansatz.parameters, [0, 6, 30, 53]

    def exact(x):
        return -np.log(noisy_fidelity(to_pytket(ansatz.with_parameters(x)), LOUD))

    expected = slopes(exact, x, np.eye(len(x))[places])
    assert training.loss_and_gradient(x)[1][places] == pytest.approx(expected, rel=1e-2, abs=1e-6)
    assert np.abs(expected).min() > 1e-4


def test_a_fault_in_the_trainers_simulator_does_not_reach_the_report(monkeypatch):
    """While `iqsp` trains, its simulator drops every run with a fault."""
    honest, calls = noisy.kraus_tensors, []

    def without_errors(*arguments):
        calls.append(arguments)
        return [torch.cat([site[:1], 0 * site[1:]]) for site in honest(*arguments)]

    monkeypatch.setattr(noisy, "kraus_tensors", without_errors)
    monkeypatch.setattr(check, "DENSITY_QUBITS", 0)
    result = tnprep.prepare(BELL, method="iqsp", layers=1, noise="H2-2", effort="quick")
    report, true = result.report, 1 - noisy_fidelity(result.circuit, load_noise("H2-2"))
    assert calls and "purified" in report.noisy_checked_by
    assert report.noisy_infidelity == pytest.approx(true, abs=2 * report.noisy_error + 1e-9)


def test_training_does_not_run_the_simulator_that_grades_it(monkeypatch):
    monkeypatch.setattr(purified, "kraus_tensors", lambda *_: pytest.fail("the grader was run"))
    ansatz = random_ansatz("so4")
    training = noisy.NoisyTraining(decompose(BELL, [range(5)], 0), ansatz, LOUD, None)
    assert np.isfinite(training.loss_and_gradient(ansatz.parameters)[0])


@pytest.mark.parametrize("blocks", ["su4", "so4"])
def test_the_gradient_of_the_price(blocks):
    ansatz, price = random_ansatz(blocks), Price(0.3, 0.7, width=0.4)
    directions = np.random.default_rng(2).normal(size=(3, len(ansatz.parameters)))
    expected = slopes(
        lambda x: price.smooth(ansatz.with_parameters(x))[0], ansatz.parameters, directions
    )
    assert directions @ price.smooth(ansatz)[1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", ["iqsp", "cci"])
def test_training_under_noise_beats_training_without(method):
    settings, model = {"method": method, "layers": 2, "effort": "quick"}, load_noise("H2-2")
    unaware = tnprep.prepare(BELL, **settings).circuit
    aware = tnprep.prepare(BELL, noise="H2-2", **settings).circuit
    assert aware.n_2qb_gates() < 0.7 * unaware.n_2qb_gates()
    assert 1 - noisy_fidelity(aware, model) < 0.7 * (1 - noisy_fidelity(unaware, model))


def test_a_budget_holds_under_noise():
    goal = {"noise": "H2-2", "max_two_qubit_gates": 3, "effort": "quick"}
    result = tnprep.prepare(BELL, method="iqsp", layers=1, **goal)
    assert 0 < result.circuit.n_2qb_gates() <= 3


def test_gates_that_cost_more_than_they_give_are_left_out(tmp_path):
    (tmp_path / "bad.toml").write_text("two_qubit_error = 0.6")
    result = tnprep.prepare(BELL, method="iqsp", noise=tmp_path / "bad.toml", effort="quick")
    assert result.circuit.n_2qb_gates() == 0


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("noisy.MOST_ENTRIES", 0, "too wide"),
        ("training.find_spec", lambda _: None, "tnprep[torch]"),
    ],
)
def test_a_notice_says_why_the_purified_training_was_skipped(monkeypatch, name, value, cause):
    monkeypatch.setattr(f"tnprep.methods.iqsp.{name}", value)
    result = tnprep.prepare(BELL, method="iqsp", layers=1, noise="H2-2", effort="quick")
    assert result.circuit.n_2qb_gates() and any(cause in n for n in result.report.notices)


def test_a_checkpoint_made_without_torch_is_trained_once_torch_is_there(tmp_path, monkeypatch):
    def report(**keywords):
        job = {"method": "iqsp", "layers": 1, "noise": LOUD.to_data(), "effort": "quick"}
        return tnprep.prepare(BELL, **job, **keywords).report

    with monkeypatch.context() as patch:
        patch.setattr("tnprep.methods.iqsp.training.find_spec", lambda name: None)
        without = report(checkpoint=tmp_path / "run.npz")
    advance, rounds = noisy.NoisyTraining.advance, []
    monkeypatch.setattr(
        noisy.NoisyTraining, "advance", lambda *given: rounds.append(1) or advance(*given)
    )
    resumed = report(checkpoint=tmp_path / "run.npz")
    assert any("tnprep[torch]" in notice for notice in without.notices)
    assert rounds and not any("torch" in notice for notice in resumed.notices)
    assert resumed.noisy_infidelity == report().noisy_infidelity
