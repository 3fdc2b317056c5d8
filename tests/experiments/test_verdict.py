"""The verdict on shots that NumPy draws from known distributions."""

import json
from dataclasses import replace

import numpy as np
import pytest

import tnprep
from tnprep.experiments.analysis import analyzing
from tnprep.experiments.measurement import prepared_contents

X = np.arange(64) / 64
BELL = np.exp(-((X - 0.3) ** 2) / 0.02)
CHANCES = BELL**2 / np.sum(BELL**2)


@pytest.fixture(scope="module")
def bell(loaded):
    return loaded(BELL)


def drawn(chances, shots, seed=0):
    return dict(enumerate(np.random.default_rng(seed).multinomial(shots, chances)))


def noisy(share):
    return (1 - share) * CHANCES + share / 64


@pytest.mark.parametrize("shots", [30, 1000, 10**7])
def test_shot_noise_is_never_taken_for_a_distance(bell, shots):
    for seed in range(10):
        found = tnprep.analyze(drawn(CHANCES, shots, seed), bell, bit_order="q0-left")
        assert (found.verdict, found.least_distance, found.warnings) == ("consistent", 0, ())


@pytest.mark.filterwarnings("ignore::tnprep.errors.ResultWarning")
@pytest.mark.parametrize(("share", "verdict"), [(0.1, "deviates"), (0.6, "far")])
def test_the_distance_is_a_close_lower_bound(bell, share, verdict):
    found = tnprep.analyze(drawn(noisy(share), 20_000), bell, bit_order="q0-left")
    exact = np.abs(noisy(share) - CHANCES).sum() / 2
    assert exact - 0.03 < found.least_distance <= exact
    assert found.verdict == verdict
    assert len(found.warnings) == (verdict == "far")


def test_expected_noise_is_allowed_for(bell, monkeypatch):
    counts = drawn(noisy(0.4), 20_000)
    with pytest.warns(UserWarning, match="far from the target"):
        tnprep.analyze(counts, bell, bit_order="q0-left")
    contents = prepared_contents(bell)
    contents = replace(contents, report=replace(contents.report, noisy_infidelity=0.4))
    monkeypatch.setattr(analyzing, "prepared_contents", lambda _: contents)
    assert tnprep.analyze(counts, bell, bit_order="q0-left").verdict == "consistent"


@pytest.mark.parametrize("ancilla", [False, True])
def test_the_other_bit_order_is_named(loaded, ancilla):
    result = loaded(BELL, ancilla=ancilla)
    counts = tnprep.run(result, 800, seed=0)
    assert tnprep.analyze(counts, result).verdict == "consistent"
    with pytest.warns(UserWarning, match="^The shots") as caught:
        found = tnprep.analyze(counts, result, bit_order="q0-right")
    assert "Try --bit-order q0-left" in found.warnings[0]
    assert [str(warning.message) for warning in caught] == list(found.warnings)
    assert found.verdict == "far"


def test_a_target_that_reads_the_same_backwards_gives_no_warning(loaded):
    result = loaded([1, 0, 2, 0, 0, 2, 0, 1])
    counts = tnprep.run(result, 5000, seed=0)
    found = tnprep.analyze(counts, result, bit_order="q0-right")
    assert (found.verdict, found.warnings) == ("consistent", ())


def test_wide_shots_that_never_repeat_are_judged(tmp_path):
    job = tmp_path / "job.toml"
    job.write_text(
        '[target]\nexpression = "exp(-30*x)"\nencoding = "probability"\n[grid]\nqubits = 40'
    )
    chances = 1 / (1 + np.exp(30 * 0.5 ** np.arange(1, 41)))
    bits = np.random.default_rng(0).random((300, 40)) < chances
    options = {"job": job, "layout": {"data_qubits": [list(range(40))]}}
    assert tnprep.analyze(bits, **options).verdict == "consistent"
    with pytest.warns(UserWarning, match="^The shots"):
        found = tnprep.analyze(bits[:, ::-1], **options)
    assert (found.verdict, len(found.warnings)) == ("far", 2)


def test_few_shots_give_no_verdict(bell):
    assert tnprep.analyze([19, 20], bell, bit_order="q0-left").verdict == "inconclusive"


def test_a_wrong_phase_is_far_in_tomography(loaded):
    result = loaded([1, 1], [1, -1])
    with pytest.warns(UserWarning, match="far from the target"):
        tnprep.analyze(tnprep.run(result, 200, tomography=True, seed=0), result)


def test_every_key_of_the_json_is_an_attribute(loaded):
    result = loaded(np.arange(1, 9).reshape(2, 2, 2))
    found = tnprep.analyze(tnprep.run(result, 100, tomography=True, seed=0), result)

    def check(stored, held):
        if isinstance(stored, dict):
            for key, value in stored.items():
                check(value, getattr(held, key))
        elif stored and isinstance(stored, list) and isinstance(stored[0], dict):
            for pair in zip(stored, held, strict=True):
                check(*pair)
        else:
            assert stored == np.asarray(held).tolist()

    check(json.loads(found.to_json()), found)
