"""The quick reproduction shows each of the paper's findings."""

import pytest

from pipelines.papers.iqsp import main
from pipelines.papers.iqsp_accuracy import idle_error


def tables(capsys, part, *flags):
    """The rows of each printed table, with numbers as floats."""

    def cell(text):
        return float(text) if text[0].isdigit() else text

    main(["--quick", "--parts", part, *map(str, flags)])
    return [
        [[cell(text) for text in line.strip("| ").split(" | ")] for line in lines[4:] if line]
        for lines in map(str.splitlines, capsys.readouterr().out.split("## ")[1:])
    ]


def test_fig_s3_has_a_point_for_each_number_of_variables(capsys, tmp_path):
    (rows,) = tables(capsys, "accuracy", "--out", tmp_path)
    assert [row[:2] for row in rows] == [[1, 6], [2, 12]]
    assert rows[1][2] == 3 * 2 * 11  # gates per block, layers, and blocks per layer
    assert rows[0][3] < rows[1][3] < 1e-2
    assert (tmp_path / "fig-s3-lbfgs.png").exists()


def test_noise_aware_training_lowers_the_gates_and_the_noisy_error(capsys, tmp_path):
    ((unaware, aware),) = tables(capsys, "noise", "--out", tmp_path)
    assert aware[2] < 0.8 * unaware[2]
    assert aware[3] < aware[4] < 0.7 * unaware[4]
    assert (tmp_path / "fig-3.png").exists()


def test_the_error_of_idle_gates_is_that_of_the_papers_channel():
    rate = (1 - (1 - 5 / 4 * 2.1e-4) ** 0.5) / 3  # Eqs. 8 and 9 at θ = 0
    hits = 10  # on each of 51 qubits; each shrinks the Bloch vector by 1 − 4r
    fidelity = ((1 + (1 - 4 * rate) ** hits) / 2) ** 51
    assert idle_error(255) == pytest.approx(1 - fidelity, rel=1e-3)


def test_only_random_starts_lose_their_gradient(capsys):
    for few, many in tables(capsys, "gradients"):
        assert many[2] < few[2] / 20
        assert many[6] > few[6] / 4


def test_iqsp_takes_far_fewer_gates_than_lcu_at_equal_error(capsys):
    (rows,) = tables(capsys, "lcu")
    assert [row[0] for row in rows] == ["ricker", "student"]
    for _, _, gates, error, _, lcu_error, _, published_gates in rows:
        assert lcu_error <= error
        assert 4 * gates < published_gates


def test_cci_comes_near_iqsp_on_one_variable(capsys):
    (((*_, cci, iqsp),),) = tables(capsys, "cci")
    assert max(cci, iqsp) < 1e-3
