"""The figures that an analysis finds."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tnprep.errors import Doubt
from tnprep.experiments.analysis.density import DensityEstimate
from tnprep.experiments.analysis.reference import Moments, table_moments
from tnprep.experiments.analysis.tomography import Tomography
from tnprep.experiments.analysis.verdict import Verdict


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Findings:
    """Moments are of the accepted shots, in domain units, and errors are one standard deviation.

    `density` is the estimate behind `bandwidth` and `classical_fidelity`. It is the joint one if
    the grid allows, and otherwise the worst of the `marginals` and the neighbouring `pairs`.
    """

    target: str
    source: str
    shots: int
    accepted: int
    mean: np.ndarray
    mean_error: np.ndarray
    covariance: np.ndarray
    covariance_error: np.ndarray
    target_mean: np.ndarray
    target_covariance: np.ndarray
    density: DensityEstimate
    marginals: tuple[DensityEstimate, ...]
    pairs: tuple[DensityEstimate, ...]
    tomography: Tomography | None
    notices: tuple[str, ...]
    judgement: Verdict = field(default_factory=Verdict)

    @property
    def verdict(self) -> str:
        """One of "consistent", "deviates", "far" or, with too few shots to tell, "inconclusive"."""
        return self.judgement.word

    @property
    def least_distance(self) -> float:
        """The total variation from the target is at least this, with 99.9% confidence."""
        return self.judgement.distance

    @property
    def expected_distance(self) -> float:
        """The most that the circuit's own error and the noise of its report explain."""
        return self.judgement.expected

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notices that put the result in doubt."""
        return tuple(str(notice) for notice in self.notices if isinstance(notice, Doubt))

    @property
    def success_probability(self) -> float:
        return self.accepted / self.shots

    @property
    def bandwidth(self) -> float:
        """The kernel's standard deviation along the first variable of `density`."""
        return self.density.bandwidths[0]

    @property
    def classical_fidelity(self) -> float:
        """Between the target function and its estimate from the shots."""
        return self.density.fidelity

    @property
    def variables(self) -> tuple[int, ...]:
        return self.density.variables

    @property
    def bandwidths(self) -> tuple[float, ...]:
        return self.density.bandwidths

    @property
    def probability_fidelity(self) -> float:
        return self.density.probability_fidelity

    @property
    def sampling_fidelity(self) -> float:
        return self.density.sampling_fidelity

    @property
    def function_mean(self) -> np.ndarray:
        return self._function_moments[0].mean

    @property
    def function_covariance(self) -> np.ndarray:
        return self._function_moments[0].covariance

    @property
    def target_function_mean(self) -> np.ndarray:
        return self._function_moments[1].mean

    @property
    def target_function_covariance(self) -> np.ndarray:
        return self._function_moments[1].covariance

    @cached_property
    def _function_moments(self) -> list[Moments]:
        """Of the estimated function and of the target's."""
        density = self.density
        tables = density.estimate, density.target
        return [table_moments(table**density.power, list(density.axes)) for table in tables]
