"""From a series, or by way of one, to a circuit that pytket simulates."""

import numpy as np
import pytest
import scipy.stats

import tnprep


def infidelity(result, expected):
    state = result.circuit.get_statevector()
    return 1 - abs(np.vdot(expected.ravel(), state)) ** 2 / np.linalg.norm(expected) ** 2


@pytest.mark.parametrize("source", ["fourier", "chebyshev", "walsh", "polynomial"])
def test_each_source_prepares_a_jump(source):
    expression, x = "where(x < 1/3, 1, 0.2) * exp(x)", np.arange(64) / 64
    result = tnprep.prepare(expression, tnprep.Grid(6), source=source, method="exact")
    assert infidelity(result, np.where(x < 1 / 3, 1, 0.2) * np.exp(x)) <= 1e-3


def test_coefficients_give_a_circuit():
    bases = [tnprep.Fourier(1), tnprep.Chebyshev(1)]
    series = tnprep.Series.from_coefficients(
        [[0.5, 0], [2, 1], [0.5, 0]], bases, tnprep.Grid([3, 3])
    )
    x, y = np.meshgrid(np.arange(8) / 8, np.arange(8) / 8, indexing="ij")
    result = tnprep.prepare(series, method="exact", infidelity=1e-6)
    assert infidelity(result, 1 + np.cos(2 * np.pi * x) + 2 * y) <= 1e-6


def test_a_characteristic_function_gives_a_circuit_with_its_probabilities():
    series = tnprep.characteristic_series(
        lambda w: np.exp(0.5j * w - w**2 / 200), tnprep.Grid(6), 20
    )
    result = tnprep.prepare(series, encoding="probability", method="exact", infidelity=1e-4)
    assert infidelity(result, np.sqrt(scipy.stats.norm(0.5, 0.1).pdf(np.arange(64) / 64))) <= 1e-4
