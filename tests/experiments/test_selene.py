"""Quantinuum's own compiler and emulator run our QIR. They are local, and contact no service."""

import sys
from importlib.util import find_spec

import numpy as np
import pytest
from pytket.circuit import Circuit
from scipy.stats import chisquare
from typer.testing import CliRunner

import tnprep
from tnprep.circuits.native import read_native
from tnprep.cli.app import app
from tnprep.devices.export import to_qir
from tnprep.devices.lowering import lower
from tnprep.devices.qir import measured_qir

pytestmark = pytest.mark.skipif(find_spec("selene_sim") is None, reason="Selene is optional")


def assert_drawn_from(counts, weights):
    chances = np.ravel(weights) / np.sum(weights)
    width = len(chances).bit_length() - 1
    seen = np.array([counts.get(f"{k:0{width}b}", 0) for k in range(len(chances))])
    possible = chances > 1e-12
    assert not seen[~possible].any()
    assert chisquare(seen[possible], chances[possible] * seen.sum()).pvalue > 1e-3


def test_shots_agree_with_the_statevector(loaded, tmp_path):
    """One test, as the first build on a machine takes 20 s, which parallel tests would repeat."""
    values = np.array([[1, 2j], [-3, 0], [5, 4 - 1j], [2, 7]])  # no order of bits is like another
    loaded(values, ancilla=True).save(tmp_path / "state")
    out = tmp_path / "counts.csv"
    words = ["run", str(tmp_path / "state"), "--shots=4000", "--device=selene", "--seed=1"]
    assert CliRunner().invoke(app, [*words, f"--out={out}"]).exit_code == 0
    counts = {b: int(n) for b, n in (row.split(",") for row in out.read_text().split()[1:])}
    result = tnprep.load(tmp_path / "state")
    assert_drawn_from(counts, np.abs(result.circuit.get_statevector()) ** 2)
    assert_drawn_from({b[:-1]: n for b, n in counts.items() if b[-1] == "1"}, np.abs(values) ** 2)
    assert tnprep.analyze(out, result).accepted == pytest.approx(1000, abs=100)
    assert dict(tnprep.run(result, 4000, device="selene", seed=1)) == counts

    # Counts are blind to a conjugated circuit, and tomography is not.
    result = loaded([2, 1j])
    counts = tnprep.run(result, 500, device="selene", seed=0, tomography=True)
    assert tnprep.analyze(counts, result).tomography.fidelity > 0.99

    # The Fourier loader measures qubits early, branches on them, and measures some again.
    result = tnprep.prepare("1 + 4*x**2", tnprep.Grid(5), method="fsl", infidelity=1e-3)
    (circuit,) = tnprep.measurement_circuits(result, feed_forward=True).values()
    assert "adaptive_profile" in measured_qir(circuit) and result.report.postselect
    counts = tnprep.run(result, 4000, device="selene", seed=0, feed_forward=True)
    assert_drawn_from(counts, np.abs(result.circuit.get_statevector()) ** 2)


def test_the_export_is_base_profile_qir_at_the_width_of_helios():
    import qir_qis

    circuit = Circuit(98).H(0)
    for qubit in range(97):
        circuit.CX(qubit, qubit + 1)
    bitcode = qir_qis.qir_ll_to_bc(to_qir(read_native(lower(circuit).to_dict())))
    qir_qis.validate_qir(bitcode)
    attributes = qir_qis.get_entry_attributes(bitcode)
    assert (attributes["qir_profiles"], attributes["required_num_qubits"]) == ("base_profile", "98")
    assert "base_profile" in measured_qir(tnprep.measurement_circuits(circuit)[""])


def test_what_selene_cannot_do_is_explained(monkeypatch):
    with pytest.raises(tnprep.InputError, match="27 qubits"):
        tnprep.run(Circuit(27), 1, device="selene")
    with pytest.raises(tnprep.InputError, match="without noise"):
        tnprep.run(Circuit(1), 1, device="selene", noise="H2-2")
    monkeypatch.setitem(sys.modules, "qir_qis", None)
    with pytest.raises(tnprep.InputError, match="pip install selene-sim qir-qis"):
        tnprep.run(Circuit(1), 1, device="selene")
