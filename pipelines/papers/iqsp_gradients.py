"""The gradient study of Ballarín et al., Figs. 2 and S2: random starts against warm starts."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

import tnprep
from pipelines.papers.table import Cell, print_table
from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.optimise.lbfgs import LossFunction, minimise
from tnprep.engine.optimise.overlap import CombProblem
from tnprep.methods.iqsp.path import with_dtype_of
from tnprep.methods.layered.layers import plan_layers
from tnprep.networks.build import build_network
from tnprep.networks.tree.comb import Comb
from tnprep.targets.families.gaussian import gaussian_target

VARIANCE, COVARIANCE = 0.05, 0.01
LAYERS = 3
TOLERANCE = 1e-5


@dataclass(frozen=True)
class Size:
    """How many random starts, steps along the path, and iterations at each step."""

    random_starts: int
    steps: int
    iterations: int


FULL, QUICK = Size(100, 20, 30), Size(10, 4, 20)


def many_variables(count: int, strength: float) -> Comb:
    """Eq. 6 at λ = `strength`, with six qubits a variable."""
    covariance = VARIANCE * np.eye(count) + COVARIANCE * (np.eye(count, k=1) + np.eye(count, k=-1))
    target = gaussian_target(
        tnprep.Grid([6] * count), mean=np.full(count, 0.5), covariance=covariance / strength
    )
    return build_network(target, source="cross", shape="comb", tolerance=TOLERANCE).comb


def one_variable(qubits: int, strength: float) -> Comb:
    """A grid index has at most 62 bits, so x holds the upper half of the bits and y the lower."""
    upper = qubits // 2
    expression = f"exp(-{strength / (2 * VARIANCE)} * (x + y * {2.0**-upper} - 0.5)**2)"
    target = tnprep.as_target(expression, tnprep.Grid([upper, qubits - upper]))
    return build_network(target, source="cross", shape="mps", tolerance=TOLERANCE).comb


def study(
    variables: Sequence[Sequence[int]], network_at: Callable[[float], Comb], size: Size
) -> tuple[Array, Array]:
    """Rows of (fidelity, mean |∂ infidelity|), for each random start and each step's warm start."""
    layers, rng = plan_layers(variables, "su4", "brickwork"), np.random.default_rng(0)
    ansatz = layers.start(layers.uniform(), LAYERS, rng)
    x, warm = ansatz.parameters, []
    for step in range(1, size.steps + 1):
        comb = with_dtype_of(ansatz, network_at(step / size.steps))
        loss = CombProblem(comb).overlap(ansatz).loss_and_gradient
        warm.append(_figures(loss, x))
        x = minimise(loss, x, size.iterations)[0]
    random = [_figures(loss, _random_parameters(ansatz, rng)) for _ in range(size.random_starts)]
    return np.array(random), np.array(warm)


def _figures(loss: LossFunction, x: Array) -> tuple[float, float]:
    """Eq. 7 is of the infidelity, whose gradient is the fidelity times that of −log fidelity."""
    value, gradient = loss(x)
    return math.exp(-value), math.exp(-value) * float(np.abs(gradient).mean())


def _random_parameters(ansatz: Ansatz, rng: np.random.Generator) -> Array:
    """Uniform axes and uniform angles."""

    def axes(count: int) -> Array:
        vectors = rng.normal(size=(count, 3))
        return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))

    def turns(count: int) -> Array:
        return axes(count) * rng.uniform(-math.pi, math.pi, (count, 1))

    gates = np.hstack([turns(ansatz.gate_count), axes(ansatz.gate_count)])
    return Ansatz(turns(ansatz.qubit_count), ansatz.pairs, gates).parameters


def _row(
    variables: Sequence[Sequence[int]], path: Callable[[float], Comb], size: Size
) -> list[Cell]:
    row: list[Cell] = [sum(map(len, variables))]
    for figures in study(variables, path, size):
        fidelities, gradients = figures.T
        row += map(float, [fidelities.mean(), gradients.mean(), gradients.min(), gradients.max()])
    return row


def print_gradients(quick: bool) -> None:
    """In the paper, random starts lose their gradient exponentially and warm ones do not."""
    size = QUICK if quick else FULL
    header = ["Qubits"]
    for start in ("Random", "Warm"):
        header += [f"{start}: fidelity", "mean gradient", "least", "largest"]
    rows = (
        _row(tnprep.Grid([6] * count).data_qubits, partial(many_variables, count), size)
        for count in ([1, 2] if quick else [1, 2, 4, 9, 17])
    )
    print_table("Gradients for variables of six qubits", header, rows)
    rows = (
        _row([range(qubits)], partial(one_variable, qubits), size)
        for qubits in ([6, 16] if quick else [8, 16, 32, 64])
    )
    print_table("Gradients for one variable", header, rows)
