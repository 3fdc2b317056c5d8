"""Compiles the kernels into the disk cache: `python -m tnprep.engine.warmup [real] [complex]`."""

import sys
from dataclasses import replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, random_gates
from tnprep.engine.circuits.local_gauge import absorb
from tnprep.engine.contraction.comb_overlap import Contraction
from tnprep.engine.optimise.conditioned import ConditionedProblem
from tnprep.engine.optimise.dense import DenseProblem, Fit
from tnprep.engine.optimise.disentangler import SubspaceProblem
from tnprep.engine.optimise.fixed_moves import FixedAngleMoves
from tnprep.engine.optimise.moves import Moves
from tnprep.engine.statevector.adjoint import Adjoint
from tnprep.engine.statevector.staged_statevector import circuit_operator
from tnprep.networks.svd import decompose


def warm_up(*, is_complex: bool) -> None:
    """Call every kernel of the engine once, in both precisions."""
    ansatz = absorb(_example(is_complex))
    state = circuit_operator(ansatz, 0)
    moves = Moves(ansatz.pairs, np.ones(1), 1, 0.0, np.random.default_rng(0))
    for single in True, False:
        problem = replace(DenseProblem.from_state(state), single=single)
        fit, _ = problem.fit(ansatz, iterations=1, tolerance=0.0)
        moves.step(problem, fit, 1, problem.schedule(1, 0.0))
        _move_fixed_angles(problem, ansatz)
    block = SubspaceProblem(state, fresh=1)
    moves.step(block, block.fit(ansatz, iterations=1, tolerance=0.0)[0], 1, block.schedule(1, 0.0))
    for single in True, False:
        Adjoint(state.ravel(), ansatz, single=single).loss_and_gradient(ansatz.parameters)
    comb = decompose(state.reshape(2, 2), ((0, 1),), 1e-20)
    assert comb is not None  # no bond limit was given
    Contraction(comb, ansatz).loss_and_gradient(ansatz.parameters)
    for single in (True, False) if is_complex else ():
        conditioned = ConditionedProblem(np.ones((1, 0)), np.eye(1, 4), single=single)
        conditioned.fit(ansatz, iterations=1, tolerance=0.0)


def _move_fixed_angles(problem: DenseProblem, like: Ansatz) -> None:
    """The moves for a device: one gate or a couple, in and out."""
    rng = np.random.default_rng(0)
    product = Ansatz(like.rotations, like.pairs[:0], like.gates[:0], fixed_angle=True)
    gates = random_gates(product, 1, 1.0, rng).repeat(2, axis=0)
    couple = absorb(replace(product, pairs=like.pairs.repeat(2, axis=0), gates=gates))
    moves = FixedAngleMoves(like.pairs, np.ones(1), 1, 0.0, rng)
    for count in 1, couple.depth, -1:
        moves.trials(problem, Fit(couple, 0.5), count)


def _example(is_complex: bool) -> Ansatz:
    rotations, gates = (3, 6) if is_complex else (1, 2)
    return Ansatz(np.ones((2, rotations)), np.array([[0, 1]]), np.ones((1, gates)))


if __name__ == "__main__":
    for kind in sys.argv[1:] or ("real", "complex"):
        warm_up(is_complex=kind == "complex")
