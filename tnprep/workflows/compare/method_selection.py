"""Which methods take part in a comparison, and the settings of each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from tnprep.errors import InputError
from tnprep.methods.registry import METHODS, check_method, load_options
from tnprep.targets.documents import fold_case, fold_keys
from tnprep.workflows.job import GoalSection, MethodSection, Settings, path_options

DEFAULT_SECONDS = 60.0  # a method's cap if the goal has none, since some take hours on some targets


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
