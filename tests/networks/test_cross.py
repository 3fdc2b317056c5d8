"""Cross interpolation on grids small enough to tabulate, though it is not shown the table."""

import numpy as np
import pytest

from tnprep.errors import InputError
from tnprep.networks.cross import fit
from tnprep.networks.cross import interpolation as cross
from tnprep.networks.cross.blackbox import BlackBox, BlockCache
from tnprep.networks.cross.discontinuities import edge_error
from tnprep.networks.cross.estimate import estimate_error
from tnprep.networks.svd import decompose, unit_state
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target

pytestmark = pytest.mark.filterwarnings("error")


def peak(centre, width=0.002):
    return f"exp(-((x - {centre}) / {width})**2)"


def blind(target, tolerance=1e-8, shape="auto", seed=0):
    return cross.interpolate(BlackBox(target), shape, tolerance, np.random.default_rng(seed))


def true_error(target, comb):
    values = target.tabulate().reshape(-1)
    values = values / np.abs(values).max()
    state, dense = values / np.linalg.norm(values), comb.to_dense()
    return np.linalg.norm(state - np.vdot(dense, state) * dense) ** 2


KINDS = {
    "underflow": ("exp(-(60*x - 30)**2)", 12),
    "huge": ("1e200 * (1 + x*x)", 12),
    "tiny": ("1e-200 * (1 + x*x)", 12),
    "step": ("where(x < 0.3137, 1, 0.2) * (1 + x)", 18),
    "many jumps": ("where(sin(50*x) > 0.3, 1, 0)", 18),
    "chirp": ("sin(3000*x*x)", 16),
    "singular": ("1 / sqrt(abs(x - 0.3) + 1e-9)", 16),
    "heavy tails": ("1 / (1 + ((x - 0.37) / 1e-4)**2)", 18),
    "five peaks": (" + ".join(peak(c, 0.0005) for c in (0.1, 0.33, 0.52, 0.77, 0.9)), 18),
    "disc": ("where((x - 0.5)**2 + (y - 0.5)**2 < 0.1, 1, 0)", [7, 7]),
    "complex": ("exp(30j*x*y) * (1 + x)", [7, 9]),
    "student": ("(1 + ((x - 0.5)**2 + (y - 0.5)**2 + (z - 0.4)**2) / 0.001)**-1.5", [5, 5, 5]),
    "one qubit": ("1 + x", 1),
    "a qubit each": ("1 + x*y + z", [1, 1, 1]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_stated_error_is_the_true_error(kind):
    expression, qubits = KINDS[kind]
    target = as_target(expression, Grid(qubits))
    network = blind(target)
    true = true_error(target, network.comb)
    assert network.stop_reason == "converged" and not network.notices
    assert true <= 1e-8
    assert true / 1.2 - 1e-24 <= network.error <= 3 * true + 1e-24
    table = target.tabulate().reshape(-1)
    scale = np.abs(table).max()
    fitted = network.norm / scale * network.comb.to_dense()  # with its norm and its phase
    assert np.linalg.norm(fitted - table / scale) <= 2e-4 * np.linalg.norm(table / scale)


def test_no_false_convergence():
    target = as_target("2 + cos(40*x)", Grid(14))
    network = blind(target, 1e-20)
    assert network.comb.max_bond == 3
    assert np.abs(network.norm * network.comb.to_dense() - target.tabulate()).max() < 1e-10


@pytest.mark.parametrize("seed", range(3))
def test_no_missed_peak(seed):
    network = blind(as_target(f"{peak(0.2)} + 0.9 * {peak(0.8)}", Grid(16)), seed=seed)
    assert network.comb.marginal([0])[1] == pytest.approx(0.4475, abs=1e-4)


def test_a_zero_at_the_origin():
    network = blind(as_target("sin(10*x)", Grid(6)))
    expected = np.sin(10 * np.arange(64) / 64)
    assert np.allclose(network.norm * network.comb.to_dense(), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("shape", "teeth"), [("mps", 1), ("comb", 3)])
def test_the_shape_is_kept(shape, teeth):
    target = as_target("exp(2j*x*z) / (1 + x + y + z)", Grid([4, 3, 5]))
    comb = blind(target, shape=shape).comb
    assert len(comb.teeth) == teeth and sum(comb.qubits, ()) == tuple(range(12))
    assert true_error(target, comb) <= 1e-8


def test_a_misplaced_jump_is_measured():
    """The jump is off by 5 of 2**18 points, which 800 random points all but never hit."""
    grid, rng = Grid(18), np.random.default_rng(0)
    box = BlackBox(as_target("where(x < 0.3137, 1, 0.2)", grid))
    moved = as_target("where(x < 0.3137 + 5 / 2**18, 1, 0.2)", grid)
    comb = decompose(unit_state(moved.tabulate())[0], grid.data_qubits, 1e-24)
    sampled = estimate_error(box, comb, [], 400, rng)
    error, worst = edge_error(box, comb, sampled, 128, rng)
    assert sampled.error < 1e-20
    assert 0.5 < error / true_error(box.target, comb) < 2
    assert box(worst[:1]) != moved.amplitudes(worst[:1])


def test_the_bond_limit_gives_a_notice_with_the_error_reached(monkeypatch):
    monkeypatch.setattr(fit, "BOND_LIMIT", 12)
    target = as_target("where((x - 0.5)**2 + (y - 0.5)**2 < 0.1, 1, 0)", Grid([9, 9]))
    network = blind(target, shape="mps")
    assert network.stop_reason == "bond_limit" and network.comb.max_bond <= 12
    assert 0.7 < network.error / true_error(target, network.comb) < 2.5
    assert f"{network.error:.2g}" in network.notices[0]


def test_the_evaluation_limit_is_stated(monkeypatch):
    monkeypatch.setattr(fit, "EVALUATION_LIMIT", 30_000)
    monkeypatch.setattr(fit, "EVALUATIONS_PER_QUBIT", 0)
    network = blind(as_target("1 + 0.01 * sin(1e13*x*x)", Grid(30)))
    assert network.stop_reason == "evaluation_limit" and network.error > 4e-5
    assert "evaluations" in network.notices[0]


def test_noise_is_refused(monkeypatch):
    monkeypatch.setattr(fit, "BOND_LIMIT", 16)
    with pytest.raises(InputError, match=r"error was still (1|0\.9).* limit .* on the bonds"):
        blind(as_target("sin(1e13*x*x)", Grid(30)))


def test_cached_values_are_not_asked_again():
    box, cache = BlackBox(as_target("x + 10*y + 100*z", Grid([2, 2, 2], (0, 4)))), BlockCache()
    parts = [np.arange(4)[:, None] * axis for axis in np.eye(3, dtype=np.int64)]
    cache.block(box, [parts[0], parts[1], parts[2][:3]])
    block = cache.block(box, [parts[0][::-1], parts[1], parts[2]])
    assert box.evaluations == 64 and block[0, 1, 2] == 213


def test_noise_in_the_values_is_not_magnified(monkeypatch):
    monkeypatch.setattr(fit, "BOND_LIMIT", 32)
    target = as_target("(2 + cos(9*x)) * (1 + 1e-3 * sin(1e13*x*x))", Grid(20))
    network = blind(target)
    true = true_error(target, network.comb)
    assert true < 2e-5 and 0.7 < network.error / true < 2.5  # the noise itself weighs 5e-7
