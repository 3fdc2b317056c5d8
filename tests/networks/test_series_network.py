import numpy as np
import pytest

from tnprep.errors import InputError
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.series.choice import choose_series, distance
from tnprep.networks.series.fit import fit_series, series_comb
from tnprep.networks.series.network import series_network
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev, Piecewise
from tnprep.series.walsh import Walsh
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target

SOURCES = ["fourier", "chebyshev", "walsh", "polynomial"]


def infidelity(first, second):
    first, second = (np.ravel(v) / np.linalg.norm(v) for v in (first, second))
    return np.linalg.norm(first - np.vdot(second, first) * second) ** 2


def amplitudes(network, grid, indices):
    bits = [indices[:, v] >> s & 1 for v, n in enumerate(grid.qubits) for s in range(n)[::-1]]
    return network.norm * network.comb.amplitudes(np.stack(bits, axis=1))


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(("shape", "teeth"), [("comb", 2), ("mps", 1)])
def test_the_error_is_the_true_one_and_within_the_tolerance(source, shape, teeth):
    x, y = np.meshgrid(np.arange(64) / 63, np.arange(32) / 31, indexing="ij")
    expected = np.exp(-4 * (x - y) ** 2 + 3j * x)
    target = as_target("exp(-4*(x - y)**2 + 3j*x)", Grid([6, 5], endpoint=True))
    network = series_network(target, source=source, shape=shape, tolerance=1e-7)
    assert network.error == pytest.approx(infidelity(expected, network.comb.to_dense()), rel=1e-3)
    assert network.error <= 1e-7
    assert network.norm == pytest.approx(np.linalg.norm(expected))
    assert (len(network.comb.teeth), network.stop_reason, network.notices) == (
        teeth,
        "converged",
        (),
    )


@pytest.mark.parametrize("source", SOURCES)
def test_a_rough_table_of_many_variables_is_held(source):
    values = np.random.default_rng(0).normal(size=(32, 2, 2, 8))
    network = series_network(as_target(values), source=source, tolerance=1e-10)
    assert infidelity(values, network.comb.to_dense()) < 1e-10
    assert not network.comb.is_complex


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_sixty_qubits_at_any_scale(source, scale):
    target = as_target(f"{scale} * exp(-(x - 0.4)**2 / 0.02)", Grid(60))
    network = series_network(target, source=source, tolerance=1e-7)
    indices = np.random.default_rng(0).integers(0, 2**60, (2000, 1))
    expected = np.exp(-((indices[:, 0] / 2**60 - 0.4) ** 2) / 0.02)
    found = amplitudes(network, target.grid, indices) / scale
    assert network.error == pytest.approx(infidelity(expected, found), rel=0.3)
    assert network.error <= 1e-7
    assert np.abs(found - expected).max() < 2e-3
    assert network.comb.max_bond <= 6


def test_ten_variables_need_no_array():
    grid = Grid([20] * 10)
    target = as_target(lambda x: 2 + np.cos(x.sum(axis=1)), grid)
    network = series_network(target, source="chebyshev", shape="comb", tolerance=1e-8)
    indices = np.random.default_rng(0).integers(0, 2**20, (500, 10))
    expected = 2 + np.cos(indices.sum(axis=1) / 2**20)
    assert infidelity(expected, amplitudes(network, grid, indices)) < 2e-8
    assert network.evaluations < 2_000_000


def test_pieces_find_a_jump_to_the_last_of_fifty_qubits():
    target = as_target("where(x < 1/3, 1, -x)", Grid(50))
    series = choose_series(target, "polynomial", 1e-18)
    assert series.bases == (Piecewise(1, [2**50 // 3 + 1]),)


def test_pieces_resolve_a_hinted_needle():
    target = as_target("exp(-((x - 0.3) / 1e-9)**2)", Grid(50), hints=[0.3])
    network = series_network(target, source="polynomial", tolerance=1e-8)
    assert network.norm**2 == pytest.approx(2**50 * 1e-9 * np.sqrt(np.pi / 2), rel=1e-4)


def test_a_jump_gives_a_usable_network_with_its_true_error():
    # The one cell of 2**20 that holds the jump is 1/3 on one side and 2/3 on the other.
    target = as_target("where(x < 1/3, 1, -1)", Grid(40))
    network = series_network(target, source="walsh", tolerance=1e-10)
    least = 2**-20 * 8 / 9
    assert 0.7 * least < network.error < 3 * least
    assert network.stop_reason == "degree_limit"
    assert f"{network.error:.2g}" in network.notices[0]


def test_a_target_that_no_degree_holds_is_refused_with_the_error_reached():
    target = as_target("sin(2e7 * x**2)", Grid(40))
    with pytest.raises(InputError, match=r"fourier series stopped at an error of (1|0\.9\d),"):
        series_network(target, source="fourier", tolerance=1e-6)


def test_the_degree_follows_the_goal_in_each_variable():
    target = as_target("(2 + sin(6*pi*x)) * y**4 * where(z < 0.75, 1, 2)", Grid([5, 6, 4]))
    series = choose_series(target, ["fourier", "chebyshev", "walsh"], 1e-14)
    assert series.bases == (Fourier(3), Chebyshev(4), Walsh(4))
    assert choose_series(target, ["fourier", "chebyshev", "walsh"], 1e-2).bases[1].degree < 4


def test_the_error_of_a_series_is_parsevals():
    for qubits, closeness in (8, 1e-12), (40, 0.1):
        target = as_target("3 + sin(2*pi*x) + cos(10*pi*x)", Grid(qubits))
        comb = series_comb(fit_series(target, Fourier(2)))
        error = distance(BlackBox(target), comb, np.random.default_rng(0)).error
        assert error == pytest.approx(0.5 / 10, rel=closeness)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("legendre", 1e-3), "must be one of"),
        ((["walsh"] * 2, 1e-3), "each of the 1"),
        (("walsh", 0), "above 0"),
    ],
)
def test_bad_choices_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        choose_series(as_target("x", Grid(3)), *arguments)


def test_a_time_cap_reaches_the_cross_interpolation_of_a_series(monkeypatch):
    monkeypatch.setattr("tnprep.networks.cross.interpolation.COARSE_SECONDS", 0)
    target = as_target("1 / (1 + 4*(x0 - x2)**2 + 4*(x1 - x3)**2)", Grid([8] * 4))
    network = series_network(target, source="chebyshev", tolerance=1e-14, seconds=0)
    assert (network.stop_reason, network.error > 1e-14) == ("time_cap", True)
    assert "Allow more seconds" in network.notices[0]
