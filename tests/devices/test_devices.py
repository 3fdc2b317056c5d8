"""Preparing for a device, from its description to its shots."""

import json

import numpy as np
import pytest
from pytket.architecture import Architecture
from pytket.backends.backendinfo import BackendInfo
from pytket.circuit import Node, OpType
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, Statevector, state_fidelity
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from typer.testing import CliRunner

import tnprep
from tnprep.cli.app import app
from tnprep.devices.description import device_of
from tnprep.noise.model import load_noise
from tnprep.results.noisy import measure_noisy
from tnprep.results.result import contents_of

VALUES = np.random.default_rng(0).normal(size=16)
STATE = VALUES / np.linalg.norm(VALUES)
LINE = {"connectivity": "line", "gate": "cz"}


def prepare(device, **keywords):
    keywords = {"method": "exact", "effort": "quick", "infidelity": 1e-6} | keywords
    return tnprep.prepare(VALUES, device=device, **keywords)


@pytest.fixture(scope="module")
def on_a_line():
    return prepare(LINE)


@pytest.mark.parametrize("gate", ["cz", "cx", "ecr"])
def test_the_circuit_runs_on_a_qiskit_backend_untranspiled(gate):
    arrows = [[0, 1], [2, 1], [2, 3], [4, 2], [4, 5], [6, 5]]
    arrows += [arrow[::-1] for arrow in arrows if gate == "cz"]  # as IBM lists them
    backend = GenericBackendV2(7, [gate, "rz", "sx", "x", "id"], coupling_map=arrows, seed=1)
    result = prepare(backend)
    circuit, places = result.to_qiskit(physical=True), result.report.physical_qubits
    assert circuit.num_qubits == 7
    for step in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        assert backend.target.instruction_supported(step.name, qubits)
    indices = [sum((k >> 3 - q & 1) << places[q] for q in range(4)) for k in range(16)]
    np.testing.assert_allclose(Statevector(circuit).data[indices], STATE, atol=2e-3)


def test_a_pytket_backend_gives_its_edges_and_errors():
    edges = [(Node(0), Node(1)), (Node(1), Node(2)), (Node(2), Node(3))]
    errors = {edge: {OpType.CZ: e} for edge, e in zip(edges, [1.0, 0.02, 0.01], strict=True)}
    info = BackendInfo(
        "mock", "chip", "1", Architecture(edges), {OpType.CZ}, all_edge_gate_errors=errors
    )
    device = device_of(info, 3)
    assert (device.gate, device.edge_errors) == ("cz", {(1, 2): 0.02, (2, 3): 0.01})
    assert device.edges == {(1, 2), (2, 3)}  # the broken coupler is left out


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({}, None),
        ({"physical_qubits": [0, 1, 1, 2]}, "different qubits"),
        ({"device": {"gate": "cz", "qubits": 4, "edges": [[0, 1], [2, 3]]}}, "has no CZ"),
        ({"device": {"gate": "ecr", "qubits": 4}}, "'CZ', which is not native"),
    ],
)
def test_verify_holds_the_circuit_against_its_device(on_a_line, tmp_path, change, problem):
    on_a_line.save(tmp_path)
    path = tmp_path / "report.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    problems = tnprep.verify(tmp_path).problems
    assert problem in problems[0] if problem else not problems


def test_the_page_the_emulator_and_the_analysis(on_a_line):
    page = on_a_line._repr_html_()
    assert "On the device" in page and "CZ gates" in page and "ZZPhase" not in page
    counts = tnprep.run(on_a_line, 20_000, seed=0)
    shares = [counts.tally.get(f"{k:04b}", 0) / 20_000 for k in range(16)]
    np.testing.assert_allclose(shares, STATE**2, atol=0.015)
    assert tnprep.analyze(counts, on_a_line).verdict.startswith("consistent")


def test_noise_is_charged_to_each_of_the_devices_gates():
    result = prepare({"connectivity": "line", "gate": "ecr"})
    model = load_noise({"two_qubit_error": 0.01})
    one = depolarizing_error(4 * float(model.pauli_rate([np.pi / 2])[0]), 1)
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(one.tensor(one), "ecr")
    circuit = result.to_qiskit()
    circuit.save_density_matrix()
    run = AerSimulator(method="density_matrix", noise_model=noise).run(circuit)
    expected = 1 - state_fidelity(DensityMatrix(run.result().data()["density_matrix"]), STATE)
    assert measure_noisy(contents_of(result), model).infidelity == pytest.approx(expected, rel=1e-6)


def test_a_budget_counts_the_routed_gates():
    result = prepare(LINE, infidelity=None, max_two_qubit_gates=8)
    assert result.report.met and 4 <= result.circuit.n_2qb_gates() <= 8


def test_a_wide_routed_circuit_is_checked(tmp_path):
    rng = np.random.default_rng(1)
    terms = {"".join(map(str, rng.integers(0, 2, 24))): value for value in (0.2, -0.4, 0.4, 0.8)}
    result = tnprep.prepare(terms, method="exact", effort="quick", device=LINE)
    circuit = result.to_qiskit()
    circuit.save_amplitudes([int(bits, 2) for bits in terms])
    run = AerSimulator(method="matrix_product_state").run(circuit)
    found = np.array(run.result().data()["amplitudes"])
    assert result.report.met and abs(np.vdot(found, list(terms.values()))) ** 2 > 0.999


@pytest.mark.parametrize(
    ("table", "code", "cause"),
    [
        ('connectivity = "line"\nqubits = 2', 2, "too small"),
        ("connectivity = [[0, 1], [2, 3], [3, 4]]", 2, "not connected"),
        ('gate = "iswap"', 2, "device.gate is 'iswap'"),
        ("connectivity = [[0, 1], [1]]", 2, "malformed edge [1]"),
        ("connectivity = [[0, 1], [1, 1]]", 2, "two different qubits"),
        ('name = "H1-1"', 2, "retired"),
        ('name = "chip.toml"', 0, ""),
        ('name = "line"\n[goal]\nmax_two_qubit_depth = 1\neffort = "quick"', 3, ""),
    ],
)
def test_exit_codes(tmp_path, table, code, cause):
    (tmp_path / "chip.toml").write_text('connectivity = [[0, 2], [2, 1]]\ngate = "ms"')
    job = tmp_path / "job.toml"
    head = '[target]\nexpression = "sin(9 * x**2)"\n[grid]\nqubits = 3\n[method]\nname = "exact"'
    job.write_text(f"{head}\n[device]\n{table}")
    done = CliRunner().invoke(app, ["prepare", str(job), f"--out={tmp_path / 'out'}"])
    assert done.exit_code == code and cause in " ".join(done.output.split())
    assert (tmp_path / "out" / "circuit.json").exists() == (code != 2)
