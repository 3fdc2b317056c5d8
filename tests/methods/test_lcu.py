"""What the two LCU methods do beyond the suite over all analytic methods."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval
from pytket.circuit import Circuit

import tnprep
from pipelines.papers.postselected import run
from tnprep.devices.lowering import lower
from tnprep.methods.analytic.coordinate import Coordinate, index_qubits
from tnprep.methods.protocol import Goal
from tnprep.targets.functions.expansion import expansion_target
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target


def accepted(outcome):
    """The data qubits come first, and pytket's simulator gives their unnormalised state."""
    size = 2 ** sum(map(len, outcome.proposal.data_qubits))
    return lower(outcome.proposal.circuit).get_statevector().reshape(size, -1)[:, 0]


def sparse_run(circuit, bits):
    """The state that a wide circuit makes from a basis state, as {bits: amplitude}."""
    state = {tuple(bits): np.exp(1j * np.pi * circuit.phase)}
    for command in circuit.get_commands():
        qubits, matrix = [q.index[0] for q in command.qubits], command.op.get_unitary()
        following = {}
        for old, amplitude in state.items():
            column = matrix[:, int("".join(str(old[q]) for q in qubits), 2)]
            for row in np.flatnonzero(column):
                new = list(old)
                for place, qubit in enumerate(reversed(qubits)):
                    new[qubit] = int(row) >> place & 1
                following[tuple(new)] = following.get(tuple(new), 0) + column[row] * amplitude
        state = {key: value for key, value in following.items() if abs(value) > 1e-15}
    return state


@pytest.mark.parametrize("qubits", [1, 2, 3, 5, 8, 11])
@pytest.mark.parametrize("control", [None, 0, 1])
def test_the_oracle_encodes_the_coordinate(qubits, control):
    size = index_qubits(qubits)
    coordinate = Coordinate(tuple(range(qubits)), tuple(range(qubits, qubits + size)))
    circuit = Circuit(qubits + size + 1)
    coordinate.add_frame(circuit)
    coordinate.add_oracle(circuit, None if control is None else qubits + size)
    coordinate.add_frame(circuit)
    for index in np.random.default_rng(qubits).integers(2**qubits, size=3):
        bits = (*map(int, format(index, f"0{qubits}b")), *[0] * size, control or 0)
        expected = 1 if control == 0 else 2 * index / (2**qubits - 1) - 1
        assert sparse_run(circuit, bits)[bits] == pytest.approx(expected)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(
    st.lists(st.sampled_from([0, 0, 1, -0.5, 2j, 0.3 - 1j]), min_size=1, max_size=6).filter(any),
    st.sampled_from(["fourier", "chebyshev"]),
    st.integers(1, 3),
)
def test_given_coefficients_give_the_series_over_their_sum(coefficients, basis, qubits):
    grid = Grid(qubits, endpoint=True)
    u, orders = grid.axis(0), np.arange(len(coefficients)) - len(coefficients) // 2
    if basis == "fourier":
        values = np.exp(1j * np.pi * np.outer(u, orders)) @ coefficients
    else:
        values = chebval(2 * u - 1, coefficients)
    if np.abs(values).max() < 1e-3:
        return
    target = expansion_target(grid, coefficients=coefficients, basis=basis)
    state = accepted(run(f"lcu-{basis}", target, degree=9))
    assert abs(np.vdot(values, state)) == pytest.approx(
        np.linalg.norm(values) * np.linalg.norm(state)
    )
    # Frequencies that the grid cannot tell apart are merged, which can only raise success.
    published = np.mean(np.abs(values) ** 2) / np.abs(coefficients).sum() ** 2
    if basis == "chebyshev" or qubits == 3:
        assert np.linalg.norm(state) ** 2 == pytest.approx(published)
    assert np.linalg.norm(state) ** 2 >= published - 1e-12


@pytest.mark.parametrize("endpoint", [False, True])
def test_mixed_bases_are_exact_for_a_wave_times_a_polynomial(endpoint):
    target = as_target("cos(pi*x) * y + y^2", Grid([3, 2], [(0, 2), (-3, 1)], endpoint))
    options = {"basis": ["fourier", "chebyshev"], "extension": "periodic", "degree": [1, 2]}
    outcome = run("lcu-chebyshev", target, **options)
    assert outcome.infidelity < 1e-13 and outcome.deviation < 1e-10


def test_a_reflection_with_a_spare_qubit():
    outcome = run("lcu-chebyshev", as_target("1 + x - 3*x^2", Grid(9)), degree=2)
    assert outcome.qubits == 9 + 2 + 4 + 1
    assert outcome.infidelity < 1e-13 and outcome.deviation < 1e-10


@pytest.mark.parametrize("method", ["lcu-fourier", "lcu-chebyshev"])
def test_factors_get_separate_circuits_even_if_not_side_by_side(method):
    options = {"degree": 1} | ({"extension": "mirror"} if method == "lcu-fourier" else {})
    whole, pair, single = (
        run(method, as_target(expression, Grid([2] * count)), **options)
        for expression, count in (("(1 + x*z) * (2 - y)", 3), ("1 + x*y", 2), ("2 - x", 1))
    )
    assert whole.two_qubit_gates == pair.two_qubit_gates + single.two_qubit_gates
    assert whole.success_probability == pytest.approx(
        pair.success_probability * single.success_probability
    )
    assert whole.deviation < 1e-10


def test_a_product_of_many_variables_costs_the_sum_of_its_factors():
    def bell(count):
        squares = " + ".join(f"(x{k} - 0.5)^2" for k in range(count))
        target = as_target(f"exp(-({squares}) / 0.2)", Grid([3] * count))
        return run("lcu-fourier", target, degree=1, extension="periodic", fit="least-squares")

    assert bell(9).two_qubit_gates == 9 * bell(1).two_qubit_gates


def test_each_variable_gets_the_degree_that_it_needs():
    target = as_target("x^4 * (1 + y) + y", Grid([4, 3]))
    outcome = run("lcu-chebyshev", target, Goal(infidelity=1e-10))
    assert outcome.proposal.options["degree"] == [4, 1]


def test_a_long_axis_keeps_its_angles():
    target = as_target("2 + cos(2*pi*x)", Grid(60))
    outcome = run("lcu-fourier", target, degree=1, extension="periodic")
    assert outcome.infidelity < 1e-12
    assert outcome.success_probability == pytest.approx(4.5 / 9)


def test_a_formula_that_fails_between_the_points_is_fitted_on_the_grid():
    target = as_target("sin(x) / x", Grid(3, (-1, 1), endpoint=True))
    outcome = run("lcu-fourier", target, degree=1, extension="mirror")
    assert outcome.proposal.options["fit"] == "interpolation"
    outcome = run("lcu-chebyshev", as_target("sqrt(abs(x) - 0.1)", target.grid), degree=4)
    assert outcome.proposal.options["fit"] == "least-squares"


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("lcu-chebyshev", {"extension": "mirror"}, "only Chebyshev"),
        ("lcu-fourier", {"degree": [1, 2, 3]}, "lists 3"),
        ("lcu-fourier", {"degree": -1}, "whole number"),
        ("lcu-fourier", {"basis": "walsh"}, "chebyshev"),
        ("lcu-fourier", {"fit": "interpolation"}, "least-squares"),
    ],
)
def test_bad_options_are_refused(method, options, message):
    with pytest.raises(tnprep.InputError, match=message):
        tnprep.prepare([[1, 2], [3, 1]], method=method, **options)


def test_a_register_that_cannot_be_written_out_is_refused():
    terms = " + ".join(f"x{k}" for k in range(8))
    with pytest.raises(tnprep.InputError, match='the method "search"'):
        tnprep.prepare(f"sin(2*({terms}))", Grid([1] * 8), method="lcu-chebyshev", degree=5)
