"""Models that are fitted to observations."""

import re

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tnprep import Grid, InputError, as_target
from tnprep.errors import Doubt
from tnprep.targets.samples.models import MODELS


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


PAIR = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]])
STUDENT = stats.multivariate_t([5, -2], [[4, 1], [1, 1]], df=6)


def two_clusters(x):
    return 0.3 * PAIR.pdf(x - [4, -1]) + 0.7 * PAIR.pdf(x)


def skewed(x):
    """The density of exp(z / 3), for z from PAIR."""
    positive = np.maximum(x, 1e-9)
    return PAIR.pdf(3 * np.log(positive)) * (3 / positive).prod(axis=1)


def draws_of(model):
    normal = PAIR.rvs(2000, random_state=1)
    return {
        "student": STUDENT.rvs(2000, random_state=1),
        "mixture": normal + np.outer(np.arange(2000) < 600, [4, -1]),
        "copula": np.exp(normal / 3),
    }[model]


@pytest.mark.parametrize(
    ("model", "density"), [("student", STUDENT.pdf), ("mixture", two_clusters), ("copula", skewed)]
)
def test_a_model_finds_the_law_that_made_the_observations(model, density):
    observed = draws_of(model)
    target = cloudpickle.loads(cloudpickle.dumps(as_target(samples=observed, model=model)))
    expected = density(points_of(target.grid))
    assert np.sqrt(probabilities(target) * expected / expected.sum()).sum() > 0.997
    assert target.fit.log_likelihood == pytest.approx(np.log(density(observed)).mean(), abs=0.025)
    gaussian = as_target(samples=observed, model="gaussian")
    assert target.fit.log_likelihood > gaussian.fit.log_likelihood + 0.03
    assert target.amplitudes(target.hints).max() > 0.9 * target.tabulate().max()


@pytest.mark.parametrize("model", MODELS[1:])
@pytest.mark.parametrize("scale", [1, 1e-150, 1e150])
def test_a_ridge_narrower_than_a_cell_keeps_its_moments(model, scale):
    observed = np.random.default_rng(4).normal(size=(200, 2)) @ [[1, 0.7], [0, 0.003]]
    target = as_target(grid=Grid([5, 5]), samples=observed * scale, model=model)
    found = np.cov(points_of(target.grid).T / scale, aweights=probabilities(target), ddof=0)
    np.testing.assert_allclose(found, np.cov(observed.T), rtol=0.04)


@pytest.mark.parametrize("model", MODELS)
def test_tied_observations_give_a_state(model):
    observed = np.random.default_rng(5).binomial([1, 3], [0.1, 0.5], size=(300, 2))
    mean = probabilities(target := as_target(samples=observed, model=model)) @ points_of(
        target.grid
    )
    is_doubted = any(isinstance(notice, Doubt) for notice in target.notices)
    assert is_doubted or mean == pytest.approx(observed.mean(axis=0), abs=0.05)


@pytest.mark.parametrize("model", ["kde", "gaussian"])
def test_the_likelihood_is_that_of_held_out_observations(model):
    frame = pd.DataFrame(PAIR.rvs(40, random_state=2) * [1, 50], columns=["it's", "b"])
    target = as_target(samples=frame, model=model)
    rows, logs = target.fit.observations, []
    for fold in range(5):
        held, others = rows[fold::5], np.delete(rows, np.s_[fold::5], axis=0)
        if model == "kde":
            logs += [*stats.gaussian_kde(others.T).logpdf(held.T)]
        else:
            logs += [*stats.multivariate_normal(others.mean(0), np.cov(others.T)).logpdf(held)]
    assert target.fit.log_likelihood == pytest.approx(np.mean(logs))
    assert f"{np.mean(logs):.3f} per observation" in target.notices[-1]
    assert (target.fit.model, target.names) == (model, ("it's", "b"))
    assert sorted(rows[:, 1]) == sorted(frame.b)


def test_a_fit_keeps_a_bounded_share_of_the_observations():
    target = as_target(samples=PAIR.rvs(5000, random_state=3), model="gaussian")
    assert (target.fit.observations.shape, target.names) == ((2000, 2), ())
    assert as_target(samples=[1.0, 2.0], model="gaussian").fit.log_likelihood is None


def test_a_kernel_estimate_out_of_reach_names_the_key():
    observed = np.random.default_rng(6).normal(size=(300, 10))
    with pytest.raises(InputError, match='model = "gaussian"'):
        as_target(grid=Grid([5] * 10), samples=observed)
    assert as_target(grid=Grid([5] * 10), samples=observed, bandwidth=2).fit.model == "kde"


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
