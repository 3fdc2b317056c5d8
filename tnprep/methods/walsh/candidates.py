"""The candidates of `walsh`: rising numbers of terms, each with the ε₀ that suits the goal."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

from tnprep.errors import InputError
from tnprep.methods.analytic.design import Candidate, Design
from tnprep.methods.analytic.options import per_variable
from tnprep.methods.analytic.refusals import MAX_GATES, refusal, too_many_gates
from tnprep.methods.analytic.states import log_scale
from tnprep.methods.protocol import Goal, Problem
from tnprep.methods.walsh.loader import WalshLoader
from tnprep.methods.walsh.options import Options, Order
from tnprep.methods.walsh.terms import FINEST_QUBITS, Terms
from tnprep.networks.tree.linalg import exp_or_inf
from tnprep.objective import Objective

# Success is bought with error. ε₀ takes what the truncation leaves of a goal, and always at least
# this share of the truncation error. Without an infidelity goal it takes at least the floor.
EPSILON_SHARE = 0.1
EPSILON_FLOOR = 1e-6
# Where rare success costs gates or noise, these are tried as well: shares of the goal for the
# truncation under amplification, and of the largest ε₀ under noise.
AMPLIFIED_SHARES = (1.0, 0.5, 0.25)
NOISY_SHARES = (1.0, 0.7, 0.5, 0.35, 0.25, 0.125)
SPARSE_GROWTH = 1.1
COARSE_GROWTH = 4  # while a sparse series is sure to miss the goal
SATURATED = 0.01  # more terms are useless once the truncation is this share of the error


def sequences(terms: Terms, goal: Goal, options: Options) -> Iterator[Iterator[Candidate]]:
    noise, tolerance = goal.objective.noise, goal.objective.tolerance
    problem, orders = terms.problem, options.orders
    if "sparse" in orders and not goal.is_open and terms.scattered:
        orders = ["sparse"]  # no dense series reaches its terms
    shares: tuple[float, ...] = (1.0,)
    if options.epsilon is None and noise is not None:
        shares = NOISY_SHARES
    elif options.epsilon is None and options.terms is None and options.amplify and tolerance:
        shares = AMPLIFIED_SHARES
    if goal.is_open:
        orders = orders[:1]
    served = False

    def sequence(order: Order, share: float) -> Iterator[Candidate]:
        nonlocal served
        loaders = _dense(terms, options) if order == "dense" else _sparse(terms, tolerance, options)
        for loader in loaders:
            if math.isinf(loader.largest_epsilon):
                continue
            if tolerance and share < loader.truncation / tolerance <= 1:
                continue
            served = True
            epsilon = _epsilon(problem, loader, goal.objective, options, share)
            yield (candidate := _candidate(problem, loader, epsilon, order, options))
            if loader.truncation < SATURATED * candidate.infidelity:
                return

    for order, share in product(orders, shares):
        yield sequence(order, share)
    if not served:
        reason = "its Walsh series is zero, as the target is at every point that it samples"
        raise refusal("walsh", reason, cure='Raise method.terms or set method.order = "sparse"')


def _dense(terms: Terms, options: Options) -> Iterator[WalshLoader]:
    sizes = terms.problem.target.grid.qubits
    if options.terms is not None:
        if isinstance(options.terms, list):
            counts = per_variable("terms", options.terms, len(sizes))
            levels = [min(n, c.bit_length() - 1) for n, c in zip(sizes, counts, strict=True)]
        else:
            levels = terms.even_levels(options.terms.bit_length() - 1)
        if (gates := (2 - options.symmetric) * 2 ** sum(levels)) > MAX_GATES:
            raise too_many_gates("walsh", gates)
        yield terms.dense(levels)
        return
    levels = [0] * len(sizes)
    while True:
        yield terms.dense(levels)
        open_variables = [v for v, size in enumerate(sizes) if levels[v] < size]
        if not open_variables or sum(levels) == FINEST_QUBITS:
            return
        worst = max(open_variables, key=lambda v: (terms.lost_weight(v, levels[v]), -levels[v]))
        levels[worst] += 1


def _sparse(terms: Terms, tolerance: float, options: Options) -> Iterator[WalshLoader]:
    if isinstance(options.terms, int):
        yield terms.sparse(options.terms)
        return
    count, fewest = 1, terms.fewest_terms(tolerance) if tolerance else 1
    while count < terms.most_terms:
        yield terms.sparse(count)
        if count < fewest:
            count = min(COARSE_GROWTH * count, fewest)
        else:
            count = max(count + 1, int(SPARSE_GROWTH * count))
    yield terms.sparse(terms.most_terms)


def _epsilon(
    problem: Problem, loader: WalshLoader, objective: Objective, options: Options, share: float
) -> float:
    """ε₀ for the target at a root mean square of 1."""
    if options.epsilon is not None:
        epsilon = exp_or_inf(math.log(options.epsilon) + log_scale(problem))
        if epsilon > loader.largest_epsilon * (1 + 1e-9):
            largest = _unscaled(problem, loader.largest_epsilon)
            raise InputError(
                f"method.epsilon = {options.epsilon:g} times the target's largest value is above "
                f"π, where the amplitudes wrap around. Give at most {largest:.3g}, or leave it out."
            )
        return epsilon
    if objective.noise is not None:
        return share * loader.largest_epsilon
    allowed = max(objective.tolerance or EPSILON_FLOOR, (1 + EPSILON_SHARE) * loader.truncation)
    if options.terms is not None and loader.truncation < objective.tolerance:
        allowed = objective.tolerance
    return loader.epsilon_for(allowed)


def _unscaled(problem: Problem, epsilon: float) -> float:
    """ε₀ for the target's own values, as far as a float can hold it."""
    return min(exp_or_inf(math.log(epsilon) - log_scale(problem)), 1e308)


def _candidate(
    problem: Problem, loader: WalshLoader, epsilon: float, order: Order, options: Options
) -> Candidate:
    grid = problem.target.grid
    infidelity, success = loader.figures(epsilon)
    taken = {
        "terms": loader.terms,
        "epsilon": options.epsilon or _unscaled(problem, epsilon),
        "order": order,
    }
    return Candidate(
        infidelity=infidelity,
        two_qubit_gates=loader.gates(epsilon),
        success_probability=success,
        qubits=grid.total_qubits + 1,
        ancillas=1,
        build=lambda: Design(
            circuit=loader.circuit(epsilon, grid.total_qubits),
            data_qubits=grid.data_qubits,
            postselect={grid.total_qubits: 1},
            prediction=loader.prediction(epsilon, grid.total_qubits),
            options=options.model_dump() | taken,
        ),
    )
