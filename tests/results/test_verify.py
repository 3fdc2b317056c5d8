import json
import shutil

import numpy as np
import pytest
from pytket.circuit import Circuit

from tnprep.results.check import diagram, fidelity, second_simulator
from tnprep.results.verify import verify


@pytest.fixture(scope="module", params=["grid", "network"])
def original(request, result, wide_result, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    (result if request.param == "grid" else wide_result([8] * 3, ancilla=True)).save(folder)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "out")


def test_an_untouched_folder_holds(folder):
    verification = verify(folder)
    assert verification.problems == ()
    assert verification.holds
    assert verification.infidelity == pytest.approx(verification.reported, abs=1e-13)


@pytest.mark.parametrize(
    ("key", "change", "problem"),
    [
        ("infidelity", lambda value: value * 0.9999, "infidelity"),
        ("two_qubit_gates", lambda value: value - 1, "two_qubit_gates"),
        ("two_qubit_depth", lambda value: value + 1, "two_qubit_depth"),
        ("success_probability", lambda value: value * 0.99, "success_probability"),
        ("met", lambda value: not value, "goal"),
        ("goal", lambda goal: goal | {"infidelity": 1e-9}, "goal"),
    ],
)
def test_an_altered_report_fails(folder, key, change, problem):
    report = json.loads((folder / "report.json").read_text())
    (folder / "report.json").write_text(json.dumps(report | {key: change(report[key])}))
    (found,) = verify(folder).problems
    assert problem in found


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda circuit: circuit.PhasedX(0.01, 0, 1), "infidelity"),
        (lambda circuit: circuit.add_phase(1), "not positive"),
        (lambda circuit: circuit.H(1).H(1), "not native"),
        (lambda circuit: circuit.ZZPhase(1, 0, 1).ZZPhase(-1, 0, 1), "beyond"),
    ],
)
def test_an_altered_circuit_fails(folder, change, problem):
    circuit = Circuit.from_dict(json.loads((folder / "circuit.json").read_text()))
    (folder / "circuit.json").write_text(json.dumps(change(circuit).to_dict()))
    verification = verify(folder)
    assert not verification.holds
    assert problem in " ".join(verification.problems)


def test_altered_qasm_fails_but_other_line_ends_do_not(folder):
    text = (folder / "circuit.qasm").read_text()
    (folder / "circuit.qasm").write_text(text + "// note\n", newline="\r\n")
    assert verify(folder).holds
    (folder / "circuit.qasm").write_text(text + "x q[0];\n")
    assert verify(folder).problems == ("circuit.qasm is not the circuit in circuit.json.",)


def test_a_tiny_figure_is_checked_too(small_result, tmp_path):
    small_result([1, 0], circuit=Circuit(1).Ry(6e-7 / np.pi, 0)).save(tmp_path)
    assert verify(tmp_path).holds
    report = json.loads((tmp_path / "report.json").read_text())
    (tmp_path / "report.json").write_text(json.dumps(report | {"infidelity": 5e-14}))
    assert not verify(tmp_path).holds


def test_an_honest_miss_holds(small_result, tmp_path):
    small_result([1, 0], [0, 1]).save(tmp_path)
    verification = verify(tmp_path)
    assert (verification.holds, verification.infidelity) == (True, pytest.approx(1))


def test_102_qubits(wide_result, tmp_path):
    wide_result([6] * 17).save(tmp_path)
    verification = verify(tmp_path)
    assert verification.holds
    assert verification.infidelity == pytest.approx(1 - np.cos(0.002) ** 100, abs=1e-12)


@pytest.mark.parametrize(
    ("module", "name", "fault", "problem"),
    [
        (diagram, "diagonal_of", lambda diagonal: diagonal**1.01, "infidelity"),
        (fidelity, "comb_bra", lambda bra: [(a.conj(), labels) for a, labels in bra], "infidelity"),
        (fidelity, "light_cone", lambda gates: gates[:1], "success_probability"),
    ],
)
def test_a_fault_in_the_first_checks_network_is_caught(
    wide_result, tmp_path, monkeypatch, module, name, fault, problem
):
    """The fault stays in place while `verify` runs, on more qubits than a statevector holds."""
    honest = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: fault(honest(*arguments)))
    wide_result([10] * 3, ancilla=True).save(tmp_path)
    verification = verify(tmp_path)
    assert problem in " ".join(verification.problems)
    assert verification.infidelity == pytest.approx(1 - np.cos(0.002) ** 28, abs=1e-12)


def test_blocks_that_are_out_of_time_order_are_refused(result, tmp_path, monkeypatch):
    result.save(tmp_path)
    honest = second_simulator.group_gates

    def backwards(supports):
        return [(qubits, members[::-1]) for qubits, members in honest(supports)]

    monkeypatch.setattr(second_simulator, "group_gates", backwards)
    with pytest.raises(ValueError, match="changed their order"):
        verify(tmp_path)
