import re
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from tnprep import Grid, InputError, as_target
from tnprep.targets.families.gaussian import gaussian_target


def test_a_table_of_several_chunks_may_turn_complex_late():
    table = as_target(lambda x: np.emath.sqrt(0.75 - x[:, 0]), Grid(17)).tabulate()
    np.testing.assert_allclose(table, np.sqrt(0.75 - np.arange(2**17) / 2**17 + 0j))


def test_a_sum_over_every_axis_is_not_taken_for_a_constant():
    table = as_target(lambda x: np.sum(x), Grid([1, 2])).tabulate()
    np.testing.assert_array_equal(table, np.add.outer([0, 0.5], [0, 0.25, 0.5, 0.75]))


def test_the_users_exception_is_shown_as_theirs():
    def density(x):
        return {}["width"]

    with pytest.raises(InputError, match=r"density raised KeyError.*test_sources.py") as caught:
        as_target(density, Grid(2)).tabulate()
    assert isinstance(caught.value.__cause__, KeyError)


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        ([[1, 2, 3, 4]], [1, 2, 3, 4]),
        ([[1], [2]], [1, 2]),
        ([7], [7, 0]),
        ([[1, 2, 3], [4, 5, 6]], [[1, 2, 3, 0], [4, 5, 6, 0]]),
        (np.array([True, False]), [1, 0]),
        (np.array([1, 2], np.complex64), [1, 2]),
        ([Fraction(1, 2), 10**30], [0.5, 1e30]),
    ],
)
def test_arrays(array, expected):
    target = as_target(array)
    assert target.tabulate().tolist() == expected
    assert target.tabulate().dtype == np.float64
    assert bool(target.notices) == (np.size(array) != np.size(expected))


def test_the_users_array_is_copied():
    array = np.array([1.0, 2.0])
    target = as_target(array)
    array[0] = 5
    assert target.tabulate().tolist() == [1, 2]


def test_probabilities_are_loaded_as_square_roots():
    assert as_target([4, 9], encoding="probability").tabulate().tolist() == [2, 3]


def test_hints_become_the_nearest_indices():
    target = as_target("x + y", Grid([3, 2], [[0, 8], [-2, 2]]), hints=[[2.9, -1], [8, 2]])
    assert target.hints.tolist() == [[3, 1], [7, 3]]


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        ([1, np.nan], {}, "not finite at index [1]"),
        ([1, -1], {"encoding": "probability"}, "negative probability at index [1]"),
        ([1, 1j], {"encoding": "probability"}, "complex probability"),
        ([1, 1], {"encoding": "density"}, "encoding must be"),
        ([], {}, "no array"),
        (None, {}, "exactly one of"),
        (["1", "2"], {}, "holds text"),
        ([1, None], {}, "rectangular"),
        ([[1, 2], [3]], {}, "rectangular"),
        (np.ma.array([1, 2], mask=[0, 1]), {}, "masked"),
        ([1, 2, 3, 4], {"grid": Grid([3, 1])}, "has 1 variable(s)"),
        ("x", {}, "needs a grid"),
        ("x", {"grid": 3}, "must be a Grid"),
        ("x", {"grid": Grid(3), "hints": [5]}, "outside the domain"),
        ("x", {"grid": Grid(3), "hints": [[0, 0]]}, "1 coordinate"),
        (np.exp, {"grid": Grid([2, 2])}, "returned shape (9, 2)"),
    ],
)
def test_refusals_name_the_cause(value, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        as_target(value, **options).tabulate()


@pytest.mark.parametrize(
    ("mean", "covariance"), [([0.5, 0.25], [[0.1, 0.05], [0.05, 0.2]]), (0.5, 0.1), (0.5, [1, 2])]
)
def test_the_gaussian_is_scipys(mean, covariance):
    normal = multivariate_normal(np.broadcast_to(mean, 2), covariance)
    points = np.stack(np.meshgrid(np.arange(8) / 8, np.arange(4) / 4, indexing="ij"), axis=-1)
    target = gaussian_target(Grid([3, 2]), mean=mean, covariance=covariance)
    np.testing.assert_allclose(target.tabulate(), normal.pdf(points) / normal.pdf(normal.mean))
    assert target.amplitudes(target.hints).tolist() == [1]


@pytest.mark.parametrize(
    ("mean", "covariance", "message"),
    [
        ([0, 0, 0], 1, "mean has shape"),
        ("0", 1, "real numbers"),
        (0, [[1, 0.5], [0.4, 1]], "not symmetric"),
        (0, [[1, 2], [2, 1]], "smallest eigenvalue is -1"),
        (0, 0, "not positive definite"),
        (0, [[1, 0], [1]], "unequal length"),
    ],
)
def test_a_bad_gaussian_is_refused(mean, covariance, message):
    with pytest.raises(InputError, match=message):
        gaussian_target(Grid([2, 2]), mean=mean, covariance=covariance)
