"""Compiles the kernels into the disk cache: `python -m tnprep.engine.warmup [real] [complex]`."""

import sys

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.contraction.comb_overlap import Contraction
from tnprep.engine.optimise.conditioned import ConditionedProblem
from tnprep.engine.optimise.dense import DenseProblem
from tnprep.engine.optimise.disentangler import SubspaceProblem
from tnprep.engine.optimise.moves import Moves
from tnprep.engine.statevector.adjoint import Adjoint
from tnprep.engine.statevector.staged_statevector import circuit_operator
from tnprep.networks.svd import decompose


def warm_up_dense(*, is_complex: bool) -> None:
    """Call the kernels of a local search once, in both precisions."""
    ansatz, state = _example(is_complex), np.eye(4, 1, dtype=complex if is_complex else float)
    moves = Moves(ansatz.pairs, np.ones(1), 1, 0.0, np.random.default_rng(0))
    for single in True, False:
        problem = DenseProblem(np.ones((1, 1), state.dtype), state, single)
        fit, _ = problem.fit(ansatz, iterations=1, tolerance=0.0)
        moves.step(problem, fit, 1, problem.schedule(1, 0.0))


def warm_up(*, is_complex: bool) -> None:
    """Call every kernel once, in both precisions."""
    warm_up_dense(is_complex=is_complex)
    ansatz = _example(is_complex)
    state = circuit_operator(ansatz, 0)
    block = SubspaceProblem(state, fresh=1)
    moves = Moves(ansatz.pairs, np.ones(1), 1, 0.0, np.random.default_rng(0))
    moves.step(block, block.fit(ansatz, iterations=1, tolerance=0.0)[0], 1, block.schedule(1, 0.0))
    for single in True, False:
        Adjoint(state.ravel(), ansatz, single=single).loss_and_gradient(ansatz.parameters)
    comb = decompose(state.reshape(2, 2), ((0, 1),), 1e-20)
    assert comb is not None  # no bond limit was given
    Contraction(comb, ansatz).loss_and_gradient(ansatz.parameters)
    for single in (True, False) if is_complex else ():
        conditioned = ConditionedProblem(np.ones((1, 0)), np.eye(1, 4), single=single)
        conditioned.fit(ansatz, iterations=1, tolerance=0.0)


def _example(is_complex: bool) -> Ansatz:
    rotations, gates = (3, 6) if is_complex else (1, 2)
    return Ansatz(np.ones((2, rotations)), np.array([[0, 1]]), np.ones((1, gates)))


if __name__ == "__main__":
    for kind in sys.argv[1:] or ("real", "complex"):
        warm_up(is_complex=kind == "complex")
