"""A wide sparse state that has no network: its check, its folder and `verify`."""

import numpy as np
import pytest

import tnprep


def test_dropped_terms_are_the_infidelity_and_the_folder_holds_the_rest(tmp_path, monkeypatch):
    monkeypatch.setattr("tnprep.workflows.states.SMALL_BOND", 2)
    rng = np.random.default_rng(0)
    values = [*rng.normal(size=8) + 3j, 0.01, -0.02]
    state = {"".join(rng.choice(["0", "1"], 70)): value for value in values}
    result = tnprep.prepare(state, method="exact", infidelity=1e-4, noise="H2-2")
    report, weights = result.report, np.abs(values) ** 2
    assert report.infidelity == pytest.approx(weights[8:].sum() / weights.sum(), rel=1e-6)
    assert report.met and "sparse" in report.checked_by and "bound" in report.noisy_checked_by
    result.save(tmp_path / "out")
    tnprep.load(tmp_path / "out").save(tmp_path / "again")
    assert tnprep.verify(tmp_path / "again", target=tnprep.as_target(state)).problems == ()
    other = tnprep.as_target(state | {"0" * 70: 1})
    assert "not the given one" in tnprep.verify(tmp_path / "again", target=other).problems[0]
    with pytest.raises(tnprep.InputError, match="too many terms for a network"):
        tnprep.prepare(state, method="iqsp")


def test_shots_are_judged_against_the_terms_under_noise_given_as_a_mapping(monkeypatch):
    monkeypatch.setattr("tnprep.workflows.states.SMALL_BOND", 2)
    rng, noise = np.random.default_rng(0), {"two_qubit_error": 1e-5}
    state = {"".join(rng.choice(["0", "1"], 30)): 1.0 for _ in range(8)}
    result = tnprep.prepare(state, infidelity=1e-4, noise=noise)
    assert "sparse" in result.report.checked_by and result.report.noisy_infidelity > 1e-5
    counts = tnprep.run(result, shots=400, seed=0, noise=noise)
    assert tnprep.analyze(counts, result).judgement.word == "consistent"
    with pytest.warns(UserWarning, match="far from the target"):
        tnprep.analyze({"0" * 30: 400}, result, bit_order="q0-left")
