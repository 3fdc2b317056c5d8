"""The Python entry point, on each kind of target, down to the saved job."""

import tomllib

import numpy as np
import pytest
import quimb.tensor as qtn
from scipy import stats

import tnprep
from tnprep import Grid, InputError


def state_of(result):
    return result.circuit.get_statevector()


def prepare(*arguments, **options):
    return tnprep.prepare(*arguments, method="exact", infidelity=1e-12, effort="quick", **options)


def test_a_quimb_network_keeps_its_order_phase_and_norm():
    network = 3 * qtn.MPS_rand_state(4, 2, dtype=complex, seed=1)
    result = prepare(network, Grid([1, 3]))
    expected = np.ravel(network.to_dense())
    np.testing.assert_allclose(state_of(result) * result.report.norm, expected, atol=1e-5)
    assert result.report.data_qubits == ((0,), (1, 2, 3))


def test_a_distribution_is_what_a_measurement_gives():
    result = prepare(stats.binom(3, 0.25))
    np.testing.assert_allclose(np.abs(state_of(result)) ** 2 * 64, [27, 27, 9, 1], atol=1e-4)
    assert result.report.encoding == "probability"


@pytest.mark.parametrize("kind", ["file", "samples", "family", "expression"])
def test_the_saved_job_gives_the_same_state(tmp_path, kind):
    (tmp_path / "a.csv").write_text("t,v\n0,1\n1,5\n3,2\n")
    options = {
        "file": {"target": tmp_path / "a.csv", "columns": ("t", "v")},
        "samples": {"samples": tmp_path / "a.csv", "columns": "v", "bandwidth": np.float32(0.5)},
        "family": {"family": "ricker", "parameters": {"mean": np.array([0.3])}},
        "expression": {"target": "1 + x", "hints": np.array([[0.5]]), "encoding": "probability"},
    }[kind]
    first = prepare(grid=Grid(2), **options)
    first.save(tmp_path / "out")
    job = tmp_path / "out" / "prepared-job.toml"
    assert kind in tomllib.loads(job.read_text())["target"]
    np.testing.assert_allclose(state_of(tnprep.prepare_job(job)), state_of(first), atol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"infidelty": 1e-3}, "Did you mean infidelity"),
        ({"samples": [1, 2]}, "exactly one of"),
        ({"columns": ["a"]}, "chooses from a table"),
        ({"bandwidth": 0.3}, "smooths samples"),
        ({"parameters": {"a": 1}}, "name a family"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        tnprep.prepare([1, 2], **options)


@pytest.mark.parametrize(("qubits", "margin"), [(4, 0), (60, 6e-13)])
def test_every_method_leaves_room_for_the_rounding_of_a_large_check(monkeypatch, qubits, margin):
    def build(problem, goal, options, progress):
        raise InputError(goal.infidelity)

    monkeypatch.setattr("tnprep.methods.search.method.build", build)
    with pytest.raises(InputError) as stopped:
        tnprep.prepare(qtn.MPS_computational_state("0" * qubits), method="search", infidelity=1e-11)
    assert stopped.value.args[0] == pytest.approx(1e-11 - margin, rel=1e-4, abs=0)


def test_a_built_network_is_a_target_with_its_norm():
    values = np.array([[1.0, 2], [4, -3]])
    network = tnprep.build_network(tnprep.as_target(values), tolerance=0)
    result = prepare(network, Grid([1, 1]))
    np.testing.assert_allclose(state_of(result) * result.report.norm, values.ravel(), atol=1e-5)


def test_the_keyword_of_an_option_is_taken_in_any_case():
    result = tnprep.prepare("1 + x*y", Grid([2, 2]), method="fsl", extension=["Mirror", "MIRROR"])
    assert result.report.options["extension"] == "mirror"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: prepare([1, 2], progress=True), "such as print"),
        (lambda result: tnprep.build_network([1, 2], tolerance=0.1), "as_target"),
        (lambda result: tnprep.build_network(tnprep.as_target([1, 2]), tolerance="a"), "from 0"),
        (lambda result: tnprep.lower(result), "pytket Circuit"),
        (lambda result: tnprep.verify(result), "path of a saved result"),
        (lambda result: tnprep.prepare_job({}), "path of a job file"),
        (lambda result: tnprep.compare([1, 2], methods=3), "No method is named"),
        (lambda result: tnprep.run(result, 5, noise=0.01), "Name a model"),
        (lambda result: result.save(None), "path of an output folder"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(prepare([1, 2]))
