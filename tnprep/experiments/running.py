"""`run`: shots of a prepared circuit, from the emulator or from a device."""

from __future__ import annotations

import math
import os
import secrets
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from tnprep.devices.machines import MACHINES
from tnprep.errors import Doubt, InputError
from tnprep.experiments.counts import Counts, tally_bits
from tnprep.experiments.measurement import angle_notices, measurement_circuits
from tnprep.experiments.output import check_file
from tnprep.experiments.selene import SELENE, selene_counts
from tnprep.methods.protocol import Progress, ProgressCallback, callback
from tnprep.noise.model import NoiseModel, load_noise
from tnprep.targets.text import as_path

if TYPE_CHECKING:
    from pytket.circuit import Circuit

MAX_SHOTS = 10**9  # about an hour of the emulator
NO_DEVICE = "No device on Nexus was named, so the shots are local, with no cost limit or time-out."


def run(
    prepared: object,
    shots: int,
    *,
    noise: str | os.PathLike[str] | Mapping[str, object] | NoiseModel | None = None,
    seed: int | None = None,
    device: str | None = None,
    max_cost: float | None = None,
    timeout: float | None = None,
    user_group: str | None = None,
    cancel: bool = False,
    tomography: bool = False,
    feed_forward: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: ProgressCallback | None = None,
) -> Counts:
    """Measures every qubit of a `Result`, its folder or a pytket circuit, `shots` times.

    Without `device` the shots come from the local emulator, which is noiseless unless `noise`
    names a model. Without `seed` it draws a fresh one, which `Counts.source` gives. The device
    "selene" is Quantinuum's own local emulator, without noise.

    With another `device` they come from Quantinuum Nexus, for at most `max_cost` credits in all,
    which `user_group` pays. The jobs are recorded beside `out`; the same call resumes them, or with
    `cancel` ends them. After `timeout` seconds, or if a job fails, the shots so far are returned:
    see `Counts.missing`.

    `tomography` takes `shots` in every Pauli basis. `feed_forward` runs the classically controlled
    form of the circuit. Bad input raises `InputError`.
    """
    _check_whole("shots", shots, 1, MAX_SHOTS)
    if seed is not None:
        _check_whole("seed", seed, 0, math.inf)
    for name, amount in ("max_cost", max_cost), ("timeout", timeout):
        number = isinstance(amount, Real) and not isinstance(amount, bool)
        if amount is not None and not (number and 0 <= amount < math.inf):
            raise InputError(f"{name} is {amount!r}. Give a finite number that is not negative.")
    out = None if out is None else as_path(out, "a counts file")
    progress = callback(progress)
    if not isinstance(noise, str | os.PathLike | Mapping | NoiseModel | None):
        raise InputError(f'noise is {noise!r:.80}. Name a model, such as "H2-2", or a noise file.')
    for name, text in ("device", device), ("user_group", user_group):
        if text is not None and not (isinstance(text, str) and text):
            raise InputError(f"{name} is {text!r:.80}. Give its name, or leave it out.")
    if device is not None and noise is not None:
        cause = "Selene runs without noise" if device == SELENE else "A device brings its own noise"
        raise InputError(f"{cause}. Leave out the noise model, or the device.")
    if device is None or device == SELENE:
        if cancel or user_group:
            raise InputError(
                "Only jobs on Nexus can be cancelled or have a user group. Name their device."
            )
        named = os.fspath(noise) if isinstance(noise, os.PathLike) else noise
        model = named if isinstance(named, NoiseModel | None) else load_noise(named)
        if out is not None:
            check_file(out, overwrite=overwrite)
    elif out is None:
        raise InputError(
            "A device run needs out=, the counts file beside which its jobs are saved."
        )

    circuits = measurement_circuits(prepared, tomography=tomography, feed_forward=feed_forward)
    if device is not None and device != SELENE and out is not None:
        from tnprep.experiments.nexus.request import DeviceRun
        from tnprep.experiments.nexus.session import run_on_device

        request = DeviceRun(
            circuits=circuits,
            shots=int(shots),
            device=device,
            max_cost=max_cost,
            timeout=timeout,
            out=out,
            overwrite=overwrite,
            user_group=user_group,
            cancel=cancel,
        )
        notices = angle_notices(prepared, MACHINES[device].device) if device in MACHINES else ()
        for notice in notices:
            if isinstance(notice, Doubt):  # now, before anything is spent
                warnings.warn(notice, UserWarning, stacklevel=2)
        counts = run_on_device(request, progress)
        return replace(counts, notices=(*counts.notices, *notices))
    seed = secrets.randbits(32) if seed is None else int(seed)
    if device == SELENE:
        counts = selene_counts(circuits, int(shots), seed, progress)
    else:
        counts = _emulated(circuits, int(shots), model, seed, progress)
    if max_cost is not None or timeout is not None:
        counts = replace(counts, notices=(*counts.notices, NO_DEVICE))
    if out is not None:
        counts.save(out, overwrite=overwrite)
    return counts


def _emulated(
    circuits: Mapping[str, Circuit],
    shots: int,
    noise: NoiseModel | None,
    seed: int,
    progress: ProgressCallback,
) -> Counts:
    from tnprep.experiments.emulator.sampler import emulate

    rng, done, lost = np.random.default_rng(seed), 0, None
    tally: Counter[str] = Counter()

    def advance(finished: int) -> None:
        nonlocal done
        done += finished
        progress(Progress("emulating", done / (shots * len(circuits))))

    for basis, circuit in circuits.items():
        for batch in emulate(circuit, shots, noise, rng, advance):
            tally.update(tally_bits(batch.bits, basis))
            if batch.lost_weight is not None:
                lost = max(lost or 0.0, batch.lost_weight)
    notice = f"A matrix product state was used; it dropped a weight of at most {lost or 0:.1e}."
    source = f"the emulator, {f'noise {noise.name}' if noise else 'no noise'}, seed {seed}"
    return Counts(dict(tally), source, notices=() if lost is None else (notice,))


def _check_whole(name: str, value: object, low: int, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if high == math.inf else f"from {low} to {high:,}"
        raise InputError(f"{name} is {value!r}. Give a whole number {span}.")
