"""Value and gradient by the compiled tape, against quimb with torch autograd.

Both contract the same tensors in the same order, on one thread: 17 variables, and two staircase
layers. Only the tape's time includes making the gates from their parameters.
"""

from __future__ import annotations

import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
import quimb.tensor as qtn
import torch
from cotengra.pathfinders.path_basic import ssa_to_linear
from scipy.linalg import expm
from threadpoolctl import threadpool_limits

import tnprep
from pipelines.benchmarks.targets import gaussian_chain
from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.contraction.comb_overlap import Contraction
from tnprep.methods.search.active_qubits import active_qubits
from tnprep.methods.search.layout import interaction_tree

VARIABLES, LAYERS = 17, 2
FLOPS_PER_MULTIPLICATION = 6  # a product and a sum, once forward and twice backward
MATRIX_SIDE = 512


def circuit_tensors(ansatz: Ansatz) -> list[Array]:
    """The rotated qubits, then two halves (bond, out, in) for each real gate."""
    (z, x), (j,) = ansatz.bases
    tensors = [expm(angle * j / 2)[:, 0] for (angle,) in ansatz.rotations]
    for (u, v), angle in zip(ansatz.gates, ansatz.angles, strict=True):
        cosine, sine = np.cos(angle / 2), np.sin(angle / 2) / angle
        tensors += [
            np.stack([cosine * np.eye(2), sine * (u * z + v * x)]),
            np.stack([np.eye(2), j]),
        ]
    return tensors


def by_torch(contraction: Contraction, ansatz: Ansatz) -> Callable[[], float]:
    varied = [torch.tensor(tensor, requires_grad=True) for tensor in circuit_tensors(ansatz)]
    data = [*varied, *(torch.tensor(tensor.copy()) for tensor in contraction.fixed)]
    labels = [tuple(f"i{label}" for label in tensor) for tensor in contraction.inputs]
    path = tuple(map(tuple, ssa_to_linear(contraction.tape.path.tolist())))
    network = qtn.TensorNetwork([qtn.Tensor(*both) for both in zip(data, labels, strict=True)])

    def evaluate() -> float:
        overlap: Any = network.contract(all, optimize=path, output_inds=(), preserve_tensor=True)
        loss = -2 * overlap.data.abs().log()
        torch.autograd.grad(loss, varied)
        return float(loss.detach())

    return evaluate


def seconds(task: Callable[[], object], calls: int) -> float:
    task()
    return min(timeit.repeat(task, number=calls, repeat=7)) / calls


def main() -> None:
    torch.set_num_threads(1)
    comb = tnprep.build_network(gaussian_chain(VARIABLES), tolerance=4.3e-8).comb
    layout = interaction_tree(comb, np.repeat(range(VARIABLES), 6).tolist())
    product = active_qubits(comb, 0, np.zeros(0, int)).product
    ansatz = layout.staircase(product, LAYERS, np.random.default_rng(0))
    contraction, x = Contraction(comb, ansatz), ansatz.parameters
    reference = by_torch(contraction, ansatz)
    np.testing.assert_allclose(contraction.loss_and_gradient(x)[0], reference(), rtol=1e-10)

    matrix = np.ones((MATRIX_SIDE, MATRIX_SIDE))
    with threadpool_limits(1):
        ours, theirs = seconds(lambda: contraction.loss_and_gradient(x), 200), seconds(reference, 3)
        limit = 2 * MATRIX_SIDE**3 / seconds(lambda: matrix @ matrix, 5)
    rate = FLOPS_PER_MULTIPLICATION * contraction.tape.multiplications / ours
    print(
        f"{ansatz.qubit_count} qubits, {ansatz.gate_count} gates, {len(contraction.inputs)} tensors"
    )
    print(f"tape {ours * 1e3:.3f} ms, torch {theirs * 1e3:.1f} ms: {theirs / ours:.0f} times")
    print(f"{rate / 1e9:.2f} GFLOP/s: {rate / limit:.1%} of a dense product's {limit / 1e9:.1f}")


if __name__ == "__main__":
    main()
