import json
import math
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytket.circuit import Circuit
from scipy.stats import norm

import tnprep
from tnprep.experiments.analysis import density
from tnprep.experiments.analysis.reference import Reference
from tnprep.experiments.analysis.tomography import all_bases, reconstruct
from tnprep.experiments.counts import tally_bits
from tnprep.networks.tree.comb import Comb

ROOT = Path(__file__).parents[2]

# Several of these tests give shots that are far from the target on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::tnprep.errors.ResultWarning")


@pytest.mark.parametrize(
    ("name", "accepted", "bandwidth", "fidelity", "mean", "variances", "correlation"),
    [  # Rosenkranz et al., Table 3 and Appendix C.3
        ("uncorrelated", 2598, 0.052, 0.986, [0.494, 0.495], [0.0468, 0.0396], -0.015),
        ("correlated", 1754, 0.045, 0.918, [0.493, 0.488], [0.0519, 0.0510], 0.088),
    ],
)
def test_the_h2_shots_give_the_published_figures(
    name, accepted, bandwidth, fidelity, mean, variances, correlation
):
    analysis = tnprep.analyze(
        ROOT / f"data/h2-gaussian-{name}.csv",
        job=ROOT / f"pipelines/h2-gaussian-{name}.toml",
        layout=ROOT / "data/h2-gaussian-layout.json",
    )
    found = json.loads(analysis.to_json())
    (xx, xy), (_, yy) = found["function_covariance"]
    assert (found["shots"], found["accepted"]) == (20_000, accepted)
    assert found["bandwidth"] == pytest.approx(bandwidth, abs=0.003)
    assert found["classical_fidelity"] == pytest.approx(fidelity, abs=1e-3)
    assert found["function_mean"] == pytest.approx(mean, abs=1e-3)
    assert [xx, yy] == pytest.approx(variances, abs=3e-4)
    assert xy / math.sqrt(xx * yy) == pytest.approx(correlation, abs=1e-3)


def job_file(folder, grid, expression="1", encoding="amplitude"):
    path = folder / "job.toml"
    path.write_text(
        f'[target]\nexpression = "{expression}"\nencoding = "{encoding}"\n[grid]\n{grid}\n'
    )
    return path


def test_moments_and_errors_are_in_domain_units_after_post_selection(tmp_path):
    job = job_file(tmp_path, "qubits = [2, 1]\ndomain = [[-4, 4], [10, 11]]")
    layout = {"data_qubits": [[3, 0], [1]], "postselect": {"2": 1}}
    counts = {"0011": 30, "1110": 50, "1011": 20, "1101": 99}
    found = tnprep.analyze(counts, job=job, layout=layout, bit_order="q0-left")
    points = np.repeat([[0, 10], [-2, 10.5], [2, 10]], [30, 50, 20], axis=0)
    sigma = np.cov(points.T, bias=True)
    assert (found.shots, found.accepted) == (199, 100)
    assert found.mean == pytest.approx(points.mean(axis=0))
    assert found.covariance == pytest.approx(sigma)
    assert found.mean_error == pytest.approx(points.std(axis=0, ddof=1) / 10)
    assert found.covariance_error[0, 1] ** 2 == pytest.approx(
        (sigma[0, 1] ** 2 + sigma[0, 0] * sigma[1, 1]) / 99
    )
    assert found.target_mean == pytest.approx([-1, 10.25])


@pytest.mark.parametrize(("encoding", "power"), [("amplitude", 0.5), ("probability", 1)])
def test_many_shots_on_a_coarse_grid_are_not_smoothed(tmp_path, encoding, power):
    job = job_file(tmp_path, "qubits = 2", "1 + 4*x", encoding)
    counts = {"00": 4000, "01": 100, "10": 3000, "11": 0}
    found = tnprep.analyze(counts, job=job, layout={"data_qubits": [[0, 1]]}, bit_order="q0-left")
    seen = np.array(list(counts.values())) ** power
    expected = np.sqrt(seen * [1, 2, 3, 4]).sum() ** 2 / seen.sum() / 10
    assert found.classical_fidelity == pytest.approx(expected, abs=2e-3)


def test_one_shot_gives_strict_json_and_a_page(tmp_path, loaded):
    found = tnprep.analyze({(0, 1): 1}, loaded([[1, 2], [3, 4]]))
    found.save(tmp_path / "out")
    assert json.loads((tmp_path / "out/analysis.json").read_text())["mean_error"] == [None, None]
    assert "unreliable" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize("bins", [256, 2048])
def test_the_held_out_likelihood_is_the_sum_over_pairs(bins):
    drawn = np.random.default_rng(0).binomial(40, 0.4, 200) * (bins // 64) + 3
    kernels = norm.pdf(np.subtract.outer(drawn, drawn) / bins, scale=0.03) / bins
    np.fill_diagonal(kernels, 0)
    found = density.held_out_likelihood(np.bincount(drawn, minlength=bins), [1 / bins], 0.03)
    assert found == pytest.approx(np.log(kernels.sum(axis=1) / 199).mean())


@settings(max_examples=15)
@given(st.lists(st.integers(1, 3), min_size=1, max_size=3), st.integers(0, 1000))
def test_a_network_gives_the_moments_and_marginals_of_its_table(lengths, seed):
    rng, width = np.random.default_rng(seed), sum(lengths) + 2

    def tensor(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    lengths, bonds = [*lengths, 2], [1, *[3] * len(lengths), 1]
    comb = Comb(
        tuple(tensor(bonds[t], 2, bonds[t + 1]) for t in range(len(lengths))),
        tuple((*(tensor(2, 2, 2) for _ in range(n - 1)), tensor(2, 2, 1)) for n in lengths),
        tuple(np.split(rng.permutation(width), np.cumsum(lengths)[:-1])),
    )
    grid = tnprep.Grid([1, width - 2, 1], [[0, 1], [-3, 2], [5, 9]], endpoint=bool(seed % 2))
    state = comb.to_dense() / comb.norm()
    weights = np.abs(state) ** 2
    points = grid.points(np.indices(grid.shape).reshape(3, -1).T)
    for reference in (Reference(grid, "amplitude", "", form) for form in (comb, state)):
        moments = reference.moments()
        assert moments.mean == pytest.approx(weights @ points)
        assert moments.covariance == pytest.approx(np.cov(points.T, aweights=weights, bias=True))
        expected = weights.reshape(2, 2, -1, 2).sum(axis=(0, 2))
        assert reference.marginal({1: 1, 2: 1}) == pytest.approx(expected)


def test_54_qubits_are_analysed_from_marginals_and_a_wrong_variable_is_found(tmp_path):
    expression = "exp(" + " + ".join(f"{k - 4}*x{k}" for k in range(9)) + ")"
    job = job_file(tmp_path, f"qubits = {[6] * 9}", expression, "probability")
    slopes = np.outer(np.arange(9) - 4, 0.5 ** np.arange(1, 7))
    chances = 1 / (1 + np.exp(-slopes))
    bits = np.random.default_rng(0).random((2000, 9, 6)) < chances
    bits[:, 7] ^= True
    layout = {"data_qubits": np.arange(54).reshape(9, 6).tolist()}
    counts = tnprep.Counts(tally_bits(bits.reshape(-1, 54)))
    found = tnprep.analyze(counts, job=job, layout=layout)
    assert found.target_mean == pytest.approx(chances @ 0.5 ** np.arange(1, 7))
    assert 7 in found.density.variables
    assert found.classical_fidelity < 0.7 < 0.97 < found.marginals[6].fidelity


def test_tomography_recovers_a_mixed_state_from_exact_frequencies():
    rng = np.random.default_rng(1)
    root = rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4))
    rho = root @ root.conj().T / np.sum(np.abs(root) ** 2)
    turns = {"X": Circuit(1).H(0), "Y": Circuit(1).Sdg(0).H(0), "Z": Circuit(1)}
    histograms = {}
    for basis in all_bases(2):
        unitary = reduce(np.kron, [turns[letter].get_unitary() for letter in basis])
        histograms[basis] = np.rint(1e8 * np.diag(unitary @ rho @ unitary.conj().T).real)
    found = reconstruct({k: v.astype(int) for k, v in histograms.items()}, np.eye(4)[1])
    assert found.density_matrix == pytest.approx(rho, abs=1e-4)
    assert found.fidelity == pytest.approx(rho[1, 1].real, abs=1e-4)


def test_tomography_sees_a_wrong_phase_that_the_counts_cannot(loaded):
    values = np.array([1, 2j, -1, 1 + 1j])
    for state in values, values.conj():
        result = loaded(values, state, ancilla=True)
        found = tnprep.analyze(tnprep.run(result, 8000, tomography=True, seed=0), result)
        assert found.classical_fidelity > 0.995
        expected = abs(np.vdot(values, state)) ** 2 / 64
        assert found.tomography.fidelity == pytest.approx(expected, abs=0.02)
        assert 0 < found.tomography.fidelity_error < 0.02
        assert found.tomography.purity > 0.97
