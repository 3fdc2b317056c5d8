"""The search on a device's edges, with fixed angles, within a depth, and under memory error."""

import numpy as np
import pytest

import tnprep
from pipelines.benchmarks.targets import gaussian_chain
from tnprep.devices.description import device_of
from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.circuits.depth import DepthLimit, room
from tnprep.engine.circuits.translation import to_pytket
from tnprep.engine.contraction.comb_overlap import Contraction
from tnprep.methods.search import driver, effort
from tnprep.methods.search.layout import interaction_tree
from tnprep.methods.search.placement import placements
from tnprep.methods.search.windows.rebase import rebased
from tnprep.networks.svd import decompose
from tnprep.networks.tree.comb import Comb

X = np.arange(128) / 128
BELL = np.exp(-((X - 0.4) ** 2) / 0.02)
LINE = {"connectivity": "line", "gate": "cz"}


def prepare(values, **keys):
    return tnprep.prepare(values, effort="quick", **keys)


def true_error(result, values):
    overlap = np.vdot(values, result.circuit.get_statevector())
    return 1 - abs(overlap) ** 2 / np.vdot(values, values).real


def device_pairs(result):
    sites = result.report.physical_qubits
    gates = (gate.qubits for gate in result.circuit.get_commands() if len(gate.qubits) == 2)
    return [tuple(sorted(sites[qubit.index[0]] for qubit in pair)) for pair in gates]


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(effort, "ARRIVAL_WORK", 1e8)
    monkeypatch.setattr(effort, "OVERTIME", dict.fromkeys(effort.OVERTIME, 0.05))


@pytest.fixture(params=["walks", "windows"])
def either_way(request, monkeypatch):
    if request.param == "windows":
        monkeypatch.setattr(driver, "DENSE_QUBITS", 0)


@pytest.mark.parametrize("is_complex", [False, True], ids=["real", "complex"])
def test_fixed_angles_keep_the_state_and_have_the_right_gradient(is_complex):
    rng, width = np.random.default_rng(0), 3 if is_complex else 1
    pairs = np.array([[0, 1], [1, 0], [1, 2], [0, 1], [1, 0], [0, 1], [2, 1]])
    free = Ansatz(rng.normal(size=(3, width)), pairs, rng.normal(size=(7, 2 * width)))
    fixed = rebased(free, 1e-12, rng)
    states = [to_pytket(ansatz).get_statevector() for ansatz in (free, fixed)]
    assert abs(np.vdot(*states)) == pytest.approx(1, abs=1e-8)

    target = rng.normal(size=8) + (1j * rng.normal(size=8) if is_complex else 0)
    target /= np.linalg.norm(target)

    def loss(x):
        state = to_pytket(fixed.with_parameters(x)).get_statevector()
        return -2 * np.log(abs(np.vdot(target, state)))

    x, step = fixed.parameters, 1e-5 * rng.normal(size=len(fixed.parameters))
    comb = decompose(target, ((0, 1, 2),), 1e-20)
    value, gradient = Contraction(comb, fixed).loss_and_gradient(x)
    assert value == pytest.approx(loss(x))
    assert 2 * gradient @ step == pytest.approx(loss(x + step) - loss(x - step), rel=1e-4)


def test_room_within_a_depth_is_what_insertion_shows():
    rng = np.random.default_rng(0)
    pairs = np.array([rng.permutation(5)[:2] for _ in range(8)])
    ansatz = Ansatz(np.zeros((5, 1)), pairs, np.ones((8, 2)))
    slots = np.array([(at, a, b) for at in range(9) for a in range(5) for b in range(a)])
    spare = room(DepthLimit.whole(ansatz.depth, 5), pairs, slots)
    grown = (ansatz.inserted(slot[:1], slot[None, 1:], np.ones((1, 2))) for slot in slots)
    assert [to_pytket(each).depth_2q() == ansatz.depth for each in grown] == list(spare > 0)


@pytest.mark.parametrize("phase", [0, 9j], ids=["real", "complex"])
def test_a_line_takes_fewer_gates_than_routing(either_way, phase):
    values = (BELL * np.exp(phase * X**2))[:: 2 if phase else 1]
    saved = 0
    for seed in range(3):  # either count varies by a fifth
        result, routed = (
            prepare(values, device=LINE, method=method, seed=seed) for method in ("search", "exact")
        )
        assert true_error(result, values) <= 1e-3
        assert {b - a for a, b in device_pairs(result)} == {1}
        saved += routed.report.two_qubit_gates - result.report.two_qubit_gates
    assert saved > 0


def test_a_bad_edge_of_a_ring_gets_no_gate():
    ring = [[k, (k + 1) % 7] for k in range(7)]
    errors = [[a, b, 0.2 if a == 2 else 0.004] for a, b in ring]
    result = prepare(BELL, device={"connectivity": ring, "gate": "ecr", "edge_errors": errors})
    assert result.report.met
    assert (2, 3) not in device_pairs(result)


def test_a_long_chain_is_laid_along_heavy_hex():
    device = device_of({"connectivity": "heavy-hex"}, 30)
    chain = Comb.from_mps({qubit: np.ones((1, 2, 1)) for qubit in range(30)})
    tree = interaction_tree(chain, [0] * 30)
    sites = placements(device, tree, tree.edges, 1, np.random.default_rng(0))[0].sites
    assert {tuple(sorted(pair)) for pair in sites[tree.edges].tolist()} <= device.edges


@pytest.mark.parametrize("seed", range(4))
def test_on_a_line_no_two_neighbouring_variables_lie_back_to_back(seed):
    """Gaps of 1, 11 and 1 add up to as much as 1, 6 and 6, but no window spans the long one."""
    comb = tnprep.build_network(gaussian_chain(4), shape="comb", tolerance=1e-4).comb
    tree = interaction_tree(comb, np.arange(24) // 6)
    gates = np.array([*tree.edges, (0, 6), (12, 18)])
    sites = placements(device_of(LINE, 24), tree, gates, 1, np.random.default_rng(seed))[0].sites
    assert np.abs(np.diff(sites[::6])).max() <= 7


@pytest.mark.parametrize("device", [None, LINE], ids=["H2", "line"])
def test_a_depth_that_is_too_small_gives_the_best_circuit_within_it(either_way, device):
    results = [prepare(BELL, device=device, infidelity=1e-6, max_two_qubit_depth=d) for d in (0, 3)]
    assert [result.circuit.depth_2q() for result in results] == [0, 3]
    assert not any(result.report.met for result in results)
    assert true_error(results[1], BELL) < true_error(results[0], BELL) / 4


def test_the_least_depth_is_below_that_of_the_fewest_gates():
    fewest, shallow = (prepare(BELL, minimise=what) for what in ("gates", "depth"))
    assert true_error(shallow, BELL) <= 1e-3
    assert shallow.circuit.depth_2q() < fewest.circuit.depth_2q()


@pytest.mark.parametrize("rate", [1e-3, 4e-3])
def test_memory_error_buys_a_shallower_circuit(either_way, rate, request):
    if rate == 1e-3 and not driver.DENSE_QUBITS:
        reason = "windows stall in full layers, for some processors' rounding"
        request.applymarker(pytest.mark.xfail(reason=reason, raises=AssertionError, strict=False))
    gates_only = {"two_qubit_error": 1e-4}
    blind, aware = (prepare(BELL[::4], noise=gates_only | m) for m in ({}, {"memory_error": rate}))
    assert aware.circuit.depth_2q() < blind.circuit.depth_2q()
    # Each waiting qubit loses at least the memory error in each layer.
    assert aware.report.noisy_infidelity < 1 - (1 - rate) ** (5 * blind.circuit.depth_2q())
