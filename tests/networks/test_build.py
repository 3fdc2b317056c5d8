"""Networks as users get them, up to grids that no table can hold."""

from dataclasses import replace

import numpy as np
import pytest

from tnprep.errors import InputError
from tnprep.networks import svd
from tnprep.networks.build import build_network
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.targets.families.gaussian import gaussian_target
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target

pytestmark = pytest.mark.filterwarnings("error")


def chain_covariance(count):
    return 0.05 * np.eye(count) + 0.01 * (np.eye(count, k=1) + np.eye(count, k=-1))


def gaussian(covariance):
    return gaussian_target(Grid([6] * len(covariance)), mean=0.5, covariance=covariance)


def uniform(target):
    return BlackBox(target).uniform(2000, np.random.default_rng(99))


def values(network, target, points):
    phases, logs = network.comb.log_amplitudes(BlackBox(target).bits(points))
    return phases * np.exp(logs + network.log_norm)


def distance(network, target, points):
    true = target.amplitudes(points)
    return np.linalg.norm(values(network, target, points) - true) / np.linalg.norm(true)


@pytest.mark.parametrize("encoding", ["amplitude", "probability"])
def test_the_17_variable_gaussian_to_the_last_digits(encoding):
    target = replace(gaussian(chain_covariance(17)), encoding=encoding)
    network, points = build_network(target, tolerance=0), uniform(target)
    assert network.stop_reason == "converged" and network.comb.max_bond <= 16
    assert network.evaluations < 280_000
    assert np.abs(values(network, target, points) / target.amplitudes(points) - 1).mean() < 2e-12


def test_a_chain_has_the_norm_of_its_transfer_matrices():
    def link(a, b):
        return np.exp(-8 * (b - a**2) ** 2 - (1 - b) ** 2 + 2j * a * b)

    grid = Grid([5] * 12)
    target = as_target(lambda x: link(x[:, :-1], x[:, 1:]).prod(axis=1), grid)
    network = build_network(target, tolerance=1e-8)
    transfer = np.abs(link(grid.axis(0)[:, None], grid.axis(0))) ** 2
    last = np.linalg.matrix_power(transfer, 11).sum(axis=0)
    assert network.norm == pytest.approx(np.sqrt(last.sum()), rel=1e-5)
    assert np.allclose(network.comb.marginal(range(55, 60)), last / last.sum(), atol=1e-5)


def test_170_variables_whose_values_mostly_underflow():
    grid = Grid([6] * 170)
    target = as_target(lambda x: np.exp(-((x - 0.4) ** 2).sum(axis=1) / 0.005), grid)
    network = build_network(target, shape="comb", tolerance=1e-8)
    line = np.exp(-2 * (grid.axis(0) - 0.4) ** 2 / 0.005)
    assert network.error <= 1e-8 and network.evaluations < 1_000_000
    assert network.log_norm == pytest.approx(85 * np.log(line.sum()), abs=1e-5)
    assert np.allclose(network.comb.marginal(range(600, 606)), line / line.sum(), atol=1e-5)


def test_a_norm_beyond_a_float_is_kept_as_its_log():
    network = build_network(as_target("1e300", Grid([40, 40])), shape="comb", tolerance=1e-8)
    assert network.norm == np.inf and network.comb.max_bond == 1
    assert network.log_norm == pytest.approx(300 * np.log(10) + 40 * np.log(2))


def test_two_far_peaks_in_many_variables():
    def bump(x, centre):
        return np.exp(-((x - centre) ** 2).sum(axis=1) / 0.01)

    centre = np.tile([0.25, 0.75], 5)
    target = as_target(lambda x: bump(x, centre) + 0.5 * bump(x, 1 - centre), Grid([6] * 10))
    comb = build_network(target, tolerance=1e-8).comb
    assert comb.marginal([0]) == pytest.approx([0.8, 0.2], abs=1e-4)


@pytest.mark.parametrize(
    ("expression", "qubits"),
    [
        ("exp(-(x - 0.5)**2 / 0.02) * cos(40*x)", 60),
        ("where(x < 0.3137, 1, 0.2)", 62),
        ("exp(-((x - 0.5)**2 + (y - 0.5)**2 + (x - 0.5)*(y - 0.5)) / 0.05)", [30, 30]),
    ],
)
def test_fine_grids(expression, qubits):
    target = as_target(expression, Grid(qubits))
    network = build_network(target, tolerance=1e-10)
    assert network.error <= 1e-10 and distance(network, target, uniform(target)) < 2e-5


def test_auto_recovers_the_order_of_a_shuffled_chain():
    shuffle = np.random.default_rng(1).permutation(9)
    target = gaussian(chain_covariance(9)[np.ix_(shuffle, shuffle)])
    network = build_network(target, tolerance=1e-8)
    chain = [shuffle[tooth[0] // 6] for tooth in network.comb.qubits]
    assert chain in (list(range(9)), list(range(9))[::-1])
    assert network.comb.max_bond <= 7 and distance(network, target, uniform(target)) < 3e-4


@pytest.mark.parametrize("source", ["svd", "cross"])
def test_auto_interleaves_the_bits_of_a_diagonal_edge(source):
    target = as_target("where(x < y, 1, 0)", Grid([7, 7]))
    network = build_network(target, source=source, tolerance=1e-10)
    assert network.comb.max_bond <= 3
    assert np.allclose(network.norm * network.comb.to_dense(), target.tabulate().reshape(-1))


def test_a_needle_asks_for_a_hint_and_is_found_with_one():
    needle, grid = "exp(-((x - 0.123)**2 + (y - 0.789)**2) / 1e-13)", Grid([30, 30])
    with pytest.raises(InputError, match=r"zero at all .* hint"):
        build_network(as_target(needle, grid), tolerance=1e-8)
    network = build_network(as_target(needle, grid, hints=[[0.123, 0.789]]), tolerance=1e-8)
    assert network.norm == pytest.approx(2**30 * np.sqrt(np.pi * 1e-13 / 2), rel=1e-5)


def test_a_hint_finds_a_needle_on_a_background():
    target = as_target("1 + 1e5 * exp(-((x - 0.613) / 1e-10)**2)", Grid(44), hints=[0.613])
    weight = 1e10 * 1e-10 * np.sqrt(np.pi / 2) + 2e5 * 1e-10 * np.sqrt(np.pi)
    network = build_network(target, tolerance=1e-8)
    assert network.norm**2 / 2**44 == pytest.approx(1 + weight, rel=1e-4)


def test_a_small_grid_hides_no_needle():
    values = np.ones(2**18)
    values[123_457] = 0.5
    network = build_network(as_target(values), source="cross", tolerance=1e-12)
    assert np.allclose(network.norm * network.comb.to_dense(), values, rtol=0, atol=1e-9)


def test_a_seed_repeats_its_network():
    target = as_target("1 / (1 + x + y)", Grid([12, 12]))
    one, two = (build_network(target, shape="comb", tolerance=1e-8, seed=3) for _ in range(2))
    assert one.error == two.error and np.array_equal(one.comb.spine[0], two.comb.spine[0])


def test_a_table_beyond_the_bond_limit(monkeypatch):
    monkeypatch.setattr(svd, "TABLE_BOND_LIMIT", 16)
    noise = np.random.default_rng(0).normal(size=2**14)
    with pytest.raises(InputError, match=r"error was still 0\.\d+ when .* limit"):
        build_network(as_target(noise), tolerance=1e-8)
    state = (10 + noise) / np.linalg.norm(10 + noise)
    network = build_network(as_target(state), tolerance=1e-8)
    assert network.stop_reason == "bond_limit" and network.comb.max_bond == 16
    assert network.error == pytest.approx(1 - (state @ network.comb.to_dense()) ** 2)
    assert f"{network.error:.2g}" in network.notices[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"source": "tt"}, "source"), ({"shape": "tree"}, "shape"), ({"tolerance": 1}, "tolerance")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        build_network(as_target("x", Grid(3)), **{"tolerance": 1e-8} | options)


@pytest.mark.parametrize("source", ["svd", "cross", "fourier", "chebyshev", "walsh", "polynomial"])
def test_every_source_gives_the_function(source):
    network = build_network(as_target("2 + sin(2*pi*x)", Grid(7)), source=source, tolerance=1e-10)
    expected = 2 + np.sin(2 * np.pi * np.arange(128) / 128)
    assert network.source == source
    assert np.allclose(network.norm * network.comb.to_dense(), expected, atol=1e-3)


def test_a_time_cap_leaves_the_best_network_so_far_with_its_true_error(monkeypatch):
    monkeypatch.setattr("tnprep.networks.cross.interpolation.COARSE_SECONDS", 0)
    target = as_target("where((x - 0.5)**2 + (y - 0.5)**2 < 0.1, 1, 0.5)", Grid([12, 11]))
    network = build_network(target, shape="comb", tolerance=1e-12, seconds=0)
    assert network.stop_reason == "time_cap"
    assert "time ran out" in network.notices[0]
    exact = target.tabulate().reshape(-1)
    true = 1 - abs(np.vdot(network.comb.to_dense(), exact) / np.linalg.norm(exact)) ** 2
    assert 0.5 < network.error / true < 3
