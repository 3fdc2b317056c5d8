import numpy as np
import pytest

from tnprep.networks.series.fit import fit_series, series_comb
from tnprep.series.fit import interpolate
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev, Piecewise
from tnprep.series.walsh import Walsh
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target


def worst_error(series, target, count=300):
    points = np.random.default_rng(0).integers(0, target.grid.shape, (count, target.grid.variables))
    return np.abs(series.values(points) - target.amplitudes(points)).max()


@pytest.mark.parametrize("qubits", [5, 23, 60])
@pytest.mark.parametrize("endpoint", [False, True])
@pytest.mark.parametrize(
    ("expression", "basis", "expected"),
    [
        ("3 + 2*sin(2*pi*x)", Fourier(2), [0, 1j, 3, -1j, 0]),
        ("exp(-4j*pi*x)", Fourier(2), [1, 0, 0, 0, 0]),
        ("4*(2*x - 1)**3 + 1j", Chebyshev(4), [1j, 3, 0, 1, 0]),
        ("where(x < 0.5, 3, 1)", Walsh(4), [2, 1, 0, 0]),
    ],
)
def test_finds_known_coefficients(expression, basis, expected, endpoint, qubits):
    series = fit_series(as_target(expression, Grid(qubits, endpoint=endpoint)), basis)
    np.testing.assert_allclose(series.coefficients, expected, atol=1e-12)


@pytest.mark.parametrize("endpoint", [False, True])
@pytest.mark.parametrize(
    "basis",
    [
        Fourier(16, "mirror"),
        Fourier(40, "zero"),
        Chebyshev(40),
        Walsh(16),
        Piecewise(5, [3, 9, 15]),
    ],
    ids=repr,
)
def test_a_full_basis_holds_any_table(basis, endpoint):
    values = np.random.default_rng(0).normal(size=(16, 16, 2)) @ [1, 1j]
    series = fit_series(as_target(values), basis, endpoint=endpoint)
    np.testing.assert_allclose(series.tabulate(), values, atol=1e-10)


def test_the_mirror_is_the_transform_of_the_values_and_their_reverse():
    values = np.tanh(np.arange(64) / 20)
    expected = np.fft.fft(np.concatenate([values, values[::-1]]))[np.arange(-5, 6)] / 128
    np.testing.assert_allclose(
        fit_series(as_target(values), Fourier(5, "mirror")).coefficients, expected, atol=1e-14
    )


@pytest.mark.parametrize("endpoint", [False, True])
def test_nodes_moved_onto_the_grid_cost_no_accuracy(endpoint):
    shift = 0 if endpoint else 2**-13
    expression = f"exp(cos(pi*(x + {shift})) * cos(pi*(y + {shift})))"
    target = as_target(expression, Grid([12, 12], endpoint=endpoint))
    series = fit_series(target, Fourier(14, "mirror"))
    assert worst_error(series, target) < 1e-11
    assert not series_comb(series).is_complex


def test_many_variables_come_as_a_train():
    target = as_target(
        lambda x: np.cos(x[:, 1:].sum(axis=1)) + np.sin(2 * np.pi * x[:, 0]), Grid([30] * 8)
    )
    series = fit_series(target, [Fourier(2)] + [Chebyshev(11)] * 7)
    assert max(len(core) for core in series.cores) <= 3
    assert worst_error(series, target) < 1e-6


def test_interpolation_matches_numpy_and_the_nodes():
    grid = Grid(4, (-1, 1), endpoint=True)
    series = interpolate(lambda x: np.exp(x[:, 0]), Chebyshev(5), grid)
    np.testing.assert_allclose(
        series.coefficients, np.polynomial.chebyshev.chebinterpolate(np.exp, 5), atol=1e-14
    )
    # 15 nodes over a period of 30 steps lie on every second grid point.
    waves = interpolate(lambda x: np.exp(x[:, 0]), Fourier(7, "mirror"), grid)
    np.testing.assert_allclose(waves.tabulate()[::2], np.exp(grid.axis(0))[::2])
