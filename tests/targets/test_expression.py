import math
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tnprep import Grid, InputError, as_target
from tnprep.targets.functions.operations import ARGUMENTS

GRID = Grid([3, 2], [[-1, 1], [0, 2]])
X, Y = np.meshgrid(np.arange(8) / 4 - 1, np.arange(4) / 2, indexing="ij")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2*y^2", -(X**2) + 2 * Y**2),
        ("2^-1 * 2^3^2", np.full_like(X, 256)),
        (" x0 -\n x1", X - Y),
        ("exp(1j*pi*x) * e", np.exp(1j * np.pi * X + 1)),
        ("x + 0j", X),
        ("where(x == 0, 1, sin(pi*x)/(pi*x))", np.sinc(X)),
        ("sinc(x)", np.sinc(X)),
        ("(x > 0) + (y > 0)", 1.0 * (X > 0) + (Y > 0)),
        ("-(x > 0)", -1.0 * (X > 0)),
        ("-0.5 < x <= 0.5", 1.0 * ((X > -0.5) & (X <= 0.5))),
        ("(x > 0) & ~(y > 1) | (x == -1)", 1.0 * ((X > 0) & (Y <= 1) | (X == -1))),
        ("x > 0 and not y > 1", 1.0 * ((X > 0) & (Y <= 1))),
        ("erf(x)", np.vectorize(math.erf)(X)),
        ("eval_chebyt(3, x)", 4 * X**3 - 3 * X),
        ("max(x, y) % 1", np.maximum(X, Y) % 1),
        pytest.param("+".join(["x"] * 1000), 1000 * X, id="long sum"),
    ],
)
def test_values_are_those_of_numpy(text, expected):
    table = as_target(text, GRID).tabulate()
    np.testing.assert_allclose(table, expected, atol=1e-15)
    assert table.dtype == expected.dtype


@pytest.mark.parametrize("name", ARGUMENTS)
def test_every_listed_function_can_be_called(name):
    arguments = ["2", "3", "x"][-ARGUMENTS[name] :]
    target = as_target(f"{name}({', '.join(arguments)})", Grid(1, [0.5, 2.5]))
    assert np.isfinite(target.values(np.array([[0], [1]]))).any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("2x", "not arithmetic"),
        ("x.real.imag", "not arithmetic"),
        ("x[0]", "not arithmetic"),
        ("'a'", "not arithmetic"),
        ("lambda: 1", "not arithmetic"),
        ("x # + 1", "not arithmetic"),
        ("exp(x, out=x)", "not arithmetic"),
        ("open('f')", "unknown function 'open'"),
        ("np.exp(x)", "exp with no prefix"),
        ("sqr(x)", "Did you mean sqrt?"),
        ("Pi * x", "Did you mean pi?"),
        ("exp(i*x)", "Did you mean 1j?"),
        ("x * z", "only 2 variable"),
        ("x2", "only 2 variable"),
        ("x(1 - x)", "x*(...)"),
        ("exp(x, y)", "Give it 1"),
        ("x > 0 & y > 0", "in brackets"),
        ("1j*x > 0", "real numbers"),
        ("eval_legendre(1e15, x)", "degree"),
        ("9**9**9", "not finite"),
        ("sin(x)/x", "not finite at x = 0, y = 0"),
        ("0*x", "zero at every grid point"),
        pytest.param("1" * 400, "above 1e308", id="long number"),
        pytest.param("x+" * 20_000 + "x", "longer than", id="too long"),
        pytest.param("-" * 19_000 + "x", "too deeply", id="deep signs"),
        pytest.param("^".join(["sin(x)"] * 200), "too deeply", id="deep powers"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        as_target(text, GRID).tabulate()


WORDS = ["x", "y", "2", "1j", "0", "exp(", "where(", "floor(", "not ", *"()+-*/^%<&~,. "]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(WORDS), max_size=7).map("".join))
def test_any_text_gives_finite_values_or_an_input_error(text):
    with suppress(InputError):
        assert np.isfinite(as_target(text, GRID).tabulate()).all()
