"""Price a call and a basket call by Qiskit's amplitude estimation on tnprep's circuits.

Needs `pip install qiskit qiskit-algorithms`. The spot is 100, the rate 5%, the volatility 20% and
the term one year.
"""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UCRYGate
from qiskit.primitives import StatevectorSampler
from qiskit_algorithms import EstimationProblem, IterativeAmplitudeEstimation
from scipy import stats

import tnprep

ASSET = stats.lognorm(0.2, scale=100 * np.exp(0.05 - 0.2**2 / 2))
STRIKE, DISCOUNT = 100, np.exp(-0.05)


def estimate(result: tnprep.Result, payoffs: np.ndarray) -> float:
    """The mean payoff. One more qubit is turned so that it reads 1 with a chance in proportion."""
    loader = result.to_qiskit()  # its basis state k is point k of the flat grid
    count, top = loader.num_qubits, payoffs.max()
    circuit = QuantumCircuit(count + 1).compose(loader, range(count))
    angles = 2 * np.arcsin(np.sqrt(payoffs.ravel() / top))
    circuit.append(UCRYGate(angles.tolist()), [count, *range(count)])
    problem = EstimationProblem(circuit.decompose(reps=2), objective_qubits=[count])
    sampler = StatevectorSampler(default_shots=100_000, seed=np.random.default_rng(0))
    return (
        top * IterativeAmplitudeEstimation(2e-4, 0.05, sampler=sampler).estimate(problem).estimation
    )


def price(name: str, target: object, payoff: str) -> None:
    result = tnprep.prepare(target, expectations={payoff: 0.005}, effort="quick")
    axes = [result.points(k) for k in range(len(result.report.grid.qubits))]
    payoffs = np.maximum(np.mean(np.meshgrid(*axes, indexing="ij"), axis=0) - STRIKE, 0)
    on_grid = result.report.expectations[payoff]["target"]
    print(
        f"{name}: {DISCOUNT * estimate(result, payoffs):.2f} by amplitude estimation, "
        f"{DISCOUNT * on_grid:.2f} on the grid, with {result.report.two_qubit_gates} gates to load"
    )


if __name__ == "__main__":
    price("Call", tnprep.as_target(ASSET, tnprep.Grid(5)), f"maximum(x - {STRIKE}, 0)")
    pair = tnprep.as_target(
        grid=tnprep.Grid([3, 3], spacing="quantile"),
        family="copula",
        parameters={"marginals": [ASSET, ASSET], "correlation": 0.5},
    )
    price("Basket call", pair, f"maximum((x + y) / 2 - {STRIKE}, 0)")
