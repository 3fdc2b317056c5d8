"""The hardware experiments of two papers: their H2-1 shots, and 54 qubits on the emulator."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np

import tnprep
from pipelines.papers.table import Cell, arguments, print_table
from tnprep.experiments.analysis.density import classical_fidelity
from tnprep.experiments.analysis.reference import table_moments

PIPELINES = Path(__file__).parents[1]
DATA = PIPELINES.parent / "data"
GAUSSIAN_JOB = PIPELINES / "gaussian-9-shots.toml"
SHOTS, NOISELESS_SHOTS = 1024, 10_000  # as in Fig. 4 of Ballarín et al.
SERIES_DEGREE = 3

# Rosenkranz et al., Table 3 and Appendix C.3: the uncorrelated and the correlated Gaussian.
CORRELATIONS = {"uncorrelated": 0.0, "correlated": 0.4}
H2_1 = {
    "accepted shots": (2598, 1754),
    "bandwidth": (0.052, 0.045),
    "bandwidth of x": (0.034, 0.029),
    "bandwidth of y": (0.029, 0.022),
    "mean of x": (0.494, 0.493),
    "mean of y": (0.495, 0.488),
    "variance of x": (0.0468, 0.0519),
    "variance of y": (0.0396, 0.0510),
    "correlation": (-0.015, 0.088),
    "F, against the Gaussian": (0.986, 0.918),
    "F, against the series": (None, None),
    "F of x, against the series": (0.998, 0.991),
    "F of y, against the series": (0.984, 0.963),
    "variance of x of the series": (0.0413, 0.0415),
    "variance of y of the series": (0.0299, 0.0321),
}
# Ballarín et al., Tables S1 and S2, measured on H2-2. The last is the covariance with the next.
MEANS = (0.499, 0.499, 0.492, 0.503, 0.505, 0.490, 0.508, 0.486, 0.489)
VARIANCES = (0.057, 0.054, 0.053, 0.058, 0.054, 0.054, 0.050, 0.054, 0.053)
NEIGHBOURS = (0.011, 0.004, 0.008, 0.010, 0.010, 0.009, 0.007, 0.008, None)


def main(argv: Sequence[str] | None = None) -> None:
    flags = arguments(__doc__, argv)
    analyses = {name: _recorded(name) for name in CORRELATIONS}
    ours = [_figures(analyses[name], rho) for name, rho in CORRELATIONS.items()]
    print_table(
        "The H2-1 shots",
        ["Figure", "Uncorrelated", "Published", "Correlated", "Published"],
        (
            [name, first, published[0], second, published[1]]
            for (name, published), first, second in zip(H2_1.items(), *ours, strict=True)
        ),
    )
    result = _small_gaussian() if flags.quick else tnprep.prepare_job(GAUSSIAN_JOB)
    analyses |= print_emulated(result, published=not flags.quick)
    if flags.out:
        for name, analysis in analyses.items():
            analysis.save(flags.out / f"shots-{name}", overwrite=True)


def print_emulated(result: tnprep.Result, *, published: bool) -> dict[str, tnprep.Analysis]:
    """Fig. 4 and Tables S1 and S2 of Ballarín et al., with the emulator in place of H2-2."""
    found = tnprep.analyze(tnprep.run(result, SHOTS, noise="H2-2", seed=0), result)
    noiseless = tnprep.analyze(tnprep.run(result, NOISELESS_SHOTS, seed=0), result)
    others = ["Noiseless", "Target", "H2-2"]
    print_table(
        f"{len(found.mean)} variables on the emulator: {SHOTS} shots under the H2-2 model",
        ["", "Mean", "H2-2", "Variance", *others, "With the next", *others],
        _variables(found, noiseless, published=published),
    )
    report, upper = result.report, np.triu_indices(len(found.mean))
    print(
        f"\nThe circuit has {report.two_qubit_gates} two-qubit gates and an infidelity of "
        f"{report.infidelity:.3g} without noise."
    )
    analyses = {"emulated": found, "noiseless": noiseless}
    for name, shots in analyses.items():
        pulls = (np.abs(shots.covariance - shots.target_covariance) / shots.covariance_error)[upper]
        print(
            f"{np.sum(pulls <= 2)} of the {len(pulls)} {name} covariances lie within two standard "
            f"deviations of the target's, and the furthest is {pulls.max():.1f} away."
        )
    return analyses


def _recorded(name: str) -> tnprep.Analysis:
    return tnprep.analyze(
        DATA / f"h2-gaussian-{name}.csv",
        job=PIPELINES / f"h2-gaussian-{name}.toml",
        layout=DATA / "h2-gaussian-layout.json",
    )


def _figures(analysis: tnprep.Analysis, correlation: float) -> list[Cell]:
    """Our figure for each row of H2_1."""
    found, density = json.loads(analysis.to_json()), analysis.density
    (xx, xy), (_, yy) = found["function_covariance"]
    series = np.abs(_series(density.axes[0], correlation))
    return [
        analysis.accepted,
        analysis.bandwidth,
        *(marginal.bandwidths[0] for marginal in analysis.marginals),
        *found["function_mean"],
        xx,
        yy,
        xy / (xx * yy) ** 0.5,
        f"{analysis.classical_fidelity:.4f}",
        f"{classical_fidelity(np.sqrt(density.estimate), series):.4f}",
        *(
            classical_fidelity(np.sqrt(marginal.estimate), series.sum(axis=1 - k))
            for k, marginal in enumerate(analysis.marginals)
        ),
        *np.diag(table_moments(series, list(density.axes)).covariance).tolist(),
    ]


def _series(axis: np.ndarray, correlation: float) -> np.ndarray:
    """What the paper's circuit loads: a Fourier series of the Gaussian (its Eq. 54)."""
    total = np.zeros((len(axis),) * 2)
    for k, m in product(np.pi * np.arange(-SERIES_DEGREE, SERIES_DEGREE + 1), repeat=2):
        u, v = 0.22 * k, 0.18 * m
        phases = np.add.outer(k * (axis - 0.5), m * (axis - 0.5))
        total += np.exp(-(u**2 + 2 * correlation * u * v + v**2) / 2) * np.cos(phases)
    return total


def _small_gaussian() -> tnprep.Result:
    amplitude = "exp(-((x - 0.5)**2 - 0.4 * (x - 0.5) * (y - 0.5) + (y - 0.5)**2) / 0.096)"
    grid = tnprep.Grid([4, 4])
    return tnprep.prepare(amplitude, grid, method="exact", infidelity=0.01)


def _variables(
    found: tnprep.Analysis, noiseless: tnprep.Analysis, *, published: bool
) -> Iterator[list[Cell]]:
    def entry(i: int, j: int, paper: float | None) -> list[Cell]:
        if j == len(found.mean):
            return [None] * 4
        measured = f"{found.covariance[i, j]:.4f} ± {found.covariance_error[i, j]:.4f}"
        ideal = noiseless.covariance[i, j], found.target_covariance[i, j]
        return [measured, *(f"{value:.4f}" for value in ideal), quoted(paper)]

    def quoted(figure: float | None) -> Cell:
        return f"{figure:.3f}" if published else None

    for k, (mean, error) in enumerate(zip(found.mean, found.mean_error, strict=True)):
        moments = [*entry(k, k, VARIANCES[k]), *entry(k, k + 1, NEIGHBOURS[k])]
        yield [f"x{k}", f"{mean:.3f} ± {error:.3f}", quoted(MEANS[k]), *moments]


if __name__ == "__main__":
    main()
