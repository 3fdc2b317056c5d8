"""Options priced in prepared states: gates, and the distance to the true prices."""

from __future__ import annotations

import sys

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import StatePreparation
from scipy import stats

import tnprep
from pipelines.benchmarks.process import warm_process

VOLATILITY, MEDIAN, DOMAIN = 0.2, 103.045, (30, 300)
ASSET = stats.lognorm(VOLATILITY, scale=MEDIAN)
STRIKES = np.array([100, 130, 160])
ASSETS, CORRELATION, DRAWS = 6, 0.5, 4_000_000
ERROR, SECONDS = 0.01, 60


def on_grid(qubits: int) -> tuple[np.ndarray, np.ndarray]:
    """The grid's probabilities and its own prices of the calls."""
    x = np.linspace(*DOMAIN, 2**qubits, endpoint=False)
    chances = ASSET.pdf(x) / ASSET.pdf(x).sum()
    return chances, np.maximum(x - STRIKES[:, None], 0) @ chances


def calls() -> bool:
    low = np.log(MEDIAN / STRIKES) / VOLATILITY
    black_scholes = ASSET.mean() * stats.norm.cdf(low + VOLATILITY) - STRIKES * stats.norm.cdf(low)
    goal, passed = {f"maximum(x - {strike}, 0)": ERROR for strike in STRIKES}, True
    for seed in range(5):
        result = tnprep.prepare(ASSET, tnprep.Grid(6, DOMAIN), expectations=goal, seed=seed)
        prices = np.maximum(result.points() - STRIKES[:, None], 0) @ result.probabilities()
        errors = [abs(prices / true - 1).max() for true in (on_grid(6)[1], black_scholes)]
        report = result.report
        print(
            f"Calls, seed {seed}: {report.two_qubit_gates} gates, {report.seconds:.0f} s, within "
            f"{errors[0]:.2%} of the grid's prices and {errors[1]:.2%} of Black–Scholes"
        )
        passed &= errors[0] <= ERROR and report.two_qubit_gates <= 10 and report.seconds <= SECONDS
    for qubits in 4, 5, 6:
        chances, prices = on_grid(qubits)
        circuit = QuantumCircuit(qubits).compose(StatePreparation(np.sqrt(chances)))
        gates = transpile(circuit, basis_gates=["u", "cx"], optimization_level=3).count_ops()["cx"]
        error = abs(prices / black_scholes - 1).max()
        print(f"Qiskit on {qubits} qubits: {gates} gates, within {error:.2%} of Black–Scholes")
    return passed


def basket() -> bool:
    rng = np.random.default_rng(0)
    common, own = rng.normal(size=(DRAWS, 1)), rng.normal(size=(DRAWS, ASSETS))
    scores = np.sqrt(CORRELATION) * common + np.sqrt(1 - CORRELATION) * own
    payoffs = np.maximum(MEDIAN * np.exp(VOLATILITY * scores).mean(axis=1) - 100, 0)
    payoff = f"maximum(({' + '.join(f'x{k}' for k in range(ASSETS))}) / {ASSETS} - 100, 0)"
    result = tnprep.prepare(
        grid=tnprep.Grid([4] * ASSETS, spacing="quantile"),
        family="copula",
        parameters={"marginals": ASSET, "correlation": CORRELATION},
        infidelity=1e-2,
        expectations={payoff: ERROR},
        effort="quick",
    )
    report, price = result.report, result.expectation(payoff)
    print(
        f"Basket: {report.two_qubit_gates} gates, {report.seconds:.0f} s, {price:.3f} for Monte "
        f"Carlo's {payoffs.mean():.3f} ± {payoffs.std() / np.sqrt(DRAWS):.3f}"
    )
    is_right = report.met and abs(price / payoffs.mean() - 1) <= ERROR
    return is_right and report.two_qubit_gates <= 250 and report.seconds <= SECONDS


def heavy_tail() -> bool:
    law, grid = stats.lognorm(2), tnprep.Grid(8, spacing="quantile")
    result = tnprep.prepare(law, grid, expectations={"x": ERROR})
    report, mean = result.report, result.points() @ result.probabilities()
    print(
        f"lognorm(2): {report.two_qubit_gates} gates, {report.seconds:.0f} s, a mean of "
        f"{mean:.3f} for {law.mean():.3f}"
    )
    return bool(abs(mean / law.mean() - 1) <= 0.02 and report.seconds <= SECONDS)


if __name__ == "__main__":
    warm_process(with_complex=True)
    sys.exit(False in [calls(), basket(), heavy_tail()])
