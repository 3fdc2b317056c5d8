"""Whether shots agree with the target, beyond shot noise and the circuit's expected error.

Any set of outcomes whose share of the shots exceeds its share of the target is a witness: the
excess is a lower bound on the total variation distance. A set that is chosen from one half of the
shots is measured on the other half, so shot noise cannot pass for a distance at any width.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import betaincinv

from tnprep.errors import Doubt
from tnprep.experiments.analysis.density import DensityEstimate, bin_shots
from tnprep.experiments.analysis.reference import Reference
from tnprep.experiments.analysis.tomography import Tomography

FALSE_ALARMS = 1e-3  # the chance that shots of the target itself are given a distance above 0
FAR = 0.2  # beyond the expected distance; a device's noise on a short circuit stays below this
ALWAYS_FAR = 0.5  # whatever is expected: most shots then lie where the target has none
FEW_SHOTS = 30  # below this little can be told, and the error bars' normal approximation is poor
RARE = (1e-3, 3e-2, 0.2)  # of the mean probability; the target has at most this share below it
STRAY = 0.01  # the share of shots that the likelihood lets fall anywhere
SURE_SIGMAS = 4.0
LEAST_GAIN = 0.02  # in the mean log-likelihood; two bit orders that are closer say the same

Shots = tuple[np.ndarray, np.ndarray]  # grid indices (rows, variables), and their counts
Witness = tuple[int, int, float]  # shots in a set, shots in all, and the target's share of the set


@dataclass(frozen=True)
class Verdict:
    """`distance` is a lower bound on the total variation between the measured and the target's
    probabilities. `expected` is the most that the circuit's error and its noise model explain.
    """

    word: Literal["consistent", "deviates", "far", "inconclusive"] = "inconclusive"
    distance: float = 0.0
    expected: float = 0.0

    @property
    def headline(self) -> str:
        return {
            "consistent": "The shots are consistent with the target.",
            "deviates": "The shots deviate from the target.",
            "far": "The shots are far from the target.",
            "inconclusive": "The shots are too few for a verdict.",
        }[self.word]

    @property
    def reason(self) -> str:
        if self.word == "inconclusive":
            return f"Take at least {FEW_SHOTS} that are accepted."
        if not self.distance:
            return "No difference stands out from shot noise."
        explained = f", and the circuit's own error and expected noise allow {self.expected:.2g}"
        return (
            f"Beyond shot noise, their total variation distance is at least {self.distance:.2g}"
            f"{explained if self.expected >= 1e-4 else ''}."
        )

    def doubts(self) -> list[Doubt]:
        cure = "Check the target, the layout and the bit order, and then the device's noise."
        return [Doubt(f"{self.headline} {self.reason} {cure}")] if self.word == "far" else []


def expected_distance(infidelity: float, noisy_infidelity: float | None) -> float:
    """A coherent error moves √infidelity of the probability at most, and a random one its own."""
    return min(math.sqrt(infidelity) + (noisy_infidelity or 0.0), 1.0)


def judge(distance: float, expected: float, accepted: int, state: Tomography | None) -> Verdict:
    """A reconstructed state counts only if it is far, since its fidelity is biased downwards."""
    far = min(expected + FAR, ALWAYS_FAR)
    unfaithful = 1 - state.fidelity - SURE_SIGMAS * state.fidelity_error if state else 0.0
    if unfaithful > far:  # 1 − F is the distance in a basis that holds the target
        return Verdict("far", max(distance, unfaithful), expected)
    if distance > min(expected, far):
        return Verdict("far" if distance > far else "deviates", distance, expected)
    return Verdict("consistent" if accepted >= FEW_SHOTS else "inconclusive", distance, expected)


def least_distance(
    reference: Reference, shots: Shots, logs: np.ndarray, densities: Sequence[DensityEstimate]
) -> float:
    """A lower confidence bound on the total variation distance (Clopper–Pearson, Bonferroni).

    `logs` has the log of the target's probability at each row of the shots.
    """
    indices, weights = shots
    first = np.random.default_rng(0).binomial(weights, 0.5)
    halves = first, weights - first
    uniform = -reference.grid.total_qubits * math.log(2)
    witnesses: list[Witness] = []
    if math.isinf(reference.draws):  # sampled points do not tell the probability of one outcome
        witnesses += [(weights[logs < uniform + math.log(c)].sum(), weights.sum(), c) for c in RARE]
        witnesses += _held_out(*halves, np.exp(logs), math.inf)
    for density in densities:
        shape = density.target.shape
        tables = [bin_shots(reference.grid, indices, h, density.variables, shape) for h in halves]
        for table in _coarser(np.stack([*tables, density.target])):
            witnesses += _held_out(table[0], table[1], table[2], reference.draws)
    inside, total, share = np.array(witnesses, np.float64).T
    seen = inside > 0
    least = betaincinv(inside[seen], (total - inside + 1)[seen], FALSE_ALARMS / len(witnesses))
    return float(np.nanmax(least - share[seen], initial=0.0))


def _held_out(
    first: np.ndarray, second: np.ndarray, target: np.ndarray, draws: float
) -> Iterator[Witness]:
    """The bins that one half of the shots overfills, as the other half fills them.

    A target known from `draws` points gets a standard error more in each of those bins.
    """
    most = target + np.sqrt((target + 1 / draws) / draws)
    for choosing, measuring in (first, second), (second, first):
        chosen = choosing > choosing.sum() * target
        yield measuring[chosen].sum(), measuring.sum(), most[chosen].sum()


def _coarser(tables: np.ndarray) -> Iterator[np.ndarray]:
    """The stack of tables, and then again with bins twice as wide, down to two on each axis."""
    yield tables
    while max(tables.shape[1:]) > 2:
        pairs = [n for size in tables.shape[1:] for n in ((size // 2, 2) if size > 2 else (2, 1))]
        tables = tables.reshape(len(tables), *pairs).sum(axis=tuple(range(2, len(pairs) + 1, 2)))
        yield tables


def log_likelihoods(
    logs: np.ndarray, passed: np.ndarray, weights: np.ndarray, data_qubits: int, width: int
) -> np.ndarray:
    """For each outcome of all `width` qubits. `logs` are the target's, for those that `passed`.

    The rate of acceptance is the measured one, and rejected shots are spread evenly.
    """
    rate = weights[passed].sum() / weights.sum()
    found = np.full(len(passed), -np.inf)
    found[passed] = logs + math.log(rate)
    if rate < 1:
        rejected = width * math.log(2) + math.log1p(-(2.0 ** (data_qubits - width)))
        found[~passed] = math.log1p(-rate) - rejected
    return np.logaddexp(found + math.log1p(-STRAY), math.log(STRAY) - width * math.log(2))


def is_gain(gains: np.ndarray, weights: np.ndarray) -> bool:
    """Whether the shots' gains in log-likelihood are large, and too steady to be chance."""
    mean = np.average(gains, weights=weights)
    error = math.sqrt(np.average((gains - mean) ** 2, weights=weights) / weights.sum())
    odds = mean * weights.sum() + math.log(FALSE_ALARMS)
    return bool(mean > max(LEAST_GAIN, SURE_SIGMAS * error) and odds > 0)
