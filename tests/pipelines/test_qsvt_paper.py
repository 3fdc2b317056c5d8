import numpy as np
import pytest

from pipelines.papers import qsvt
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target


@pytest.mark.parametrize(("expression", "end", "terms"), [f for f in qsvt.functions() if f[2]])
def test_the_papers_series_add_up_to_their_functions(expression, end, terms):
    target = as_target(expression, Grid(3, (0.3 * end, 0.7 * end)))
    np.testing.assert_allclose(terms(target.grid.axis(0)).sum(axis=1), target.tabulate(), atol=1e-5)


def test_gates_and_ancillas_are_within_the_bounds():
    ((_, *pairs, _, pure, their_pure),) = qsvt.bound_rows(quick=True)
    assert all(ours <= theirs for ours, theirs in zip(pairs[::2], pairs[1::2], strict=True))
    assert pure <= their_pure


def test_success_follows_the_filling_ratio():
    for *_, filling, success, _, _ in qsvt.filling_rows(quick=True):
        assert success == pytest.approx(filling, rel=0.1)


def test_the_command_prints_its_tables_and_draws_its_figure(capsys, tmp_path):
    qsvt.main(["--quick", "--out", str(tmp_path)])
    assert capsys.readouterr().out.count("\n## ") == 4
    assert (tmp_path / "filling.png").exists()
