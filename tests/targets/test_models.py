"""Models that are fitted to observations."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tnprep import Grid, InputError, as_target


def points_of(grid):
    return grid.points(np.indices(grid.shape).reshape(grid.variables, -1).T)


def probabilities(target):
    squares = target.tabulate().ravel() ** 2
    return squares / squares.sum()


def test_the_gaussian_has_the_observations_mean_and_covariance():
    observed = np.random.default_rng(0).gamma(3, size=(200, 3)).cumsum(axis=1) * [1, 1e3, 1e-3]
    target = as_target(grid=Grid([5] * 3), samples=observed, model="gaussian")
    mean, deviation = observed.mean(axis=0), observed.std(axis=0, ddof=1)
    np.testing.assert_allclose(target.grid.domain, (mean + np.outer([-4, 4], deviation)).T)
    law = stats.multivariate_normal(cov=np.corrcoef(observed.T))
    expected = law.pdf((points_of(target.grid) - mean) / deviation)
    np.testing.assert_allclose(probabilities(target), expected / expected.sum(), rtol=1e-8)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (50, {"model": "gaussian"}, "'a', 'c', 'sum' depend linearly"),
        (4, {"model": "gaussian"}, "Give at least 5"),
        (50, {"model": "gausian"}, "gaussian"),
        (50, {"model": "gaussian", "bandwidth": 0.3}, "has no bandwidth"),
    ],
)
def test_refusals(rows, options, message):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(rows, 3)), columns=list("abc"))
    with pytest.raises(InputError, match=re.escape(message)):
        as_target(samples=frame.assign(sum=frame.a + 2 * frame.c), **options)
