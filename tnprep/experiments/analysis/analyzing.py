"""`analyze`: from counts to error bars."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from tnprep.errors import Doubt, InputError, ResultWarning
from tnprep.experiments.analysis.density import DensityEstimate, estimate_density
from tnprep.experiments.analysis.reference import (
    Reference,
    job_reference,
    moments_of,
    prepared_reference,
)
from tnprep.experiments.analysis.result import Analysis
from tnprep.experiments.analysis.tomography import Tomography, all_bases, reconstruct
from tnprep.experiments.analysis.verdict import (
    FEW_SHOTS,
    Shots,
    expected_distance,
    is_gain,
    judge,
    least_distance,
    log_likelihoods,
)
from tnprep.experiments.counts import Counts, by_basis
from tnprep.experiments.measurement import prepared_contents
from tnprep.experiments.reading import ShotLayout, read_counts, read_layout
from tnprep.targets.text import as_path

# The leading bits that each kind of density is binned by. 2^18 bins are a 512 × 512 image.
JOINT_BITS, PAIR_BITS, MARGINAL_BITS = 18, 12, 10
JOINT_VARIABLES = 3  # with more, a joint density is estimated only if the whole grid fits


def analyze(
    counts: object,
    prepared: object = None,
    *,
    job: str | os.PathLike[str] | None = None,
    layout: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    bit_order: str | None = None,
) -> Analysis:
    """Post-selects the shots, and compares their moments and density with the target's.

    `counts` is what `run` returned, a counts file, a result of pytket's or Qiskit's, a mapping from
    bit strings or integers to counts, or a list or array with one entry per shot. Qiskit's results,
    strings and integers need `bit_order`: "q0-left" or "q0-right".

    `prepared`, a `Result` or its folder, gives the target and the layout. Otherwise give `job`, a
    job file, and `layout`, a JSON file or mapping with `data_qubits` and `postselect`. Either may
    also replace its part of `prepared`. Bad input raises `InputError`. Shots that are far from the
    target, or that fit it better in the other bit order, give a `UserWarning`.
    """
    if prepared is None and (job is None or layout is None):
        raise InputError(
            "The analysis needs the target and the layout. Give --prepared with the circuit's "
            "folder, or both --job and --layout (prepared=, job= and layout= in Python)."
        )
    expected = 0.0
    if prepared is not None:
        contents = prepared_contents(prepared)
        expected = expected_distance(contents.report.infidelity, contents.report.noisy_infidelity)
        layout = vars(contents.report) if layout is None else layout
    assert layout is not None
    roles = read_layout(layout)
    tally = read_counts(counts, roles.width, bit_order)
    groups = _accepted(tally, roles)
    reference = (
        prepared_reference(contents) if job is None else job_reference(as_path(job, "a job file"))
    )
    sizes = [len(row) for row in roles.data_qubits]
    if sizes != list(reference.grid.qubits):
        raise InputError(
            f"The layout has variables of {sizes} qubits, but the target's grid has "
            f"{list(reference.grid.qubits)}. Give the job and the layout of the same circuit."
        )
    found = _analysis(tally, groups, reference, roles, expected, bit_order)
    for warning in found.warnings:
        warnings.warn(warning, ResultWarning, stacklevel=2)
    return found


def _accepted(tally: Counts, layout: ShotLayout) -> dict[str, Shots]:
    """The shots of each basis that pass the post-selection."""
    measured, groups = by_basis(tally), {}
    bases = [""] if list(measured) == [""] else all_bases(sum(map(len, layout.data_qubits)))
    for basis in sorted(measured.keys() ^ set(bases)):
        raise InputError(
            f"{tally.source}: tomography needs shots in all {len(bases)} bases from {bases[0]} to "
            f"{bases[-1]}, but {basis!r} is {'missing' if basis in bases else 'not one of them'}. "
            "Finish the run, or give its own layout."
        )
    for basis, (bits, weights) in measured.items():
        passed = layout.accepts(bits)
        if not passed.any():
            mirrored = weights[layout.accepts(bits[:, ::-1])].sum()
            cure = "Check the layout, or take more shots."
            if mirrored:
                cure = (
                    f"{mirrored} would pass if read backwards, so check --bit-order (bit_order=)."
                )
            raise InputError(
                f"{tally.source}: no shot is accepted{basis and f' in the basis {basis}'}. All "
                f"{weights.sum()} fail the post-selection {dict(layout.postselect)}. {cure}"
            )
        groups[basis] = layout.indices(bits[passed]), weights[passed]
    return groups


def _analysis(
    tally: Counts,
    groups: dict[str, Shots],
    reference: Reference,
    layout: ShotLayout,
    expected: float,
    bit_order: str | None,
) -> Analysis:
    grid, notices = reference.grid, [*tally.notices, *reference.notices]
    plain = "" if "" in groups else "Z" * grid.total_qubits
    indices, weights = groups[plain]
    accepted = int(weights.sum())
    if plain:
        notices.append(f"The shot counts, moments and densities are those of the basis {plain}.")
    if math.isfinite(reference.draws):
        notices.append(
            "The target's moments and densities are estimated from sampled points, as precisely "
            f"as from {reference.draws:,.0f} shots."
        )
    if accepted < FEW_SHOTS:
        notices.append(f"Only {accepted} shot(s) were accepted, so the error bars are unreliable.")
    found, wanted = moments_of(grid.points(indices), weights), reference.moments()
    mean_error, covariance_error = found.errors(accepted)

    def estimated(variables: range, bits: int) -> DensityEstimate:
        return estimate_density(reference, indices, weights, variables, bits)

    count = grid.variables
    marginals = [estimated(range(k, k + 1), MARGINAL_BITS) for k in range(count)]
    pairs = [estimated(range(k, k + 2), PAIR_BITS) for k in range(count - 1) if count > 2]
    if count <= JOINT_VARIABLES or grid.total_qubits <= JOINT_BITS:
        density = estimated(range(count), JOINT_BITS)
    else:
        density = min(*marginals, *pairs, key=lambda estimate: estimate.fidelity)
    state = _tomography(groups, reference) if plain else None
    # The joint density is left out where it is one of the others again.
    densities = list(dict.fromkeys([*marginals, *pairs, *[density] * (count > 1)]))
    logs = reference.log_probabilities(indices)
    distance = least_distance(reference, groups[plain], logs, densities)
    verdict = judge(distance, expected, accepted, state)
    if _fits_backwards(by_basis(tally)[plain], layout, reference, logs, densities, distance):
        other = "q0-left" if bit_order == "q0-right" else "q0-right"
        notices.append(
            Doubt(
                "The shots fit the target better in the other bit order. "
                f'Try --bit-order {other} (bit_order="{other}").'
            )
        )
    notices += verdict.doubts()
    return Analysis(
        target=reference.description,
        source=tally.source,
        shots=sum(shots for key, shots in tally.items() if key.startswith(plain)),
        accepted=accepted,
        mean=found.mean,
        mean_error=mean_error,
        covariance=found.covariance,
        covariance_error=covariance_error,
        target_mean=wanted.mean,
        target_covariance=wanted.covariance,
        density=density,
        marginals=tuple(marginals),
        pairs=tuple(pairs),
        tomography=state,
        notices=tuple(notices),
        judgement=verdict,
    )


def _fits_backwards(
    measured: tuple[np.ndarray, np.ndarray],
    layout: ShotLayout,
    reference: Reference,
    logs: np.ndarray,
    densities: list[DensityEstimate],
    distance: float,
) -> bool:
    """Whether the bit strings, read backwards, are more likely and no further from the target."""
    bits, weights = measured
    passed = layout.accepts(bits[:, ::-1])
    if not passed.any():
        return False
    shots = layout.indices(bits[passed, ::-1]), weights[passed]
    other_logs = reference.log_probabilities(shots[0])
    widths = reference.grid.total_qubits, layout.width
    gains = log_likelihoods(other_logs, passed, weights, *widths)
    gains -= log_likelihoods(logs, layout.accepts(bits), weights, *widths)
    if not is_gain(gains, weights):
        return False
    return least_distance(reference, shots, other_logs, densities) <= distance


def _tomography(groups: dict[str, Shots], reference: Reference) -> Tomography:
    assert isinstance(reference.state, np.ndarray)  # so few qubits are always tabulated
    histograms = {}
    for basis, (indices, weights) in groups.items():
        flat = np.ravel_multi_index(tuple(indices.T), reference.grid.shape)
        histograms[basis] = np.bincount(flat, weights, len(reference.state)).astype(np.int64)
    return reconstruct(histograms, reference.state)
