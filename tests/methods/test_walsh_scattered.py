"""Walsh series whose terms lie beyond the leading qubits."""

import numpy as np
import pytest

import tnprep
from tnprep.methods.walsh.scattered import ScatteredSeries
from tnprep.series.series import Series
from tnprep.series.walsh import Walsh


@pytest.mark.parametrize("symmetric", [False, True])
def test_the_circuit_and_its_figures_follow_the_papers_formula(symmetric):
    masks = np.array(
        [[0, 0, 0, 0], [1, 0, 1, 1], [0, 1, 0, 1], [1, 1, 1, 0], [0, 0, 1, 0]], np.uint8
    )
    coefficients = np.array([5, -4, 2, 2, 1]) / 50**0.5
    loader = ScatteredSeries(masks, coefficients).loader(5, symmetric)
    bits = np.arange(16)[:, None] >> np.arange(4)[::-1] & 1
    series = (-1.0) ** (bits @ masks.T) @ coefficients
    accepted = np.sin(0.35 * series) * np.exp(-0.35j * series * (not symmetric)) / 4
    circuit = loader.circuit(0.7, 4)
    assert np.allclose(circuit.get_statevector()[1::2], accepted)
    success = np.vdot(accepted, accepted).real
    error = 1 - abs(np.vdot(series / 4, accepted)) ** 2 / success
    assert loader.figures(0.7) == pytest.approx((error, success))
    assert loader.gates(0.7) == circuit.n_2qb_gates()


def test_given_coefficients_on_the_last_of_forty_qubits():
    orders = [0, 2**39, 2**38 + 2**25 + 1, 2**30 + 2**3, 2**35]
    series = Series.from_coefficients([1, 0.5, -0.4, 0.3, 1e-3], Walsh(orders), tnprep.Grid(40))
    report = tnprep.prepare(series, method="walsh", infidelity=1e-3).report
    assert report.met
    assert report.options["terms"] == 4
    assert report.two_qubit_gates == 1 + 5 + 3
