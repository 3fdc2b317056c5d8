"""The local search, its slots and its Levenberg–Marquardt fit."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from tnprep.engine.circuits.draws import bell, new_stream, uniform
from tnprep.engine.circuits.shapes import shape_key
from tnprep.engine.circuits.slots import KNOWN_PAIRS, draw_slots
from tnprep.engine.optimise.dense import DenseProblem, Fit
from tnprep.engine.optimise.local_search import LocalSearch
from tnprep.engine.optimise.marquardt import Schedule, marquardt
from tnprep.engine.optimise.moves import Moves
from tnprep.objective import FewestGates


def test_marquardt_solves_rosenbrock_down_to_its_floor():
    def residual(x):
        return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0], 0.5])

    def model_at(x):
        jacobian = np.array([[-20 * x[0], -1, 0], [10, 0, 0]])
        return jacobian @ jacobian.T, -jacobian @ residual(x)

    problem = SimpleNamespace(cost_at=lambda x: residual(x) @ residual(x), model_at=model_at)
    x, cost, iterations = marquardt(problem, np.array([-1.2, 1]), Schedule(100, floor=0.25))
    assert x == pytest.approx([1, 1], abs=1e-3) and cost == pytest.approx(0.25)
    assert iterations < 100


def test_slots_follow_a_gate_on_their_qubits_and_favour_known_pairs(rng):
    gates, pairs = np.array([[1, 0], [2, 3], [0, 1]]), np.array([[0, 1], [1, 2]])
    counts, stream = Counter(), new_stream(rng)
    for _ in range(3000):
        ((position, pair, _),) = draw_slots(gates, pairs, np.full(2, 0.5), 1, stream)
        counts[pair, position] += 1
    assert set(counts) == {(0, 0), (0, 1), (0, 3), (1, 0), (1, 1), (1, 2), (1, 3)}
    unknown = sum(counts[1, position] for position in range(4)) / 3000
    assert unknown == pytest.approx(0.5 / (1 + KNOWN_PAIRS / 2), abs=0.03)


def test_new_gates_go_on_the_allowed_pairs(twin, rng, is_complex):
    problem = DenseProblem.from_state(twin.random_state(rng, 16, is_complex))
    start, line = twin.random_ansatz(rng, 4, 0, is_complex), np.array([[0, 1], [1, 2], [2, 3]])
    search = LocalSearch(problem, start, FewestGates(1e-3), line, np.ones(3), rng)
    best = search.settle(1e9, lambda: False).best.ansatz
    assert twin.infidelity(best, problem.target) <= 1e-3
    assert (np.abs(best.pairs[:, 0] - best.pairs[:, 1]) == 1).all()

    with pytest.raises(ValueError, match="at least one pair"):
        LocalSearch(problem, start, FewestGates(1e-3), line[:0], np.ones(0), rng)


def test_a_shape_has_one_key_however_it_is_reached():
    pairs, longer = np.array([[0, 1], [1, 2]]), np.array([[2, 3], [0, 3], [0, 1], [1, 2]])
    grown = [shape_key(pairs, 4, *new) for new in [(0, 2, 3), (1, 2, 3), (2, 2, 3), (1, 3, 2)]]
    pruned = [shape_key(longer, 4, gate, 0, 0) for gate in (1, 0)]
    assert grown[0] == grown[1] == pruned[0]  # the first two gates commute
    assert len({*grown[1:], pruned[1]}) == 4


def test_repeated_moves_go_on_to_other_shapes(twin, rng):
    ansatz = twin.random_ansatz(rng, 4, 6, False)
    problem = DenseProblem.from_state(twin.simulate(ansatz).real.copy())
    moves = Moves(ansatz.pairs, np.full(6, 1 / 6), 10, 0.0, rng)
    shapes = [next(moves.trials(problem, Fit(ansatz, 0.1), -1)).pairs.tobytes() for _ in range(30)]
    assert len(set(shapes)) > 2


@pytest.mark.parametrize("count", [1, 3, -1, -2])
def test_a_compiled_step_gives_the_best_of_its_trials(twin, rng, is_complex, count):
    problem = DenseProblem.from_state(twin.random_state(rng, 64, is_complex))
    start = problem.fit(twin.random_ansatz(rng, 6, 7, is_complex), iterations=50, tolerance=0)[0]
    pairs = np.column_stack(np.triu_indices(6, 1))
    whole, in_parts = (
        Moves(pairs, np.full(15, 1 / 15), 30, 0.1, np.random.default_rng(1)) for _ in range(2)
    )
    stepped = whole.step(problem, start, count, problem.schedule(12, 0.0))
    trials = in_parts.trials(problem, start, count)
    errors = [problem.fit(trial, iterations=12, tolerance=0)[0].error for trial in trials]
    assert stepped.gate_count == 7 + count
    assert stepped.error == pytest.approx(twin.infidelity(stepped.ansatz, problem.target))
    assert min(errors) - 1e-12 <= stepped.error <= errors[0] + 1e-12


def test_the_kernels_random_numbers_have_the_right_moments(rng):
    stream = new_stream(rng)
    flat, peaked = (np.array([draw(stream) for _ in range(20000)]) for draw in (uniform, bell))
    assert np.histogram(flat, 10, (0, 1))[0] == pytest.approx(2000, rel=0.08)
    assert np.corrcoef(flat[1:], flat[:-1])[0, 1] == pytest.approx(0, abs=0.03)
    assert (peaked.mean(), peaked.var()) == pytest.approx((0, 1), abs=0.03)
