"""Reports whose figures come from a series, and reports under noise."""

import json

import pytest

import tnprep
from tnprep.results.check import fallback
from tnprep.results.verify import verify


def alter(folder, **fields):
    report = json.loads((folder / "report.json").read_text())
    (folder / "report.json").write_text(json.dumps(report | fields))
    return " ".join(verify(folder).problems)


@pytest.mark.parametrize("qubits", [[7], [24], [13, 13], [8, 8, 8]])
def test_the_series_stands_in_for_a_circuit_too_large(qubits, monkeypatch, tmp_path):
    def prepare():
        expression = f"2 + cos(3*x0) * x{len(qubits) - 1}"
        return tnprep.prepare(
            expression, tnprep.Grid(qubits), method="walsh", terms=16, epsilon=0.2
        )

    simulated = prepare().report
    assert "series" not in simulated.checked_by
    monkeypatch.setattr(fallback, "STATEVECTOR_PASSES", 0)
    prepare().save(tmp_path / "first")
    folder = tmp_path / "second"
    tnprep.load(tmp_path / "first").save(folder)
    report = tnprep.load(folder).report
    assert "series network" in report.checked_by
    assert "too large to simulate" in (folder / "report.html").read_text()
    assert report.infidelity == pytest.approx(simulated.infidelity, abs=1e-12)
    assert report.success_probability == pytest.approx(simulated.success_probability)
    found = verify(folder)
    assert found.holds and not found.simulated
    assert "checked_by" in alter(folder, checked_by=simulated.checked_by)
    assert "infidelity" in alter(folder, infidelity=report.infidelity / 2)
    alter(folder, infidelity=report.infidelity)
    monkeypatch.undo()
    found = verify(folder)  # the circuit itself, phase included, bears the series out
    assert found.holds and found.simulated


def test_a_noisy_report_is_verified(tmp_path):
    result = tnprep.prepare("2 + cos(5*x)", tnprep.Grid(4), method="fsl", noise="H2-1")
    result.save(tmp_path)
    report = tnprep.load(tmp_path).report
    assert report.goal.noise["name"] == "H2-1"
    extra = report.noisy_infidelity - report.infidelity
    assert 0.5 < extra / (1.05e-3 * report.two_qubit_gates) < 1.5
    assert "H2-1" in (tmp_path / "report.html").read_text()
    assert verify(tmp_path).holds
    assert "gates_per_accepted_shot" in alter(tmp_path, gates_per_accepted_shot=1.0)
    assert "noisy_infidelity" in alter(tmp_path, noisy_infidelity=report.infidelity)
