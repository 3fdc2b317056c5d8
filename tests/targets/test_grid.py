import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tnprep import Grid, InputError


@given(st.integers(1, 8), st.floats(-1e3, 1e3), st.floats(1e-2, 1e3), st.booleans())
def test_points_are_those_of_linspace(qubits, low, width, endpoint):
    grid = Grid(qubits, (low, low + width), endpoint)
    expected = np.linspace(low, low + width, 2**qubits, endpoint=endpoint)
    indices = np.arange(2**qubits)[:, None]
    np.testing.assert_allclose(grid.axis(0), expected, atol=1e-12)
    np.testing.assert_array_equal(grid.points(indices)[:, 0], grid.axis(0))
    np.testing.assert_array_equal(grid.nearest(expected[:, None]), indices)
    assert grid.axis(0)[-1] <= low + width


def test_equal_grids_are_equal_however_written():
    assert len({Grid([3, 2], [0, 1]), Grid(np.array([3, 2])), Grid((3, 2), [[0, 1], [0, 1]])}) == 1


def test_the_largest_axis_does_not_overflow():
    grid = Grid([62, 62], endpoint=True)
    assert grid.nearest(np.array([[1.0, 0.0]])).tolist() == [[2**62 - 1, 0]]
    assert grid.points(np.array([[2**62 - 1, 2**61]])).tolist() == [[1.0, 0.5]]


@pytest.mark.parametrize("qubits", [0, 63, -1, 2.5, True, "6", [], [[2]], None])
def test_bad_qubits_are_refused(qubits):
    with pytest.raises(InputError, match="qubits"):
        Grid(qubits)


@pytest.mark.parametrize(
    "domain", [[1, 0], [0, 0], [0, np.inf], [0, np.nan], [0, 1, 2], [[0, 1]], "01", ["a", 1], []]
)
def test_bad_domains_are_refused(domain):
    with pytest.raises(InputError, match="domain"):
        Grid([2, 2], domain)
