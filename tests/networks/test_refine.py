import numpy as np
import pytest
import scipy.signal

from tnprep.errors import InputError
from tnprep.networks.build import build_network
from tnprep.networks.refine import refine
from tnprep.networks.svd import decompose
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target


def comb_of(values, layout):
    return decompose(values.ravel() / np.linalg.norm(values), layout, 1e-26)


@pytest.mark.parametrize(
    "layout",
    [((0, 1, 2), (3, 4)), ((3, 4), (0, 1, 2)), ((0, 1, 2, 3, 4),), ((0, 3, 1, 4, 2),)],
    ids=["comb", "reordered", "mps", "interleaved"],
)
@pytest.mark.parametrize("imaginary", [0, 1j])
def test_matches_scipys_resampling(layout, imaginary):
    values = np.random.default_rng(0).normal(size=(8, 4, 2)) @ [1, imaginary]
    fine = refine(comb_of(values, layout), Grid([3, 2]), [5, 6], extension="periodic")
    expected = scipy.signal.resample(scipy.signal.resample(values, 32), 64, axis=1)
    np.testing.assert_allclose(
        fine.to_dense(), expected.ravel() / np.linalg.norm(values), atol=1e-9
    )
    assert fine.is_complex == bool(imaginary)


@pytest.mark.parametrize("coarse", [6, 20])
def test_reaches_sixty_qubits_with_the_extension_that_suits_each_variable(coarse):
    grid = Grid([coarse, 6], endpoint=True)
    target = as_target("exp(sin(2*pi*x) + cos(pi*y) * cos(2*pi*x))", grid)
    network = build_network(target, shape="comb", tolerance=1e-18)
    bits = np.random.default_rng(0).integers(0, 2, (200, 120))
    x, y = (half @ 0.5 ** np.arange(1, 61) for half in np.split(bits, 2, axis=1))
    expected = np.exp(np.sin(2 * np.pi * x) + np.cos(np.pi * y) * np.cos(2 * np.pi * x))
    found = network.norm * refine(network, grid, 60).amplitudes(bits)
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_ramp_keeps_its_values_and_does_not_ring():
    values = 1 + np.arange(32.0)
    fine = refine(comb_of(values, (range(5),)), Grid(5), 8).to_dense() * np.linalg.norm(values)
    np.testing.assert_allclose(fine[::8], values)
    assert np.abs(fine[:249] - (1 + np.arange(249) / 8)).max() < 0.1


@pytest.mark.parametrize(
    ("grid", "qubits", "extension", "message"),
    [
        (Grid(4), 8, "auto", "has 3 qubits"),
        (Grid(3), 2, "auto", "at least its present"),
        (Grid(3), [4, 4], "auto", "at least its present"),
        (Grid(3), 63, "auto", "from 1 to 62"),
        (Grid(3), 5, "odd", "no extension 'odd'"),
        (Grid(3, endpoint=True), 5, "periodic", "misses"),
    ],
)
def test_bad_requests_are_refused(grid, qubits, extension, message):
    with pytest.raises(InputError, match=message):
        refine(comb_of(np.arange(8.0), (range(3),)), grid, qubits, extension=extension)
