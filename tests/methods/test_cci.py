"""What is particular to `cci`. test_iqsp.py runs the goals and targets on both methods."""

import numpy as np
import pytest

import tnprep
from tnprep.circuits.native import read_native
from tnprep.devices.lowering import lower
from tnprep.engine.circuits.translation import to_pytket
from tnprep.methods.cci.amplitudes import Amplitudes
from tnprep.methods.cci.method import Options, build
from tnprep.methods.cci.survey import WALKERS, Function, survey
from tnprep.methods.layered.layers import plan_layers
from tnprep.methods.protocol import Goal, Problem
from tnprep.results.check.diagram import operations
from tnprep.results.check.statevector import statevector


@pytest.mark.parametrize("blocks", ["su4", "so4"])
def test_amplitudes_and_their_jacobian(blocks):
    rng, layers = np.random.default_rng(0), plan_layers([(0, 1, 2), (3,)], blocks, "staircase")
    ansatz = layers.start(layers.uniform(), 2, rng, jitter=0.7)
    bits = np.arange(16)[:, None] >> np.arange(4)[::-1] & 1
    circuit, x = Amplitudes(ansatz), ansatz.parameters
    amplitudes, jacobian = circuit.with_jacobian(x, bits)
    assert abs(np.vdot(amplitudes, to_pytket(ansatz).get_statevector())) == pytest.approx(1)
    step = 1e-6 * rng.normal(size=len(x))
    change = (circuit.at(x + step, bits) - circuit.at(x - step, bits)) / 2
    assert jacobian @ step == pytest.approx(change, abs=1e-13)


def test_the_walkers_see_weight_that_leaks_where_the_function_is_zero():
    rng, x = np.random.default_rng(0), np.arange(2**16) / 2**16
    values = np.where(x < 0.5, np.sin(2 * np.pi * x), 0)
    state = 1e-3 * (values + 0.2 * (x > 0.75))
    true = 1 - (values @ state) ** 2 / (values @ values) / (state @ state)
    function = Function.explore(tnprep.as_target(values), rng)
    walkers = np.tile(function.peaks[:1], (WALKERS, 1))
    for _ in range(8):
        found = survey(function, function.values, lambda points: state[points[:, 0]], walkers, rng)
        walkers = found.walkers
    assert true <= found.error <= 2.5 * true  # the estimate includes its standard errors


def test_it_trains_on_few_points_and_without_a_network():
    evaluated = []

    def gaussian(points):
        evaluated.append(len(points))
        return np.exp(-((points[:, 0] - 0.5) ** 2) / 0.05)

    problem = Problem(tnprep.as_target(gaussian, tnprep.Grid(20)), network=None)
    goal = Goal(infidelity=5e-3, effort="quick")
    proposal = build(problem, goal, Options(layout="staircase", steps=4), lambda update: None)
    assert sum(evaluated) < 2**20 / 4
    values = gaussian(np.arange(2**20)[:, None] / 2**20)
    state = statevector(operations(read_native(lower(proposal.circuit).to_dict())), 20).ravel()
    assert 1 - abs(values @ state) ** 2 / (values @ values) <= 5e-3
