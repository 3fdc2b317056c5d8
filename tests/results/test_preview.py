import html

import numpy as np
import pytest

import tnprep
from tnprep.results.present.preview import make_preview, preview_from_state


def test_small_marginals_are_sums_of_the_dense_state(small_result):
    values, state = np.random.default_rng(0).normal(size=(2, 2, 4, 2))
    preview = make_preview(small_result(values, state)._contents)
    for array, drawn in (values, preview.shown[1].target), (state, preview.shown[1].prepared):
        np.testing.assert_allclose(drawn, (array**2).sum(axis=(0, 2)) / (array**2).sum())


def test_wide_marginals_come_from_the_circuit(wide_result):
    preview = make_preview(wide_result([6] * 22, miss=0.1, ancilla=True)._contents)
    assert (len(preview.shown), preview.variables) == (20, 22)
    marginal, angle = preview.shown[3], 0.2 + 17 / 132  # qubit 18 copies qubit 17
    assert marginal.target[32:].sum() == pytest.approx(np.sin(angle) ** 2)
    assert marginal.prepared[32:].sum() == pytest.approx(np.sin(angle + 0.1) ** 2)


@pytest.mark.parametrize("qubits", [[60], [15, 15], [2, 30]])
def test_wide_amplitudes_come_from_the_circuit(wide_result, qubits):
    exact = make_preview(wide_result(qubits, miss=0, ancilla=True)._contents)
    peak = np.abs(exact.target).max()
    assert exact.is_subgrid and peak > 0
    np.testing.assert_allclose(exact.prepared, exact.target, atol=1e-10 * peak)
    off = make_preview(wide_result(qubits, miss=0.1)._contents)
    assert np.abs(off.prepared - off.target).max() > 0.01 * peak


def test_a_narrow_peak_is_drawn(wide_result):
    spike = np.eye(1, 2**14, 4321)[0]
    preview = preview_from_state(spike, spike, wide_result([14]).report)
    assert preview.axes[0][preview.target == 1].tolist() == [4321 / 2**14]


def test_a_missed_goal_is_stated_in_a_notebook(small_result):
    page = html.unescape(small_result([1, 0], [3, 4], stop_reason="time_cap")._repr_html_())
    assert "Goal missed." in page
    assert "at most 1e-3, and the circuit reaches 0.64." in page
    assert "time cap" in page


def test_a_circuit_too_deep_to_draw_still_gets_its_page(wide_result, monkeypatch):
    monkeypatch.setattr("tnprep.results.present.preview.MPS_WORK", 2e5)
    assert "only the target is shown" in wide_result([8] * 3)._repr_html_()


def test_a_circuit_without_a_goal_claims_none():
    result = tnprep.prepare(
        "exp(-99 * (x - 0.5)**2)", qubits=5, method="fsl", degree=1, extension="periodic"
    )
    assert result.report.infidelity > 0.1
    assert "goal met" not in (repr(result) + result._page()).lower()
    assert "built as asked" in repr(result)


@pytest.mark.parametrize(("seconds", "shown"), [(2, 5), (10, 10), (60, 12)])
def test_a_short_time_cap_draws_fewer_variables(seconds, shown):
    result = tnprep.prepare(np.ones([2] * 12), seconds=seconds, method="exact")
    assert len(make_preview(result._contents).shown) == shown
    assert (f"{shown} of the 12 variables" in result._page()) == (shown < 12)
