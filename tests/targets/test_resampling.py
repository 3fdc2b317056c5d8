import numpy as np
import pytest
from PIL import Image

from tnprep import Grid, InputError, as_target


@pytest.mark.parametrize("endpoint", [False, True])
@pytest.mark.parametrize("qubits", [[3, 3], [5, 7], [9, 2]])
def test_an_array_lands_where_the_function_would(endpoint, qubits):
    x, y = (np.linspace(0, 1, size, endpoint=endpoint) for size in (100, 37))
    grid = Grid(qubits, endpoint=endpoint)
    target = as_target(np.add.outer(x, 2j * y), grid)
    expected = np.add.outer(grid.axis(0).clip(0, x[-1]), 2j * grid.axis(1).clip(0, y[-1]))
    np.testing.assert_allclose(target.tabulate(), expected, atol=4e-3)
    assert "100 x 37 values were resampled" in target.notices[0]


def test_shrinking_keeps_a_narrow_peak():
    values = np.zeros(1000)
    values[333] = 125
    assert as_target(values, Grid(3)).tabulate().tolist() == [0, 0, 0, 1, 0, 0, 0, 0]


def test_growing_needs_no_table():
    target = as_target([0, 4, 0, 0], Grid(40))
    assert target.amplitudes([[2**37], [2**38]]).tolist() == [2, 4]
    assert target.hints.tolist() == [[2**38]]


def test_averaging_hides_no_bad_value():
    with pytest.raises(InputError, match=r"negative probability at index \[5\]"):
        as_target([9, 9, 9, 9, 9, -1, 9, 9], Grid(1), encoding="probability")


def test_a_flat_array_fills_a_grid_row_by_row():
    assert as_target([1, 2, 3, 4], Grid([1, 1])).tabulate().tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("qubits", "kernel"), [([2, 3], Image.Resampling.BOX), ([4, 6], Image.Resampling.BILINEAR)]
)
def test_an_image_is_resized_as_pillow_does_it(tmp_path, qubits, kernel):
    image = Image.fromarray(np.random.default_rng(0).random((12, 40), dtype=np.float32))
    image.save(tmp_path / "a.tiff")
    grid = Grid(qubits)
    for given in image, tmp_path / "a.tiff":
        expected = image.resize(grid.shape[::-1], kernel)
        np.testing.assert_allclose(as_target(given, grid).tabulate(), expected, atol=1e-6)


@pytest.mark.parametrize("grid", [None, Grid(6), Grid(5, (-1, 9)), Grid(3, (1, 2), endpoint=True)])
def test_a_list_is_interpolated_as_numpy_does_it(tmp_path, grid):
    x = np.array([0.5, 0.6, 1, 2, 2.2, 3, 4.5, 4.6, 5])
    np.savetxt(tmp_path / "a.txt", np.c_[x, np.sin(x)][::-1])
    target = as_target(tmp_path / "a.txt", grid)
    expected = np.interp(target.grid.axis(0), x, np.sin(x), left=0, right=0)
    np.testing.assert_allclose(target.tabulate(), expected, atol=1e-15)
    assert target.grid.domain == (grid.domain if grid and grid.has_domain else ((0.5, 5),))
    assert any("outside it the target is zero" in n for n in target.notices) == (0 in expected)


def test_rounded_coordinates_still_are_the_grids(tmp_path):
    values = np.random.default_rng(0).random(16)
    np.savetxt(tmp_path / "a.txt", np.c_[np.arange(16) / 16, values], fmt=["%.3f", "%.17g"])
    assert as_target(tmp_path / "a.txt", Grid(4, (0, 1))).tabulate().tolist() == values.tolist()
