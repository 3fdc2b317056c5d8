"""The method `conditional` and the routes of `auto`, against dense NumPy and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnprep
from tnprep import Grid, as_target
from tnprep.clock import Clock
from tnprep.methods.conditional.factorise import factorise
from tnprep.methods.protocol import Problem


def gaussian(covariance, qubits):
    precision = np.linalg.inv(covariance)
    grid = Grid([qubits] * len(covariance), (-4, 4))
    return as_target(lambda x: np.exp(-np.sum(x @ precision * x, axis=1) / 4), grid)


def chain(order, correlation):
    return correlation ** np.abs(np.subtract.outer(order, order))


def prepare(target, grid=None, method="conditional", **goal):
    return tnprep.prepare(target, grid, method=method, effort="quick", **goal)


def true_error(result, target):
    values = target.tabulate().ravel()
    overlap = np.vdot(values, result.circuit.get_statevector())
    return 1 - abs(overlap) ** 2 / np.vdot(values, values).real


@settings(max_examples=3)
@given(order=st.permutations(range(8)), correlation=st.sampled_from([-0.7, 0.6, 0.8]))
def test_a_shuffled_chain_is_found_with_its_conditionals(order, correlation):
    problem, rng = Problem(gaussian(chain(order, correlation), 4), None), np.random.default_rng(0)
    factors = factorise(problem, 1e-4, rng, Clock())
    found = np.array(order)[factors.source.structure.order]
    assert set(np.abs(np.diff(found))) == {1} and factors.source.structure.edges == 7
    rows = np.abs(factors.links(256, 1e-4, rng)[3].problem.target) ** 2
    axis, middle = problem.target.grid.axis(0), rows[len(rows) // 2] / rows[len(rows) // 2].sum()
    variance = middle @ axis**2 - (middle @ axis) ** 2
    assert variance == pytest.approx(1 - correlation**2, rel=0.02)


def test_signs_and_phases_are_kept():
    formula = "(x - 0.3) * exp(-x^2/4 - (y - 0.8*x)^2 - (z - 0.7*y)^2 + 0.5j*x*z)"
    target = as_target(formula, Grid([3, 3, 3], (-3, 3)))
    result = prepare(target, infidelity=0.02)
    assert result.report.met and true_error(result, target) <= 0.02


def test_a_budget_is_kept_and_more_gates_buy_less_error():
    target = gaussian(chain(range(3), 0.8), 3)
    results = [prepare(target, max_two_qubit_gates=budget) for budget in (8, 20)]
    assert results[0].report.two_qubit_gates <= 8 < results[1].report.two_qubit_gates <= 20
    assert true_error(results[1], target) < true_error(results[0], target) / 3


def test_a_narrow_conditional_asks_for_more_qubits():
    with pytest.warns(UserWarning, match="Give it more qubits"):
        prepare("exp(-x^2/4 - 40*(y - 0.9*x)^2)", Grid([3, 3], (-4, 4)), infidelity=0.1)


def test_auto_loads_a_strongly_correlated_chain_far_below_exact():
    target = gaussian(chain(range(6), 0.8), 4)
    best, exact = (
        prepare(target, method=name, infidelity=1e-2).report for name in ("auto", "exact")
    )
    assert best.met and best.method == "conditional"
    assert best.two_qubit_gates < exact.two_qubit_gates / 4


@pytest.mark.parametrize(
    "target",
    [gaussian(chain(range(3), 0.1), 4), np.random.default_rng(0).normal(size=(16, 16))],
    ids=["weakly correlated", "rough"],
)
def test_auto_spends_no_search_on_conditionals_that_cannot_win(target, monkeypatch):
    monkeypatch.delattr("tnprep.methods.conditional.method.Rounds")
    assert prepare(target, method="auto", infidelity=0.01).report.met
