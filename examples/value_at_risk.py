"""The monthly 95% value at risk of equal holdings in three industries. Run it from the checkout.

The goal keeps the chance of a loss beyond the limit, so the tail is right where it is read.
"""

import numpy as np
from scipy import stats

import tnprep

COUNT, LEVEL = 3, 0.05

if __name__ == "__main__":
    table = np.genfromtxt("data/industries.csv", delimiter=",", skip_header=1)[:COUNT]
    means, deviations, correlations = table[:, 1], table[:, 2], table[:, 3 : 3 + COUNT]
    covariance = correlations * np.outer(deviations, deviations)
    by_formula = -stats.norm(means.mean(), np.sqrt(covariance.mean())).ppf(LEVEL)

    result = tnprep.prepare(
        stats.multivariate_normal(means, covariance),
        tnprep.Grid([4] * COUNT),
        infidelity=1e-2,
        expectations={f"-(x + y + z) / 3 > {by_formula:.5f}": 0.01},
        effort="quick",
    )
    returns = np.meshgrid(*map(result.points, range(COUNT)), indexing="ij")
    losses, chances = -np.mean(returns, axis=0).ravel(), result.probabilities().ravel()
    prepared = np.quantile(losses, 1 - LEVEL, weights=chances, method="inverted_cdf")
    print(
        f"Value at risk: {prepared:.2%} in the prepared state, {by_formula:.2%} by the formula, "
        f"with {result.report.two_qubit_gates} gates"
    )
