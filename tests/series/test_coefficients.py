"""Coefficients that the user brings, and what can be done to a series afterwards."""

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

from tnprep.errors import InputError
from tnprep.networks.series.fit import characteristic_series, fit_series, series_comb
from tnprep.networks.series.given import given_series
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev, Piecewise
from tnprep.series.series import Series
from tnprep.series.walsh import Walsh
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target


@pytest.mark.parametrize(
    ("variables", "extension", "degree"),
    [(1, "zero", 32), (2, "mirror", 32), (2, "periodic", [16, 17]), (5, "periodic", 15)],
)
def test_a_characteristic_function_gives_its_density(variables, extension, degree):
    mean = np.linspace(0.9, 1.1, variables)
    covariance = scipy.linalg.toeplitz([0.09, 0.02, 0, 0, 0][:variables])
    grid = Grid([40] * variables, (-1, 3))

    def characteristic(w):
        return np.exp(1j * w @ mean - np.einsum("pi,ij,pj->p", w, covariance, w) / 2)

    series = characteristic_series(characteristic, grid, degree, extension=extension)
    normal = scipy.stats.multivariate_normal(mean, covariance)
    indices = grid.nearest(normal.rvs(50, random_state=0).reshape(50, -1))
    np.testing.assert_allclose(series.values(indices), normal.pdf(grid.points(indices)), atol=1e-5)
    assert series.values(indices).dtype == float


def test_a_density_with_ripples_is_loaded_as_probabilities():
    series = characteristic_series(lambda w: np.sin(w) / w, Grid(9, (-2, 2)), 100)
    target, network = given_series(series, encoding="probability")
    probabilities = target.tabulate() ** 2
    assert series.tabulate().min() < 0
    assert network is None
    np.testing.assert_allclose(probabilities[160:352], 0.5, atol=0.02)


def test_a_truly_negative_density_is_refused():
    series = Series.from_coefficients([0, 1], Chebyshev(1), Grid(4))
    with pytest.raises(InputError, match="negative probability"):
        given_series(series, encoding="probability")[0].tabulate()


def test_a_given_series_is_its_own_network():
    series = Series.from_coefficients([[1, 0], [0, 2]], [Walsh(2), Chebyshev(1)], Grid([1, 2]))
    target, network = given_series(series)
    expected = 1 + np.outer([2, -2], [-1, -0.5, 0, 0.5])
    np.testing.assert_allclose(target.tabulate(), expected, atol=1e-14)
    np.testing.assert_allclose(network.norm * network.comb.to_dense(), expected.ravel(), atol=1e-14)


@pytest.mark.parametrize("scale", [1e300, 1e-300])
@pytest.mark.parametrize("basis", [Walsh(3), Fourier(1), Chebyshev(2), Piecewise(0, [5, 2**59])])
def test_a_given_series_has_the_same_state_at_any_scale(basis, scale):
    plain, scaled = (
        given_series(Series.from_coefficients([size, 2 * size, 3 * size], basis, Grid(60)))[1]
        for size in (1, scale)
    )
    assert plain.comb.overlap(scaled.comb) == pytest.approx(1)
    assert scaled.log_norm - plain.log_norm == pytest.approx(np.log(scale))


def test_the_lanczos_filter_damps_the_overshoot_at_a_jump():
    series = fit_series(as_target("where(x < 0.5, 1, 0)", Grid(12)), Fourier(63))
    assert series.tabulate().max() == pytest.approx(1.0895, abs=2e-3)  # the Gibbs constant
    assert series.filtered().tabulate().max() == pytest.approx(1.012, abs=2e-3)


def test_truncation_is_the_fit_of_lower_degree():
    target = as_target("exp(x * y)", Grid([5, 5]))
    high = fit_series(target, [Fourier(9), Fourier(9, "mirror")])
    low = fit_series(target, [Fourier(2), Fourier(4, "mirror")])
    np.testing.assert_allclose(high.truncated([2, 4]).coefficients, low.coefficients, atol=1e-13)


def test_a_lower_rank_is_the_best_one_and_stays_real():
    values = np.random.default_rng(0).normal(size=(8, 8))
    cut = fit_series(as_target(values), [Walsh(8), Walsh(8)]).with_rank(3)
    left, sizes, right = np.linalg.svd(values)
    np.testing.assert_allclose(cut.tabulate(), left[:, :3] * sizes[:3] @ right[:3], atol=1e-12)
    assert not series_comb(fit_series(as_target(values), Fourier(3)).with_rank(3)).is_complex


def test_a_sparse_walsh_series_of_sixty_qubits_has_the_norm_of_its_terms():
    orders = np.random.default_rng(0).integers(0, 2**60, 12)
    series = Series.from_coefficients(np.arange(1, 13), Walsh(orders), Grid(60))
    assert series_comb(series).norm() == pytest.approx(2.0**30 * np.linalg.norm(np.arange(13)))


def test_a_piece_starts_at_the_first_point_at_or_above_its_break():
    assert Piecewise.at_breaks(1, [0.6, -1, 0, 1], Grid(3, (-1, 1))).starts == (4, 7)


LINE = Series.from_coefficients([1, 1], Chebyshev(1), Grid(3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Fourier(-1), "whole number"),
        (lambda: Chebyshev(2.5), "whole number"),
        (lambda: Fourier(2, "even"), "no extension"),
        (lambda: Walsh([1, 1]), "twice"),
        (lambda: Walsh(0), "at least one"),
        (lambda: Piecewise(1, [4, 2]), "rising"),
        (lambda: Piecewise.at_breaks(1, [7], Grid(3)), "from 0 to 1"),
        (lambda: Series.from_coefficients([1, 2], Fourier(1), Grid(3)), r"need \(3,\)"),
        (lambda: Series.from_coefficients([np.nan], Fourier(0), Grid(3)), "not finite"),
        (lambda: Series.from_coefficients([1], "fourier", Grid(3)), "one basis"),
        (lambda: Series.from_coefficients([1], Walsh([8]), Grid(3)), "below 8"),
        (lambda: Series.from_coefficients([1, 1], Piecewise(0, [8]), Grid(3)), "only 8 points"),
        (lambda: Series((np.ones((1, 2, 2)),), Chebyshev(1), Grid(3)), "matching bonds"),
        (lambda: Series.from_coefficients([1], Walsh(1), Grid(40)).tabulate(), "too large"),
        (lambda: LINE.values([[8]]), "grid indices"),
        (lambda: LINE.filtered(), "for Fourier series"),
        (lambda: LINE.truncated(2), "from 0 to 1"),
        (lambda: given_series(LINE, Grid(4)), "its own grid"),
        (lambda: given_series(Series.from_coefficients([0], Walsh(1), Grid(2))), "is zero"),
        (lambda: fit_series("x", Fourier(1)), "Give a target"),
        (lambda: characteristic_series(lambda w: 1 / w, Grid(3), 2), "frequency"),
        (lambda: characteristic_series(lambda w: np.random.rand(len(w)), Grid(3), 2), "random"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
