import re

import numpy as np
import pytest
from scipy import special, stats

from tnprep import Grid, InputError, as_target
from tnprep.targets.families.formulas import FORMULAS

X = np.arange(32) / 32
U = 2 * X - 1
R2 = np.add.outer((X - 0.5) ** 2, (X - 0.5) ** 2)
PLANE = np.stack(np.meshgrid(X, X, indexing="ij"), axis=-1)

# Each as its paper prints it, up to a factor.
PRINTED = {
    "ricker": (1 - R2 / 0.125) * np.exp(-R2 / 0.125),
    "student": (1 + R2 / 0.05) ** -1.5,
    "power-tower": X**X,
    "put-option": np.maximum(np.abs(X - 0.5) - 0.1, 0),
    "oscillator": (X - 0.5) * stats.norm(0.5, 0.08).pdf(X),
    "tanh": np.tanh(5 * U),
    "two-tone": np.cos(2 * np.pi * X) - 1.5j * np.cos(6 * np.pi * X),
    "bimodal": 0.7 * stats.norm(0.25, 0.1).pdf(X) + 0.3 * stats.norm(0.75, 0.1).pdf(X),
    "lognormal": stats.lognorm(0.5, scale=0.2).pdf(X),
    "lorentzian": stats.cauchy(0.5, 0.1).pdf(X),
    "spiky": (np.cos(4 * np.pi * X) + 2.5 * np.cos(20 * np.pi * X)) ** 2,
    "sinc": special.spherical_jn(0, 6 * np.pi * X),
    "switched-sine": np.sin(2 * np.pi * (X - 1 / 3)) * (-1.0) ** (np.arange(32) >> 2),
    "zigzag": np.interp(X, [0, 0.25, 0.5, 0.75, 1], [2, 1, 2, 1, 2]),
    "cusp": np.abs(U) ** 0.5,
    "pole": 1 / (1 - X),
    "exponential": np.exp(U),
    "cosine": np.cos(U),
    "sine": np.sin(U),
    "sigmoid": 1 / (1 + np.exp(-np.pi * U)),
    "bessel": special.j0(U),
    "reciprocal": np.divide(1, U, out=np.zeros(32), where=np.abs(U) >= 0.25),
    "relu": U.clip(0),
}


def unit(values):
    return values / np.linalg.norm(values)


@pytest.mark.parametrize("name", [*FORMULAS, "student"])
def test_a_family_is_its_papers_function(name):
    target = as_target(grid=Grid([5] * PRINTED[name].ndim), family=name)
    np.testing.assert_allclose(unit(target.tabulate()), unit(PRINTED[name]), atol=1e-12)


def test_parameters_and_the_domain_change_it():
    grid, given = Grid([5, 5], (-1, 1)), {"Mean": 0, "sigma": 0.5}
    target = as_target(grid=grid, family="Ricker", parameters=given)
    np.testing.assert_allclose(target.tabulate(), PRINTED["ricker"], atol=1e-15)
    given = {"mean": [0.2, 0.7], "covariance": [[0.2, 0.1], [0.1, 0.3]], "freedom": 4}
    target = as_target(grid=Grid([5, 5]), family="student", parameters=given)
    expected = stats.multivariate_t(*given.values()).pdf(PLANE)
    np.testing.assert_allclose(unit(target.tabulate()), unit(expected))


@pytest.mark.parametrize(("decay", "far"), [({}, 0), ({"decay": 2}, 0.0025)])
def test_the_gaussian_chain(decay, far):
    covariance = [[0.05, 0.01, far], [0.01, 0.05, 0.01], [far, 0.01, 0.05]]
    expected = stats.multivariate_normal([0.5] * 3, covariance).pdf(np.indices([4] * 3).T / 4).T
    target = as_target(grid=Grid([2] * 3), family="gaussian-chain", parameters=decay)
    np.testing.assert_allclose(unit(target.tabulate()), unit(expected))


@pytest.mark.parametrize(
    ("family", "parameters", "message"),
    [
        ("riker", {}, "Did you mean ricker?"),
        ("ricker", {"sigm": 1}, "Did you mean sigma?"),
        ("ricker", {"sigma": 0}, "must be above 0"),
        ("ricker", {"sigma": "x"}, "finite real numbers"),
        ("ricker", {"mean": [1, 2, 3]}, "has shape (3,)"),
        ("spiky", {}, "has one variable"),
        ("pole", {"a": 1}, "It takes none"),
        ("series", {}, "coefficients is missing"),
    ],
)
def test_refusals(family, parameters, message):
    with pytest.raises(InputError, match=re.escape(message)):
        as_target(grid=Grid([2, 2]), family=family, parameters=parameters)
