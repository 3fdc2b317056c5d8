import numpy as np
import pytest

from tnprep.errors import InputError
from tnprep.targets.families import coulomb
from tnprep.targets.families.coulomb import coulomb_target, eigenstate
from tnprep.targets.functions.expansion import expansion_target
from tnprep.targets.grid import Grid


@pytest.mark.parametrize("endpoint", [False, True])
def test_a_series_is_the_sum_that_its_coefficients_stand_for(endpoint):
    grid = Grid([3, 2], [(2, 5), (-1, 3)], endpoint)
    target = expansion_target(
        grid,
        coefficients=[[1, 0, 0], [0, 0, 0], [0, 2j, 0], [0, 0, 3]],
        basis=["fourier", "chebyshev"],
    )
    u, t = (grid.axis(0)[:, None] - 2) / 3, (grid.axis(1) - 1) / 2
    expected = np.exp(-2j * np.pi * u) + 2j * t + 3 * np.exp(1j * np.pi * u) * (2 * t**2 - 1)
    np.testing.assert_allclose(target.tabulate(), expected, atol=1e-13)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"coefficients": [[1, 2]]}, "one axis for each"),
        ({"coefficients": [0, 0]}, "no state"),
        ({"coefficients": []}, "no state"),
        ({"coefficients": [1, np.nan]}, r"\[1\] is not finite"),
        ({"coefficients": [1], "basis": "walsh"}, "fourier"),
    ],
)
def test_bad_series_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        expansion_target(Grid(3), **given)


def test_the_coulomb_energies_are_those_of_the_published_coefficients():
    energies = [eigenstate(state=state).energy for state in (0, 1)]
    assert energies == pytest.approx([-237.08, -204.09], abs=5e-3)


def test_the_physical_ground_state_peaks_at_the_nucleus():
    target = coulomb_target(Grid([2] * 3), waves=5, nuclei=[[0.25, 0.5, 0.75]], kinetic_sign=1)
    density = np.abs(target.tabulate())
    assert np.unravel_index(density.argmax(), density.shape) == (1, 2, 3)
    assert target.notices == ()


def test_the_iterative_solver_agrees_with_the_dense_one(monkeypatch):
    cell = {"waves": 4, "state": 1, "nuclei": [[0.1, 0.5, 0.3], [0.6, 0, 0.9]], "charges": [1, 2]}
    dense = eigenstate(**cell)
    monkeypatch.setattr(coulomb, "DENSE_WAVES", 0)
    iterative = eigenstate(**cell)
    assert iterative.energy == pytest.approx(dense.energy)
    np.testing.assert_allclose(iterative.coefficients, dense.coefficients, atol=1e-9)


def test_a_degenerate_level_has_a_notice():
    target = coulomb_target(Grid([2] * 3), waves=3, state=2, kinetic_sign=1)
    assert "shares its energy" in target.notices[0]


@pytest.mark.parametrize(
    "given",
    [{"waves": 1}, {"state": -1}, {"state": 0.5}, {"nuclei": [1, 2]}, {"charges": [1, 2]}],
)
def test_bad_cells_are_refused(given):
    with pytest.raises(InputError, match=next(iter(given))):
        coulomb_target(Grid([2] * 3), **given)
