"""What `qsvt` does beyond the suite over all analytic methods."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval

import tnprep
from pipelines.papers.postselected import run
from tnprep.devices.lowering import lower
from tnprep.devices.model import H2
from tnprep.methods.protocol import Goal
from tnprep.methods.qsvt.breaks import find_breaks
from tnprep.methods.qsvt.candidates import accepted_state
from tnprep.methods.qsvt.circuit import count_gates, polynomial_circuit
from tnprep.methods.qsvt.parts import PEAK, PiecewiseSeries, peak_of, phase_factors
from tnprep.methods.qsvt.profiles import make_profile
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target


def accepted(circuit, qubits):
    return lower(circuit).get_statevector().reshape(2**qubits, -1)[:, 0]


@pytest.mark.parametrize("degree", [0, 1, 2, 3, 6, 1001])
@pytest.mark.parametrize("height", [PEAK, 1e-3, 0])
def test_the_phase_factors_give_the_polynomial(degree, height):
    coefficients = np.random.default_rng(degree).normal(size=degree + 1)
    coefficients[1 - degree % 2 :: 2] = 0
    coefficients *= height / peak_of(coefficients)
    outer, *inner = phase_factors(coefficients)
    x = np.linspace(-1, 1, 9)
    upper, lower_entry = np.ones(9, complex), np.zeros(9, complex)
    for angle in [0, *inner][:degree]:
        upper, lower_entry = upper * np.exp(1j * angle), lower_entry * np.exp(-1j * angle)
        sine = np.sqrt(1 - x**2)
        upper, lower_entry = x * upper + sine * lower_entry, sine * upper - x * lower_entry
    found = (np.exp(1j * outer) * upper).real
    np.testing.assert_allclose(found, chebval(x, coefficients), atol=1e-9)


@pytest.mark.parametrize("degree", range(1, 9))
def test_parity_and_sign(degree):
    grid = Grid(4, (-1, 1), endpoint=True)
    target = as_target(f"0.9 * cos({degree} * arccos(x))", grid)
    outcome = run("qsvt", target, degree=degree)
    expected = PEAK * chebval(grid.axis(0), np.eye(degree + 1)[degree]) / 4
    np.testing.assert_allclose(accepted(outcome.proposal.circuit, 4), expected, atol=1e-9)


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.integers(0, 4), st.sets(st.integers(1, 7), max_size=4), st.booleans(), st.integers(0, 99))
def test_any_pieces_give_their_polynomials(degree, breaks, is_complex, seed):
    rng, breaks = np.random.default_rng(seed), tuple(sorted(breaks))
    real, imaginary = rng.normal(size=(2, len(breaks) + 1, degree + 1))
    function = PiecewiseSeries(real + 1j * is_complex * imaginary, 3, breaks)
    expected = [
        chebval(x, function.coefficients[sum(index >= at for at in breaks)])
        for index, x in enumerate(np.linspace(-1, 1, 8))
    ]
    circuit = polynomial_circuit(function)
    found = accepted(circuit, 3) * function.normalisation * np.sqrt(8)
    np.testing.assert_allclose(found, expected, atol=1e-8)
    assert lower(circuit).n_2qb_gates() <= count_gates(function)


@pytest.mark.parametrize(
    ("expression", "qubits", "breaks"),
    [
        ("exp(-(x - 0.5)^2 / 0.002) + sin(30*x)", 10, []),
        ("abs(x - 0.5)", 6, [32]),
        ("where(x < 0.3, exp(x), sin(5*x))", 7, [39]),
        ("where(x < 0.3, exp(x), sin(5*x))", 40, [int(0.3 * 2**40) + 1]),
        ("where(x < 0.25, 1, where(x < 0.7, -3, x))", 16, [16384, 45876]),
    ],
)
def test_breaks_are_found(expression, qubits, breaks):
    assert sorted(find_breaks(as_target(expression, Grid(qubits)))) == breaks


def test_a_rectifier_takes_one_call_of_the_oracle():
    target = as_target("where(x > 0, x, 0)", Grid(6, (-1, 1), endpoint=True))
    outcome = run("qsvt", target, Goal(infidelity=1e-10))
    assert outcome.proposal.options["degree"] == 1
    assert outcome.infidelity < 1e-13 and outcome.deviation < 1e-9
    assert outcome.success_probability == pytest.approx(PEAK**2 * np.mean(target.tabulate() ** 2))


def test_given_breaks_begin_their_pieces_and_borrow_scratch():
    target = as_target("where(x >= 41, x - 50, 3j)", Grid(6, (0, 64)))
    outcome = run("qsvt", target, degree=1, breaks=[41])
    assert outcome.infidelity < 1e-13 and outcome.deviation < 1e-9
    assert outcome.qubits == 6 + 3 + 3 + 1  # data, index, sign and parts, label


def test_a_break_is_moved_to_save_ancillas_where_the_goal_allows():
    target = as_target("where(x < 0.3, 1, x)", Grid(40))
    outcome = run("qsvt", target, Goal(infidelity=1e-3))
    assert outcome.infidelity <= 1e-3 and outcome.qubits <= 56


@pytest.mark.parametrize(
    ("expression", "profile"),
    [
        ("(1 + 5*x) * exp(-30*x)", "exponential"),
        ("(1 + x) * exp(-(x - 0.4)^2 / 0.004)", "exp(-(x - 0.4)^2 / 0.004)"),
        ("where(abs(x - 0.44) < 0.065, 1, 0.01) * (1 + x)", "sector"),
    ],
)
def test_a_profile_raises_success(expression, profile):
    target, goal = as_target(expression, Grid(5)), Goal(infidelity=1e-4)
    plain, helped = (
        run("qsvt", target, goal, profile=name, loader="rotations") for name in ("uniform", profile)
    )
    assert helped.infidelity <= 1e-4 and helped.deviation < 1e-9
    assert helped.success_probability > 3 * plain.success_probability


def test_a_low_filling_ratio_is_remedied_unasked():
    outcome = run("qsvt", as_target("(1 + 5*x) * exp(-40*x)", Grid(6)), Goal(infidelity=1e-4))
    assert outcome.proposal.options["profile"] == "exponential"


@pytest.mark.parametrize("name", ["uniform", "exponential", "sector", "1j + x"])
def test_the_closed_form_prediction_equals_the_table(name):
    target = as_target("exp(-(x - 0.3)^2 / 0.01)", Grid(9))
    profile, indices = make_profile(name, target, "rotations", Goal(), H2), np.arange(512)
    function = PiecewiseSeries(np.random.default_rng(0).normal(size=(3, 4)), 9, (100, 101))
    expected = function.values(indices) * profile.values(indices) / function.normalisation
    found = accepted_state(function, profile).to_dense()
    np.testing.assert_allclose(found * np.sqrt(512), expected, atol=1e-11)


@pytest.mark.parametrize(
    ("qubits", "options", "message"),
    [
        ([2, 2], {}, 'one variable.*"lcu-chebyshev"'),
        (4, {"degree": 10_001}, 'past the limit.*"fsl"'),
        (14, {"degree": 2000, "breaks": [0.5]}, 'at most 1024.*"exact"'),
        (4, {"breaks": [2.0]}, "outside the domain"),
        (4, {"breaks": "half"}, "list of the coordinates"),
        (4, {"profile": "sectors"}, '"sector"'),
        (4, {"profile": "0*x"}, "zero on the whole grid"),
    ],
)
def test_refusals(qubits, options, message):
    with pytest.raises(tnprep.InputError, match=message):
        tnprep.prepare("1 + sin(3*x)", Grid(qubits), method="qsvt", **options)


def test_a_series_that_is_zero_at_the_degree_is_refused():
    series = tnprep.Series.from_coefficients([0, 0, 1], tnprep.Chebyshev(2), Grid(4))
    with pytest.raises(tnprep.InputError, match=r"zero on the grid\. Raise the degree"):
        tnprep.prepare(series, method="qsvt", degree=1, breaks=[])
