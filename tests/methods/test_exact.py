"""The exact method on whole networks, against pytket's simulator and dense NumPy."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnprep
from tnprep import clock
from tnprep.engine.circuits.translation import to_pytket
from tnprep.methods.protocol import Goal
from tnprep.networks.svd import decompose
from tnprep.networks.tree.comb import Comb
from tnprep.noise.model import NoiseModel
from tnprep.synthesis import driver, overlap, planning
from tnprep.synthesis.blocks import growth
from tnprep.synthesis.bond_allocation import BondAllocation, Fitting
from tnprep.synthesis.driver import find_circuit

X = np.arange(1024) / 1024
GAUSSIAN = np.exp(-((X - 0.5) ** 2) / 0.02)
WHITE = np.random.default_rng(0).normal(size=1024)
GHZ = np.eye(256)[0] + np.eye(256)[-1]
W = np.eye(256)[2 ** np.arange(8)].sum(axis=0)


def comb_of(values, layout=None):
    qubits = values.size.bit_length() - 1
    state = (values / np.linalg.norm(values)).reshape((2,) * qubits)
    return decompose(state, layout or (tuple(range(qubits)),), 1e-26)


def infidelity(circuit, values):
    state, unit = circuit.get_statevector(), values.ravel() / np.linalg.norm(values)
    return np.linalg.norm(state - unit * np.vdot(unit, state)) ** 2


def synthesise(comb, infidelity, seed=0):
    goal = Goal(infidelity=infidelity, effort="quick", seed=seed)
    return to_pytket(find_circuit(comb, goal).best.ansatz)


def found(values, layout=None, **goal):
    """The outcome, after checking that the infidelity it claims is the true one."""
    outcome = find_circuit(comb_of(values, layout), Goal(**{"effort": "quick", **goal}))
    true = infidelity(to_pytket(outcome.best.ansatz), values)
    assert true == pytest.approx(outcome.best.infidelity, rel=1e-5, abs=1e-20)
    return outcome


def random_comb(rng, lengths, bond, is_complex):
    def tensor(*shape):
        values = rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)
        return values * 0.2 ** np.arange(shape[2])

    last = len(lengths) - 1
    spine = [tensor(bond if t else 1, bond, bond if t < last else 1) for t in range(last + 1)]
    teeth = [[tensor(bond, 2, bond if j < n - 1 else 1) for j in range(n)] for n in lengths]
    qubits = np.split(rng.permutation(sum(lengths)), np.cumsum(lengths)[:-1])
    return Comb(tuple(spine), tuple(map(tuple, teeth)), tuple(map(tuple, qubits)))


@settings(max_examples=30)
@given(
    st.lists(st.integers(1, 3), min_size=1, max_size=3),
    st.integers(1, 4),
    st.booleans(),
    st.sampled_from([0.5, 1e-2, 1e-6, 1e-12]),
    st.integers(0, 99),
)
def test_any_comb_meets_its_goal(lengths, bond, is_complex, goal, seed):
    comb = random_comb(np.random.default_rng(seed), lengths, bond, is_complex)
    circuit = synthesise(comb, goal)
    assert circuit.n_qubits == comb.qubit_count
    assert infidelity(circuit, comb.to_dense()) <= goal


@pytest.mark.parametrize(
    "expression",
    [
        "exp(-(x - 0.5)**2 / 0.02)",
        "where(x > 0, sqrt(exp(-log(x / 0.2)**2 / 0.5) / x), 0)",
        "sinc(6 * x)",
    ],
)
def test_smooth_targets_take_few_gates(expression):
    result = tnprep.prepare(expression, tnprep.Grid(12), method="exact", infidelity=1e-6)
    assert result.report.met and result.report.infidelity <= 1e-6
    assert result.report.two_qubit_gates <= 45


def test_white_noise_to_a_tight_goal():
    best = found(WHITE, infidelity=1e-12).best
    assert best.infidelity <= 1e-12
    assert best.ansatz.gate_count < 2**10 - 11  # multiplexed rotations


def test_terrain_to_a_tight_goal():
    heights = np.loadtxt(Path(__file__).parents[2] / "data" / "terrain.csv", delimiter=",")
    report = tnprep.prepare(heights, method="exact", infidelity=1e-12).report
    assert report.met and report.infidelity <= 1e-12
    assert report.two_qubit_gates < 2**12 - 13  # multiplexed rotations


@pytest.mark.parametrize("values", [np.exp(X), np.exp(7j * X), np.ones(8), np.eye(64)[37]])
@pytest.mark.parametrize("goal", [{"infidelity": 1e-12}, {"max_two_qubit_gates": 50}])
def test_product_states_take_no_gate(values, goal):
    best = found(values, **goal).best
    assert best.ansatz.gate_count == 0 and best.infidelity < 1e-20


@pytest.mark.parametrize("goal", [1e-12, 1e-19])
def test_nearly_a_product_state(goal):
    best = found(np.exp(X[:128]) + 1e-9 * WHITE[:128], infidelity=goal).best
    assert best.infidelity <= goal
    assert (best.ansatz.gate_count == 0) == (goal == 1e-12)


def test_ghz_takes_one_gate_a_bond_from_the_middle():
    circuit = synthesise(comb_of(GHZ), 1e-12)
    assert infidelity(circuit, GHZ) <= 1e-12
    assert circuit.n_2qb_gates() == 7 and circuit.depth_2q() <= 4


def test_a_real_comb_gives_a_real_circuit():
    assert not found(GAUSSIAN, infidelity=1e-6).best.ansatz.is_complex


@pytest.mark.parametrize(("values", "fidelity"), [(GHZ, 1 / 2), (W, (7 / 8) ** 7)])
def test_no_gates_gives_the_nearest_product_state(values, fidelity):
    best = found(values, max_two_qubit_gates=0).best
    assert best.ansatz.gate_count == 0
    assert best.infidelity == pytest.approx(1 - fidelity, abs=1e-5)


def test_larger_budgets_give_lower_errors():
    budgets = [0, 3, 10, 20, 40]
    circuits = [found(GAUSSIAN, max_two_qubit_gates=budget).best for budget in budgets]
    assert all(c.ansatz.gate_count <= budget for c, budget in zip(circuits, budgets, strict=True))
    assert (np.diff([circuit.infidelity for circuit in circuits]) < 0).all()
    # One sweep gives 2e-7 to 2e-5, by the luck of its seed.
    assert found(GAUSSIAN, max_two_qubit_gates=40, effort="thorough").best.infidelity < 5e-7


def test_a_small_budget_on_white_noise_is_used():
    best = found(WHITE, max_two_qubit_gates=20).best
    assert 15 <= best.ansatz.gate_count <= 20 and 0.5 < best.infidelity < 0.9


def test_noisier_gates_are_used_more_sparingly():
    def noisy_error(best, model):
        return (
            1 - (1 - best.infidelity) * (1 - 1.25 * model.two_qubit_error) ** best.ansatz.gate_count
        )

    models = [NoiseModel(name="flat", two_qubit_error=rate) for rate in (1e-2, 1e-4, 1e-6)]
    circuits = [found(GAUSSIAN, noise=model).best for model in models]
    for own, model in zip(circuits, models, strict=True):
        assert all(
            noisy_error(own, model) < noisy_error(c, model) for c in circuits if c is not own
        )
    assert found(GAUSSIAN, noise=models[2], max_two_qubit_gates=8).best.ansatz.gate_count <= 8


def test_a_thousand_qubits():
    bell = np.eye(2)[None], np.eye(2)[:, :, None]
    pairs = tuple((2 * k, 2 * k + 1) for k in range(510))
    comb = Comb((np.ones((1, 1, 1)),) * 510, (bell,) * 510, pairs)
    best = find_circuit(comb, Goal(infidelity=1e-12)).best
    assert best.infidelity <= 1e-12
    assert sorted(map(tuple, np.sort(best.ansatz.pairs).tolist())) == list(pairs)


def test_sixty_qubits_of_one_variable():
    report = tnprep.prepare("2 + sin(5*x)", tnprep.Grid(60), method="exact", infidelity=1e-9).report
    assert report.met and report.two_qubit_gates < 60


def test_a_seed_repeats_its_circuit():
    assert synthesise(comb_of(GAUSSIAN), 1e-4, seed=5) == synthesise(
        comb_of(GAUSSIAN), 1e-4, seed=5
    )


def test_the_time_cap_still_meets_the_goal():
    outcome = found(GAUSSIAN, infidelity=1e-6, seconds=0.0)
    assert outcome.stop_reason == "time_cap" and outcome.best.infidelity <= 1e-6


def test_a_long_decomposition_is_abandoned_at_the_time_cap(monkeypatch):
    monkeypatch.setattr(driver, "GRACE_STEPS", 10)
    outcome = found(WHITE, infidelity=1e-6, seconds=0.0)
    assert outcome.stop_reason == "time_cap" and 1e-6 < outcome.best.infidelity < 1


@pytest.mark.parametrize(
    ("owner", "name"), [(growth.BlockSearch, "grow"), (planning, "best_roundings")]
)
def test_ctrl_c_still_meets_the_goal(monkeypatch, owner, name):
    def press(*arguments):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(owner, name, press)
    outcome = found(GAUSSIAN, infidelity=1e-6)
    assert outcome.stop_reason == "interrupted" and outcome.best.infidelity <= 1e-6


def test_too_many_gates_are_refused(monkeypatch):
    monkeypatch.setattr(planning, "MAX_GATES", 500)
    with pytest.raises(tnprep.InputError, match=r"limit is 500.*max_two_qubit_gates"):
        synthesise(comb_of(WHITE), 1e-9)


def random_walk(seed, qubits=11):
    return np.random.default_rng(seed).normal(size=1 << qubits).cumsum()


def test_measured_cuts_match_a_dense_truncation():
    values = random_walk(0, qubits=8)
    tree = comb_of(values).normalised().tree
    widths = np.array([0, 1, 2, 1, 2, 2, 1, 1, 0])
    plan = overlap.measured(BondAllocation(tree, widths, Fitting(40)), widths)
    state = unit = values / np.linalg.norm(values)
    for node in range(7):  # the bond above the last node + 1 qubits
        left, singular, right = np.linalg.svd(state.reshape(-1, 2 << node), full_matrices=False)
        kept = 1 << int(plan.widths[node])
        state = ((left[:, :kept] * singular[:kept]) @ right[:kept]).ravel()
    assert plan.discarded[0] / overlap._MARGIN == pytest.approx(1 - unit @ state, rel=1e-9)
    assert plan.discarded[0] < BondAllocation(tree, plan.widths, Fitting(40)).discarded[0]


def test_rough_data_spends_the_error_that_overlapping_cuts_leave(monkeypatch):
    values = random_walk(0)
    tight = found(values, infidelity=3e-4).best
    monkeypatch.setattr(driver, "tightened", lambda *arguments: None)
    safe = find_circuit(comb_of(values), Goal(infidelity=3e-4, effort="quick")).best
    assert tight.infidelity <= 3e-4
    assert tight.ansatz.gate_count < 0.8 * safe.ansatz.gate_count


def test_a_larger_budget_lowers_the_error_on_rough_data():
    values = np.random.default_rng(0).normal(size=(64, 64)).cumsum(0).cumsum(1).ravel()
    goals = (Goal(max_two_qubit_gates=gates, effort="quick") for gates in (200, 500, 1000))
    bests = [find_circuit(comb_of(values), goal).best for goal in goals]
    assert all(more.infidelity < 0.6 * less.infidelity for less, more in pairwise(bests))
    assert bests[-1].ansatz.gate_count <= 1000


@pytest.mark.parametrize("goal", [{"infidelity": 1e-10}, {"max_two_qubit_gates": 540}])
def test_large_blocks_take_little_over_half_a_gate_for_each_value(goal):
    best = found(np.random.default_rng(0).normal(size=1024), **goal).best
    assert best.ansatz.gate_count <= 540 and best.infidelity < 1e-10


def test_a_time_cap_limits_the_gates_to_what_can_be_checked(monkeypatch):
    monkeypatch.setitem(clock.GATES_PER_SECOND, False, 0.25)  # 100 gates in 1000 s
    outcome = found(WHITE, infidelity=1e-6, seconds=1000.0)
    assert outcome.stop_reason == "time_cap" and 50 < outcome.best.ansatz.gate_count <= 100
