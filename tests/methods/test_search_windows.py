import numpy as np
import pytest

from tnprep.engine.circuits.ansatz import Ansatz, random_gates
from tnprep.engine.circuits.translation import to_pytket
from tnprep.engine.optimise.homotopy import deformed
from tnprep.engine.optimise.overlap import CombProblem
from tnprep.methods.search.active_qubits import active_qubits
from tnprep.methods.search.layout import interaction_tree
from tnprep.methods.search.windows.cutting import cut_windows, window_problem
from tnprep.networks.svd import decompose
from tnprep.objective import FewestGates

QUBITS = 9
TEETH = tuple(tuple(range(start, start + 3)) for start in (0, 3, 6))


def state(ansatz):
    return to_pytket(ansatz).get_statevector()


def setting(seed, is_complex):
    rng = np.random.default_rng(seed)
    x, y, z = np.meshgrid(*[np.arange(8) / 8 - 0.4] * 3, indexing="ij")
    values = np.exp(-4 * (x**2 + y**2 + z**2 + x * y + y * z) + (3j * x * z if is_complex else 0))
    values = values.ravel() / np.linalg.norm(values)
    return rng, values, decompose(values.reshape((2,) * QUBITS), TEETH, 1e-26)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_window_stands_for_the_whole_circuit(seed, is_complex):
    rng, values, comb = setting(seed, is_complex)
    tree = interaction_tree(comb, np.repeat(range(3), 3))
    stairs = tree.staircase(active_qubits(comb, 0, np.zeros(0, int)).product, 2, rng)
    ansatz = Ansatz(stairs.rotations, stairs.pairs, random_gates(stairs, stairs.gate_count, 1, rng))
    cut = cut_windows(ansatz, tree, rng)
    assert abs(np.vdot(state(cut.joined(cut.circuits)), state(ansatz))) == pytest.approx(1)

    environment = CombProblem(comb).overlap(cut.outside, cut.holes).environments()[0]
    problem = window_problem(environment, 0)
    before, after = (problem.fit(cut.circuits[0], iterations=n, tolerance=0)[0] for n in (0, 5))
    joined = cut.joined([after.ansatz, *cut.circuits[1:]])
    gain = abs(np.vdot(values, state(joined)) / np.vdot(values, state(ansatz))) ** 2
    assert 1 < gain == pytest.approx((1 - after.error) / (1 - before.error))


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_core_knows_what_setting_qubits_aside_costs(is_complex):
    _, values, comb = setting(0, is_complex)
    active = active_qubits(comb, 0.06, np.array([2]))
    assert 2 in active.qubits and len(active.qubits) < QUBITS and 0 < active.loss <= 0.06
    product = active.restrict(active.product)
    error = 1 - abs(np.vdot(active.comb.to_dense(), state(product))) ** 2
    whole = 1 - abs(np.vdot(values, state(active.product))) ** 2
    assert FewestGates(whole).after(active.loss).tolerance == pytest.approx(error)


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_homotopy_joins_the_product_state_to_the_target(is_complex):
    _, values, comb = setting(0, is_complex)
    product = active_qubits(comb, 0, np.zeros(0, int)).product
    for strength, end in (0, state(product)), (1, values):
        assert abs(np.vdot(deformed(comb, product, strength).to_dense(), end)) == pytest.approx(1)
