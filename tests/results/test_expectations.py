"""A goal's expectations, and a result's distribution, against NumPy and Qiskit's simulator."""

import html
import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy import stats

import tnprep
from tnprep import Grid, InputError

ROOT = Path(__file__).parents[2]
ASSET, GRID = stats.lognorm(0.2, scale=103.045), Grid(6, (30, 300))
X = np.linspace(30, 300, 64, endpoint=False)
CHANCES = ASSET.pdf(X) / ASSET.pdf(X).sum()
CALL, PAYOFF = "maximum(x - 160, 0)", np.maximum(X - 160, 0)


def chances_of(result):
    return Statevector(result.to_qiskit()).probabilities()


@pytest.mark.parametrize("method", ["search", "exact", "conditional"])
def test_a_far_call_is_kept(method):
    result = tnprep.prepare(ASSET, GRID, method=method, expectations={CALL: 2e-3}, effort="quick")
    figure, found = result.report.expectations[CALL], chances_of(result)
    assert result.report.met and found @ PAYOFF == pytest.approx(CHANCES @ PAYOFF, rel=2e-3)
    assert (figure["target"], figure["prepared"]) == pytest.approx(
        (CHANCES @ PAYOFF, found @ PAYOFF)
    )
    assert result.report.total_variation == pytest.approx(np.abs(found - CHANCES).sum() / 2)
    assert result.probabilities() == pytest.approx(found) and result.points() == pytest.approx(X)
    assert result.expectation(lambda x: x[:, 0] ** 2) == pytest.approx(found @ X**2)


def test_the_search_fits_to_the_mean_and_leaves_the_infidelity_loose():
    report = tnprep.prepare(ASSET, GRID, expectations={CALL: 1e-3}, effort="quick").report
    assert report.met and report.infidelity > 2e-4 and report.two_qubit_gates <= 12


def test_conditional_fits_a_tail_of_correlated_variables_without_more_gates():
    covariance = 0.7 ** np.abs(np.subtract.outer(range(3), range(3)))
    job = {"method": "conditional", "infidelity": 3e-2, "effort": "quick"}
    law, grid = stats.multivariate_normal(np.zeros(3), covariance), Grid([4] * 3, (-4, 4))
    result = tnprep.prepare(law, grid, expectations={"x + y + z > 4.2": 0.02}, **job)
    points = np.stack(np.meshgrid(*[np.arange(-4, 4, 0.5)] * 3, indexing="ij"), -1).reshape(-1, 3)
    wanted, is_far = law.pdf(points) / law.pdf(points).sum(), points.sum(axis=1) > 4.2
    assert chances_of(result) @ is_far == pytest.approx(wanted @ is_far, rel=0.02)
    assert result.report.met and result.report.infidelity > 1e-2


def test_one_out_of_reach_is_missed_with_its_true_error_and_verify_sees_a_lie(tmp_path):
    goal = {"expectations": {CALL: 1e-6}, "max_two_qubit_gates": 1}
    result = tnprep.prepare(ASSET, GRID, method="exact", effort="quick", **goal)
    error = abs(chances_of(result) @ PAYOFF / (CHANCES @ PAYOFF) - 1)
    assert not result.report.met
    assert result.report.expectations[CALL]["relative_error"] == pytest.approx(error)
    result.save(tmp_path)
    assert not tnprep.verify(tmp_path).problems
    report = json.loads((tmp_path / "report.json").read_text())
    report["expectations"][CALL]["relative_error"], report["met"] = 0.0, True
    (tmp_path / "report.json").write_text(json.dumps(report))
    assert any("relative_error" in problem for problem in tnprep.verify(tmp_path).problems)


def test_a_wide_mean_is_sampled_within_its_stated_error(monkeypatch):
    monkeypatch.setattr("tnprep.results.result.MOST_DRAWS", 2**15)
    laws, grid = [stats.norm(1, 0.5)] * 4, Grid([6] * 4, (-1, 3))
    result = tnprep.prepare(laws, grid, expectations={"x0^2 * x3": 0.02}, method="exact")
    figure = result.report.expectations["x0^2 * x3"]
    assert result.report.met and 0 < figure["sampling_error"] < 0.01
    assert result.expectation("x0^2 * x3") == pytest.approx(1.25, rel=0.02)
    with pytest.raises(InputError, match="at most"):
        tnprep.prepare(laws * 2, Grid([4] * 8), method="exact", effort="quick").statevector()


@pytest.mark.parametrize(
    ("expression", "cause"), [("1/(x - 30)", "not finite"), ("maximum(x - 400, 0)", "is zero")]
)
def test_a_mean_without_a_relative_error_is_refused(expression, cause):
    with pytest.raises(InputError, match=cause):
        tnprep.prepare(ASSET, GRID, expectations={expression: 0.01})


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("spacing", ["log", "quantile"])
def test_an_uneven_grid_keeps_a_heavy_tail_through_its_folder_and_its_shots(spacing, tmp_path):
    law = stats.lognorm(1.5)
    goal = {"expectations": {"x": 5e-3}, "effort": "quick"}
    tnprep.prepare(law, Grid(6, spacing=spacing), **goal).save(tmp_path)
    result = tnprep.load(tmp_path)
    assert np.diff(np.log(result.points()), 2) == pytest.approx(0, abs=1e-6)
    assert chances_of(result) @ result.points() == pytest.approx(law.mean(), rel=0.02)
    assert not tnprep.verify(tmp_path).problems
    analysis = tnprep.analyze(tnprep.run(result, shots=100_000), result)
    assert analysis.mean == pytest.approx(law.mean(), rel=0.15)
    assert analysis.density.centres == pytest.approx(result.points())
    assert "<img" in html.unescape(analysis._repr_html_())


def test_the_moments_of_a_wide_log_grid_are_those_of_its_laws():
    laws = [stats.lognorm(0.5), stats.lognorm(0.3, scale=4)] * 2
    result = tnprep.prepare(laws, Grid([6] * 4, spacing="log"), method="exact", effort="quick")
    analysis = tnprep.analyze(tnprep.run(result, shots=1000), result)
    assert analysis.target_mean == pytest.approx([law.mean() for law in laws], rel=0.01)
    variances = np.diag([law.var() for law in laws])
    assert analysis.target_covariance == pytest.approx(variances, rel=0.03, abs=0.02)


def test_a_copula_on_quantiles_is_a_gaussian():
    parameters = {"marginals": ["lognorm(1)", stats.gamma(3)], "correlation": 0.6}
    grid = Grid([4, 4], spacing="quantile")
    target = tnprep.as_target(grid=grid, family="copula", parameters=parameters)
    laws = stats.lognorm(1), stats.gamma(3)
    scores = [stats.norm.ppf(law.cdf(target.grid.axis(k))) for k, law in enumerate(laws)]
    normal = stats.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]])
    wanted = normal.pdf(np.stack(np.meshgrid(*scores, indexing="ij"), -1))
    found = target.tabulate().reshape(16, 16) ** 2
    assert found / found.sum() == pytest.approx(wanted / wanted.sum(), abs=1e-8)


def test_a_log_grid_that_reaches_zero_is_refused():
    with pytest.raises(InputError, match="log"):
        tnprep.prepare(ASSET, Grid(5, (0, 300), spacing="log"))


@pytest.mark.filterwarnings("ignore::DeprecationWarning:qiskit")
@pytest.mark.parametrize(("name", "known"), [("option_pricing", 10.45), ("value_at_risk", None)])
def test_the_examples_agree_with_their_formulas(name, known, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    runpy.run_path(f"examples/{name}.py", run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    pairs = [[float(number) for number in re.findall(r"\d+\.\d+", line)] for line in lines]
    assert pairs and all(found == pytest.approx(true, rel=0.02) for found, true in pairs)
    assert known is None or pairs[0][0] == pytest.approx(known, rel=0.02)  # Black–Scholes
