"""One method's turn in a comparison: its circuit, its noisy error and its cost."""

from __future__ import annotations

import math
import pickle
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from tnprep.devices.model import H2
from tnprep.methods.protocol import Progress, ProgressCallback
from tnprep.targets.functions.usercode import load_function
from tnprep.workflows.pipeline import load_libraries, run

if TYPE_CHECKING:
    from tnprep.networks.tree.comb import Comb
    from tnprep.noise.estimators import NoisyFigure
    from tnprep.noise.model import NoiseModel
    from tnprep.results.result import Result
    from tnprep.workflows.job import Settings
    from tnprep.workflows.request import Request

ACCEPTED_SHOTS = 1000  # what the estimated cost buys


@dataclass(frozen=True)
class Packed:
    """A request on its way to another process, where the job's `python` file has to run first."""

    pickled: bytes
    python: str | None
    folder: Path

    def unpack(self) -> Request:
        if self.python is not None:
            load_function(self.python, self.folder)
        request: Request = pickle.loads(self.pickled)
        return request

    def arrives(self, progress: ProgressCallback) -> bool:
        return self.unpack() is not None


def try_method(
    given: Request | Packed, settings: Settings, folder: Path, progress: ProgressCallback
) -> Result:
    """The method's result. Its time leaves out the network, which all methods share."""
    request = given.unpack() if isinstance(given, Packed) else given
    load_libraries(settings.method.name)
    own = replace(request, settings=settings)
    return run(own, started=time.monotonic(), folder=folder, progress=progress)


def noisy_figure(
    result: Result, comb: Comb, model: NoiseModel, progress: ProgressCallback
) -> NoisyFigure:
    """The error under `model` of a circuit that was built without regard to noise."""
    from tnprep.circuits.native import read_native
    from tnprep.noise.check import noisy_check

    progress(Progress("simulating noise"))
    report = result.report
    return noisy_check(
        read_native(result.circuit.to_dict()),
        model,
        comb,
        data=[qubit for variable in report.data_qubits for qubit in variable],
        postselect=report.postselect,
        infidelity=report.infidelity,
        success_probability=report.success_probability,
        seed=report.seed,
    )


def estimated_cost(result: Result) -> float | None:
    """Hardware quantum credits (HQC) for `ACCEPTED_SHOTS`, with every qubit measured."""
    report = result.report
    shots = ACCEPTED_SHOTS / report.success_probability if report.success_probability else math.inf
    if not math.isfinite(shots):
        return None
    cents = H2.cost_cents(result.circuit, shots, report.qubits)
    return round(cents / 100, 2) if math.isfinite(cents) else None
