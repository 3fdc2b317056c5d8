"""The methods of a comparison: the settings of each, and its circuit, noisy error and cost."""

from __future__ import annotations

import math
import pickle
import time
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tnprep.devices.model import H2
from tnprep.errors import InputError, ResultWarning
from tnprep.methods.protocol import Progress, ProgressCallback
from tnprep.methods.registry import METHODS, check_method, load_options
from tnprep.targets.documents import fold_case, fold_keys
from tnprep.targets.functions.usercode import load_function
from tnprep.workflows.job import GoalSection, MethodSection, Settings, path_options
from tnprep.workflows.pipeline import load_libraries, run

if TYPE_CHECKING:
    from tnprep.noise.check import NoisyFigure
    from tnprep.noise.model import NoiseModel
    from tnprep.results.result import Result
    from tnprep.workflows.job import Settings
    from tnprep.workflows.request import Request

DEFAULT_SECONDS = 60.0  # a method's cap if the goal has none, since some take hours on some targets
ANALYTIC = ("fsl", "walsh", "lcu-fourier", "lcu-chebyshev", "qsvt")
ACCEPTED_SHOTS = 1000  # what the estimated cost buys


def choose_methods(methods: str | Sequence[str] | None) -> list[str]:
    """The checked names, each once.

    >>> choose_methods("FSL, exact,fsl")
    ['fsl', 'exact']
    """
    if methods is None:
        return list(METHODS)
    words = methods.replace(",", " ").split() if isinstance(methods, str) else methods
    if not (isinstance(words, Iterable) and (words := list(words))):
        raise InputError(f"No method is named. Give some of: {', '.join(METHODS)}.")
    return list(dict.fromkeys(check_method(fold_case(str(word))) for word in words))


def kind_of(method: str) -> str:
    """Whether the method builds its circuit from a series, or derives it from a network."""
    return "analytic" if method in ANALYTIC else "network"


def common_goal(goal: GoalSection, timeout: float | None) -> GoalSection:
    """The goal with its defaults, so that it binds a method whose options are all given too."""
    seconds = goal.seconds or min(DEFAULT_SECONDS, timeout / 2 if timeout else DEFAULT_SECONDS)
    return goal.model_copy(update={"infidelity": goal.infidelity_or_default, "seconds": seconds})


def settings_by_method(settings: Settings, methods: Sequence[str]) -> dict[str, Settings]:
    """Each method gets the options that it knows. One that no method knows is refused."""
    given = settings.method.model_extra or {}
    if given:
        known = sorted({key for name in METHODS for key in load_options(name).model_fields})
        given = fold_keys(given, known)
        for key in given.keys() - known:
            close = get_close_matches(key, [*known, *GoalSection.model_fields], n=1)
            advice = f"Did you mean {close[0]}?" if close else f"Use one of: {', '.join(known)}."
            raise InputError(f"The key method.{key} is unknown to every method. {advice}")
    return {
        name: settings.model_copy(update={"method": _section(name, given, settings.method.name)})
        for name in methods
    }


def _section(name: str, given: dict[str, Any], owner: str) -> MethodSection:
    own = {key: value for key, value in given.items() if key in load_options(name).model_fields}
    if own and name != owner:
        for key in own.keys() & path_options(name):  # two methods cannot share a checkpoint
            path = Path(str(own[key]))
            own[key] = str(path.parent / f"{path.stem}-{name}{path.suffix}")
    return MethodSection(name=name, **own)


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
    with warnings.catch_warnings(action="ignore", category=ResultWarning):  # `compare` gives them
        return run(own, started=time.monotonic(), folder=folder, progress=progress)


def noisy_figure(result: Result, model: NoiseModel, progress: ProgressCallback) -> NoisyFigure:
    """The error under `model` of a circuit that was built without regard to noise."""
    from tnprep.results.noisy import measure_noisy
    from tnprep.results.result import contents_of

    progress(Progress("simulating noise"))
    return measure_noisy(contents_of(result), model)


def estimated_cost(result: Result) -> float | None:
    """Hardware quantum credits (HQC) for `ACCEPTED_SHOTS`, with every qubit measured."""
    report = result.report
    shots = ACCEPTED_SHOTS / report.success_probability if report.success_probability else math.inf
    if not (math.isfinite(shots) and report.device.is_unconstrained):
        return None
    cents = H2.cost_cents(result.circuit, shots, report.qubits)
    return round(cents / 100, 2) if math.isfinite(cents) else None
