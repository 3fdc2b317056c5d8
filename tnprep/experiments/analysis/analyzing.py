"""`analyze`: from counts to error bars."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.experiments.analysis.density import DensityEstimate, estimate_density
from tnprep.experiments.analysis.reference import (
    Reference,
    job_reference,
    moments_of,
    prepared_reference,
)
from tnprep.experiments.analysis.result import Analysis
from tnprep.experiments.analysis.tomography import Tomography, all_bases, reconstruct
from tnprep.experiments.counts import Counts, by_basis
from tnprep.experiments.measurement import prepared_contents
from tnprep.experiments.reading import ShotLayout, read_counts, read_layout
from tnprep.targets.text import as_path

# The leading bits that each kind of density is binned by. 2^18 bins are a 512 × 512 image.
JOINT_BITS, PAIR_BITS, MARGINAL_BITS = 18, 12, 10
JOINT_VARIABLES = 3  # with more, a joint density is estimated only if the whole grid fits
FEW_SHOTS = 30  # below this the normal approximation behind an error bar is poor

Shots = tuple[np.ndarray, np.ndarray]  # grid indices (rows, variables), and their counts


def analyze(
    counts: object,
    prepared: object = None,
    *,
    job: str | os.PathLike[str] | None = None,
    layout: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    bit_order: str | None = None,
) -> Analysis:
    """Post-selects the shots, and compares their moments and density with the target's.

    `counts` is what `run` returned, a counts file, a pytket `BackendResult`, Qiskit's counts or any
    mapping from bit strings to counts. The last two need `bit_order`: "q0-left" or "q0-right".

    `prepared`, a `Result` or its folder, gives the target and the layout. Otherwise give `job`, a
    job file, and `layout`, a JSON file or mapping with `data_qubits` and `postselect`. Either may
    also replace its part of `prepared`. Bad input raises `InputError`.
    """
    if prepared is None and (job is None or layout is None):
        raise InputError(
            "The analysis needs the target and the layout. Give --prepared with the circuit's "
            "folder, or both --job and --layout (prepared=, job= and layout= in Python)."
        )
    if prepared is not None:
        contents = prepared_contents(prepared)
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
    return _analysis(tally, groups, reference)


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


def _analysis(tally: Counts, groups: dict[str, Shots], reference: Reference) -> Analysis:
    grid, notices = reference.grid, [*tally.notices, *reference.notices]
    plain = "" if "" in groups else "Z" * grid.total_qubits
    indices, weights = groups[plain]
    accepted = int(weights.sum())
    if plain:
        notices.append(f"The shot counts, moments and densities are those of the basis {plain}.")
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
        tomography=_tomography(groups, reference) if plain else None,
        notices=tuple(notices),
    )


def _tomography(groups: dict[str, Shots], reference: Reference) -> Tomography:
    assert isinstance(reference.state, np.ndarray)  # so few qubits are always tabulated
    histograms = {}
    for basis, (indices, weights) in groups.items():
        flat = np.ravel_multi_index(tuple(indices.T), reference.grid.shape)
        histograms[basis] = np.bincount(flat, weights, len(reference.state)).astype(np.int64)
    return reconstruct(histograms, reference.state)
