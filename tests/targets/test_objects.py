"""What Python users bring: functions of any signature, distributions, frames and tensors."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from tnprep import Grid, InputError, as_target

X, Y = np.meshgrid(np.arange(4) / 4, np.arange(2) / 2, indexing="ij")


@pytest.mark.parametrize(
    "function",
    [
        math.exp,
        np.exp,
        np.vectorize(math.exp),
        lambda x: math.exp(x) if x > -1 else 0,
        lambda x: np.exp(x[0]),
        lambda x: np.exp(x[:, 0]),
        lambda x: [math.exp(point) for point in x],
        lambda x, rate=1: math.exp(rate * x),
    ],
)
def test_functions_of_one_variable(function):
    np.testing.assert_allclose(as_target(function, Grid(2)).tabulate(), np.exp(X[:, 0]))


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: np.exp(x + 3 * y),
        lambda x, y: math.exp(x + 3 * y),
        lambda *point: math.exp(point[0] + 3 * point[1]),
        lambda x: np.exp(x[0] + 3 * x[1]),
        lambda x, rate=3: math.exp(x[0] + rate * x[1]),
        lambda x: np.exp(x @ [1, 3]),
    ],
)
def test_functions_of_two_variables(function):
    target = as_target(function, Grid([2, 1]))
    np.testing.assert_allclose(target.tabulate(), np.exp(X + 3 * Y))
    # As many points as variables: here x[0] could be taken for the first point.
    np.testing.assert_allclose(target.amplitudes([[1, 0], [2, 1]]), np.exp([0.25, 2]))


def test_a_function_that_normalises_itself_sees_the_whole_grid():
    def density(x):
        return (1 + x[:, 0]) / (1 + x[:, 0]).sum()

    expected = 1 + np.arange(2**17) / 2**17
    np.testing.assert_allclose(as_target(density, Grid(17)).tabulate(), expected / expected.sum())
    with pytest.raises(InputError, match="depend on its own point"):
        as_target(density, Grid(30))


def vectorised(x):
    if (x == 0.375).any():
        raise RuntimeError("no data")
    return x[:, 0]


@pytest.mark.parametrize("qubits", [3, 12])
@pytest.mark.parametrize(
    ("function", "raised"),
    [
        (vectorised, "RuntimeError: no data"),
        (lambda x: math.log(abs(x - 0.375)) if x > -1 else 0, "ValueError"),
    ],
)
def test_an_exception_comes_with_its_point(function, raised, qubits):
    with pytest.raises(InputError, match=rf"Your function .* raised {raised}.* at x = 0\.375\."):
        as_target(function, Grid(qubits)).tabulate()


def test_a_target_is_taken_as_it_is():
    target = as_target([4, 9], encoding="probability")
    assert as_target(target) is target
    assert as_target(target, encoding="amplitude").tabulate().tolist() == [4, 9]
    with pytest.raises(InputError, match="grid of its own"):
        as_target(target, Grid(3))


def probabilities(*arguments):
    return as_target(*arguments).tabulate() ** 2


def test_continuous_distributions_are_probabilities():
    unit = Grid(2, (0, 1))
    bell = np.exp(-2 * (X[:, 0] - 0.5) ** 2) / math.sqrt(math.pi / 2)
    for law in stats.norm(0.5, 0.5), stats.Normal(mu=0.5, sigma=0.5):
        np.testing.assert_allclose(probabilities(law, unit), bell)
        np.testing.assert_allclose(as_target(law, unit, encoding="amplitude").tabulate(), bell)
    assert "32% of its probability lies outside" in as_target(law, unit).notices[1]
    both = probabilities(stats.multivariate_normal([0, 0], [1, 0.25]), Grid([2, 1], (0, 1)))
    np.testing.assert_allclose(both, np.exp(-(X**2) / 2 - 2 * Y**2) / np.pi)


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(100, 15),
        stats.gamma(0.5),
        stats.rv_histogram(([1, 3], [2, 4, 6])),
        stats.multivariate_normal([5, -5], [[2, 1], [1, 2]]),
        stats.gaussian_kde(np.random.default_rng(0).normal(size=(2, 30))),
    ],
)
def test_with_no_grid_the_domain_holds_the_distribution(law):
    target = as_target(law)
    mass = (target.tabulate() ** 2).mean() * np.ptp(target.grid.domain, axis=1).prod()
    assert mass == pytest.approx(1, abs=0.02)


def test_discrete_distributions():
    for grid in None, Grid(2), Grid(2, (0, 4)), Grid(2, (0, 3), endpoint=True):
        np.testing.assert_allclose(probabilities(stats.binom(3, 0.5), grid) * 8, [1, 3, 3, 1])
    np.testing.assert_allclose(probabilities(stats.binom(3, 0.25), Grid(1, (0, 4))) * 64, [54, 10])
    own = stats.rv_discrete(values=([0, 3], [0.25, 0.75]))
    np.testing.assert_allclose(probabilities(own), [0.25, 0, 0, 0.75])
    np.testing.assert_allclose(
        probabilities(stats.multinomial(1, [0.2, 0.8])), [[0, 0.8], [0.2, 0]]
    )


@pytest.mark.parametrize(
    ("value", "grid", "message"),
    [
        (stats.gamma, None, "Freeze it"),
        (stats.norm(0, -1), None, "not allowed"),
        (stats.norm([0, 1]), None, "are arrays"),
        (stats.norm(), Grid([2, 2]), "has 1 variable(s)"),
        (stats.dirichlet([1, 2, 3]), None, "cannot be evaluated on a grid"),
        (pd.Series([1, None]), None, "not finite at index [1]"),
        (pd.DataFrame({"x": [0, 1], "value": [1, None]}), None, "row 2, column 2"),
        (np.broadcast_to(1.0, 2**40), None, "more than 2^26 values"),
        (lambda x: None, Grid(2), "NoneType"),
        (lambda x, y, z: x, Grid([2, 2]), "missing 2 required positional arguments"),
    ],
)
def test_refusals(value, grid, message):
    with pytest.raises(InputError, match=re.escape(message)):
        as_target(value, grid).tabulate()


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (pd.Series([1, 2], dtype="Int64"), [1, 2]),
        (pd.Series([1, 2], index=["b", "a"]), [1, 2]),
        (pd.Series([3, 3, 3, 0, 1, 1, 2]).value_counts(), [1, 2, 1, 3]),
        (pd.DataFrame([[1, 2], [3, 4]]), [[1, 2], [3, 4]]),
        (pd.DataFrame([[1, 2], [3, 4]], index=[0.5, 0.0], columns=[1.0, 2.0]), [[3, 4], [1, 2]]),
        (pd.DataFrame([[1, 2], [3, 4]]).stack(), [[1, 2], [3, 4]]),
        (pd.DataFrame({"value": [1.234, 2j], "x": [500, 0]}), [2j, 1.234]),
        (sparse.eye_array(2), [[1, 0], [0, 1]]),
    ],
)
def test_pandas_and_sparse(value, expected):
    assert as_target(value).tabulate().tolist() == expected


def test_torch():
    import torch

    tensor = torch.tensor([1.0, 2.0], requires_grad=True)
    for given in tensor, tensor.bfloat16(), tensor.detach().to_sparse():
        assert as_target(given).tabulate().tolist() == [1, 2]
    assert as_target((tensor * 1j).conj()).tabulate().tolist() == [-1j, -2j]
    model = torch.nn.Linear(2, 1, bias=False)
    model.weight.data = tensor[None]
    np.testing.assert_allclose(as_target(model, Grid([2, 1])).tabulate(), X + 2 * Y)
