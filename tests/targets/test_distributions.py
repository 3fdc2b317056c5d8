"""The grid stands for the law, or a warning gives both figures."""

from functools import partial

import cloudpickle
import numpy as np
import pytest
from scipy import stats

from tnprep import Grid, InputError, as_target
from tnprep.errors import Doubt

SINGULAR = [[1, 0.7], [0.7, 0.49]]


def measured(target):
    """The grid's points, and the probability of each."""
    grid, squares = target.grid, target.tabulate().ravel() ** 2
    points = grid.points(np.indices(grid.shape).reshape(grid.variables, -1).T)
    return points, squares / squares.sum()


def moments(target):
    points, shares = measured(target)
    return shares @ points, np.cov(points.T, aweights=shares, ddof=0)


def doubts(target):
    return [notice for notice in target.notices if isinstance(notice, Doubt)]


class Logistic(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-abs(x - 3)) / (1 + np.exp(-abs(x - 3))) ** 2


@pytest.mark.parametrize(
    ("law", "qubits", "mean", "variance"),
    [
        (stats.norm(100, 15), 6, 100, 225),
        (stats.norm(0.3, 1e-7), 6, 0.3, 1e-14),
        (stats.expon(), 6, 1, 1),
        (stats.beta(0.5, 0.5), 6, 0.5, 1 / 8),
        (stats.binom(100, 0.5), 5, 50, 25),
        (Logistic(a=-27, b=33), 5, 3, np.pi**2 / 3),
    ],
)
def test_with_no_domain_the_grid_has_the_moments_of_the_law(law, qubits, mean, variance):
    target = as_target(law, Grid(qubits))
    found = moments(target)
    assert found[0] == pytest.approx(mean, abs=0.01 * variance**0.5)
    assert found[1] / variance == pytest.approx(1, abs=0.03)
    assert not doubts(target)


@pytest.mark.parametrize("law", [stats.norm(0.5, 0.1), stats.beta(2, 5), stats.uniform()])
def test_the_unit_interval_stays_where_it_holds_the_law(law):
    target = as_target(law, Grid(6))
    np.testing.assert_allclose(target.tabulate() ** 2, law.pdf(np.arange(64) / 64))
    assert not doubts(target)


def test_a_heavy_tail_gets_each_cells_probability_and_both_figures():
    law = stats.lognorm(2)
    target = as_target(law)
    x, shares = measured(target)
    cells = np.diff(law.cdf([0, *x[:, 0] + x[1, 0] / 2]))
    np.testing.assert_allclose(shares, cells / cells.sum(), rtol=1e-6)
    (doubt,) = doubts(target)
    assert f"mean {cells @ x[:, 0] / cells.sum():.3g} for 7.39" in doubt
    assert "for no finite one" in doubts(as_target(stats.cauchy()))[0]


def test_the_moments_of_a_long_axis_are_those_of_its_points():
    target = as_target(stats.lognorm(2), Grid(17))
    assert f"mean {moments(target)[0][0]:.3g} for 7.39" in doubts(target)[0]
    assert not doubts(as_target(stats.norm(0.3, 1e-7), Grid(60, (0, 1))))


def test_a_domain_that_cuts_the_law_off_is_a_doubt():
    target = as_target(stats.multivariate_normal([0, 3]), Grid([5, 5], (-4, 4)))
    assert "16% of its probability lies outside that domain in variable 1" in doubts(target)[0]


@pytest.mark.parametrize(
    "source",
    [
        {"value": stats.multivariate_normal(cov=SINGULAR, allow_singular=True)},
        {"family": "gaussian", "parameters": {"mean": 0, "covariance": SINGULAR}},
    ],
)
def test_a_normal_that_is_narrower_than_a_cell(source):
    target = as_target(grid=Grid([4, 4], (-4, 4)), encoding="probability", **source)
    np.testing.assert_allclose(moments(target)[1], SINGULAR, atol=0.025)
    line = np.outer(stats.norm.ppf((np.arange(10**5) + 0.5) / 10**5), [1, 0.7])
    counts = np.histogram2d(*line.T, bins=np.arange(17) / 2 - 4.25)[0].ravel()
    assert np.abs(measured(target)[1] - counts / counts.sum()).sum() / 2 < 0.05
    assert not doubts(target)


def test_a_narrow_amplitude_asks_for_more_qubits():
    given = {"mean": 0, "covariance": SINGULAR}
    target = as_target(grid=Grid([4, 4], (-4, 4)), family="gaussian", parameters=given)
    assert "more qubits" in doubts(target)[0]


@pytest.mark.parametrize("qubits", [[4, 4, 4], [6, 6, 6]])
@pytest.mark.parametrize("freedom", [np.inf, 12])
def test_a_ridge_keeps_its_covariance(qubits, freedom):
    root = np.array([[1, 0, 0], [0.63, 0.01, 0], [-0.4, 0.5, 0.7]])
    law = stats.multivariate_t([0.1, 0, -0.2], root @ root.T, df=freedom)
    grid = Grid(qubits, (-6, 6))
    mean, covariance = moments(as_target(law, grid))
    expected = root @ root.T / (1 - 2 / freedom) + np.diag(grid.steps**2 / 12)
    np.testing.assert_allclose(mean, [0.1, 0, -0.2], atol=0.01)
    np.testing.assert_allclose(covariance, expected, atol=0.02)


@pytest.mark.parametrize(
    "density", [stats.norm().pdf, lambda x: stats.norm.pdf(x), partial(stats.norm.pdf, scale=2)]
)
def test_a_density_as_an_amplitude_names_the_encoding(density):
    assert 'encoding = "probability"' in doubts(as_target(density, Grid(4)))[0]
    for encoding in "amplitude", "probability":
        assert not doubts(as_target(density, Grid(4), encoding=encoding))


def test_the_root_of_a_density_is_an_amplitude():
    for root in lambda x: np.sqrt(stats.norm.pdf(x)), lambda x: stats.norm.pdf(x) ** 0.5, np.exp:
        assert not doubts(as_target(root, Grid(4)))


def test_a_list_holds_independent_variables():
    laws = [stats.norm(3, 2), stats.binom(7, 0.3)]
    target = cloudpickle.loads(cloudpickle.dumps(as_target(laws)))
    points, shares = measured(target)
    expected = laws[0].pdf(points[:, 0]) * laws[1].pmf(points[:, 1])
    np.testing.assert_allclose(shares, expected / expected.sum())
    assert (target.grid.qubits, target.encoding) == ((6, 3), "probability")
    assert target.amplitudes(target.hints)[0] == target.tabulate().max()
    assert "in variable 1" in doubts(as_target([stats.norm(), stats.lognorm(2)]))[0]
    with pytest.raises(InputError, match="Entry 1 of the list"):
        as_target([stats.norm(), 0.5])


def test_many_wide_variables_do_not_underflow():
    joint = stats.multivariate_normal(np.zeros(100), 1e8)
    for law in joint, [stats.norm(0, 1e4)] * 100:
        target = as_target(law, Grid([4] * 100, (-4e4, 4e4)))
        centre, moved = target.amplitudes(np.array([[8] * 100, [10] * 100]))
        assert moved / centre == pytest.approx(np.exp(-25))
