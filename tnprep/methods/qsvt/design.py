"""From a piecewise polynomial to its figures and its circuit."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from tnprep.methods.analytic.accepted import prediction_of
from tnprep.methods.analytic.design import Candidate, Design
from tnprep.methods.analytic.prediction import predicted_infidelity
from tnprep.methods.protocol import Problem
from tnprep.methods.qsvt.circuit import Registers, count_gates, polynomial_circuit
from tnprep.methods.qsvt.parts import Piecewise, reference_points
from tnprep.methods.qsvt.profiles import Profile
from tnprep.networks.tree.comb import Comb
from tnprep.series.cores import cell_tooth, restricted, segment_tooth

POINTS_PER_DEGREE = 16  # with fewer grid points, a table is cheaper than the closed-form cores


def candidate(problem: Problem, function: Piecewise, profile: Profile) -> Candidate:
    """The function's figures, from its network. Phase factors are solved only when it is built."""
    grid, state = problem.target.grid, accepted_state(function, profile)
    width = grid.total_qubits if function.is_constant else Registers.of(function).width
    gates = count_gates(function, has_profile=profile.circuit is not None)
    breaks = grid.points(np.array(function.breaks, np.int64)[:, None]).reshape(-1).tolist()
    return Candidate(
        infidelity=predicted_infidelity(problem, state),
        two_qubit_gates=gates + profile.two_qubit_gates,
        success_probability=min(state.norm() ** 2, 1.0),
        qubits=width,
        ancillas=width - grid.total_qubits,
        build=lambda: Design(
            circuit=polynomial_circuit(function, profile.circuit),
            data_qubits=grid.data_qubits,
            prediction=prediction_of(state),
            postselect=dict.fromkeys(range(grid.total_qubits, width), 0),
            options={"degree": function.degree, "breaks": breaks, "profile": profile.name},
        ),
    )


def accepted_state(function: Piecewise, profile: Profile) -> Comb:
    """The profile times the scaled function. Its squared norm is the success probability."""
    qubits, points = function.qubit_count, 2**function.qubit_count
    scale = 1 / function.normalisation / math.sqrt(points)
    if points <= POINTS_PER_DEGREE * max(function.degree, POINTS_PER_DEGREE):
        indices = np.arange(points)
        table = function.values(indices) * profile.values(indices)
        top, *tooth = cell_tooth(table[None, :, None], qubits)
    else:
        segments = {}
        for (start, stop), row in zip(
            pairwise((0, *function.breaks, points)), function.coefficients, strict=True
        ):
            low, high = reference_points(np.array([start, stop - 1]), qubits)
            most = 1 if start == stop - 1 else len(row)
            segments[start, stop - 1] = restricted(row[None], low, high, most)
        chain = segment_tooth(segments, qubits)
        if profile.tooth is not None:
            chain = [
                np.kron(chain[0], profile.tooth[0]),
                *map(_product, chain[1:], profile.tooth[1:]),
            ]
        top, *tooth = chain
    return Comb((scale * top[:, :, None],), (tuple(tooth),), (tuple(range(qubits)),))


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One qubit's tensor in the pointwise product of two chains."""
    return np.stack([np.kron(first[:, bit], second[:, bit]) for bit in (0, 1)], axis=1)
