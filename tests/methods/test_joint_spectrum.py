"""The joint spectrum and its circuit, against pytket's statevector."""

import numpy as np
import pytest

import tnprep
from tnprep import Grid, as_target
from tnprep.engine.circuits.translation import to_pytket
from tnprep.methods.conditional.joint import Joint
from tnprep.methods.protocol import Goal, Problem
from tnprep.networks.build import build_network


def student(qubits, twist=0.0):
    precision = np.linalg.inv(0.7 + 0.3 * np.eye(len(qubits)))

    def amplitude(x):
        phase = np.exp(1j * twist * x[:, 0] * x[:, 1]) if twist else 1
        return phase * (1 + np.sum(x @ precision * x, axis=1) / 5) ** -((5 + len(qubits)) / 4)

    return as_target(amplitude, Grid(qubits, (-5, 5)))


@pytest.mark.parametrize(
    ("qubits", "twist", "goal"),
    [
        ([3, 4, 3], 0.0, Goal(infidelity=0.02)),
        ([4, 2, 4], 0.1, Goal(infidelity=0.03)),
        ([3, 7], 0.0, Goal(infidelity=0.01)),
        ([3, 3, 3], 0.0, Goal(max_two_qubit_gates=40)),
    ],
)
def test_the_circuit_has_the_error_that_is_stated(qubits, twist, goal):
    target = student(qubits, twist)
    problem = Problem(target, build_network(target, shape="comb", tolerance=1e-10))
    joint = Joint.of(problem, goal.objective, np.random.default_rng(0))
    fit, _ = joint.circuit(goal, lambda update: None)
    values = target.tabulate().ravel()
    overlap = np.vdot(values, to_pytket(fit.ansatz).get_statevector()) / np.linalg.norm(values)
    assert goal.objective.accepts(fit) and fit.error < 0.05
    assert fit.error - 1.5 * joint.spent <= 1 - abs(overlap) ** 2 <= fit.error


def test_conditional_meets_a_goal_for_a_width_that_all_variables_share():
    result = tnprep.prepare(student([4] * 5), method="conditional", infidelity=0.01, effort="quick")
    assert result.report.met and result.report.two_qubit_gates < 260
