import pytest

from pipelines.papers import lcu
from tnprep.methods.protocol import Goal


@pytest.mark.parametrize("name", lcu.SURFACES)
def test_the_surfaces_have_the_published_success_in_no_more_gates(name):
    rows = list(lcu.surface_rows(name, quick=True))
    assert len(rows) == 2
    for _, _, qubits, their_qubits, gates, their_gates, success, theirs, _, deviation in rows:
        assert qubits <= their_qubits and gates <= their_gates
        assert success == theirs
        assert deviation < 1e-10


def test_the_coulomb_states_take_no_more_than_the_published_gates():
    rows = list(lcu.coulomb_rows(quick=True))
    assert [row[3] for row in rows] == ["-237.08", "-204.09"]
    assert [row[9] for row in rows] == pytest.approx([0.482, 0.091], abs=5e-4)
    assert all(row[4] <= 21 and row[6] <= 1602 for row in rows)


def test_the_hardware_gaussians_match_the_published_figures():
    for _, qubits, gates, their_gates, *figures in lcu.gaussian_rows():
        assert qubits == 24 and gates <= their_gates
        assert figures[::2] == pytest.approx(figures[1::2], rel=5e-3, abs=1e-6)


def test_our_own_loader_saves_gates_within_the_goal():
    target, goal = lcu.surface("student-t", 4), Goal(infidelity=3e-3, effort="quick")
    plain, ours = (
        lcu.run("lcu-fourier", target, goal, degree=3, extension="periodic", loader=loader)
        for loader in ("rotations", "exact")
    )
    assert ours.two_qubit_gates < plain.two_qubit_gates
    assert ours.infidelity <= 3e-3 and ours.deviation < 1e-10


def test_the_command_prints_its_tables_and_draws_its_figures(capsys, tmp_path):
    lcu.main(["--quick", "--out", str(tmp_path)])
    assert capsys.readouterr().out.count("\n## ") == 6
    assert {path.stem for path in tmp_path.iterdir()} == {"ricker", "student-t", "states"}
