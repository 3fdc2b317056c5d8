import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gaussian_kde

from tnprep import Grid, InputError, as_target

PENGUINS = Path(__file__).parents[2] / "data" / "penguins.csv"
COLUMNS = ["flipper_length_mm", "bill_length_mm"]


def points_of(grid):
    return grid.points(np.indices(grid.shape).reshape(grid.variables, -1).T)


@pytest.mark.parametrize("bandwidth", [None, 0.2])
@pytest.mark.parametrize("read", [Path, str, pd.read_csv])
def test_the_density_of_real_observations_is_scipys(read, bandwidth):
    observed = pd.read_csv(PENGUINS)[COLUMNS].dropna().to_numpy()
    target = as_target(samples=read(PENGUINS), columns=COLUMNS, bandwidth=bandwidth)
    expected = gaussian_kde(observed.T, bandwidth)(points_of(target.grid).T)
    np.testing.assert_allclose(target.tabulate().ravel() ** 2, expected, rtol=1e-9)
    assert expected.mean() * np.ptp(target.grid.domain, axis=1).prod() > 0.9999
    assert "342 observations of 'flipper_length_mm', 'bill_length_mm'" in target.notices[0]
    assert "2 row(s) with a missing value were left out." in target.notices


@pytest.mark.parametrize("variables", [1, 2])
def test_many_observations_are_binned_without_visible_loss(variables):
    observed = np.random.default_rng(1).gamma(3, size=(5000, variables)).cumsum(axis=1)
    target = as_target(grid=Grid([7] * variables), samples=observed)
    indices = np.random.default_rng(2).integers(128, size=(500, variables))
    expected = gaussian_kde(observed.T)(target.grid.points(indices).T)
    found = target.amplitudes(indices) ** 2
    np.testing.assert_allclose(found, expected, atol=1e-3 * expected.max())


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_the_unit_does_not_matter(scale):
    observed = np.random.default_rng(3).normal(size=(50, 2))
    plain, scaled = (as_target(samples=observed * s).tabulate() for s in (1, scale))
    np.testing.assert_allclose(scaled * scale, plain, rtol=1e-6)


def test_a_kernel_never_falls_between_the_grid_points():
    target = as_target(grid=Grid(2, (0, 400)), samples=[150.0, 150.1, 149.9, 900], bandwidth=1e-3)
    np.testing.assert_allclose(target.tabulate()[1], target.tabulate()[2], rtol=1e-4)
    assert target.tabulate()[1] > 0.01
    assert "1 observation(s) lie outside the domain." in target.notices


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n1,2\n3,x\n4,4\n", {}, "line 3, column 2: 'x' is not a number"),
        ("a,b\n1,2\n3,inf\n", {}, "not a finite number"),
        ("a,b\n1,2\n3,2\n", {}, "'b' is always 2"),
        ("a,b\n1,2\n3,NA\n", {}, "Leave 'b' out"),
        ("n,b\n1,2\n2,7\n3,4\n", {}, "may only number the rows"),
        ("1,5\n2,25\n1,75\n", {}, "decimal commas"),
        ("who,b\nAnn,2\nBo,7\nTotal,9\n", {}, "a summary, not an observation"),
        ("a,b\n1,2\n3,4\n", {"columns": ["c"]}, "Its columns are: a, b"),
        ("a,b\n1,2\n3,4\n", {"columns": ["a", 0]}, "each once"),
        ("a,b\n1,2\n3,4\n", {"grid": Grid(4)}, "has 2 variable(s)"),
        ("a\n1\n3\n", {"grid": Grid(4, (5, 6))}, "No observation lies in the domain"),
        ("a\n1\n3\n", {"encoding": "amplitude"}, "loaded as probabilities"),
        ("a\n1\n3\n", {"bandwidth": 0}, "bandwidth must be above 0"),
    ],
)
def test_refusals(tmp_path, text, options, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        as_target(samples=tmp_path / "a.csv", **options)
