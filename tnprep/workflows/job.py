"""The sections of a job, whether they come from a file, from flags or from Python."""

from __future__ import annotations

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from tnprep.errors import InputError
from tnprep.methods.options import Count, MethodOptions, Number
from tnprep.methods.protocol import Effort
from tnprep.methods.registry import check_method, load_options

DEFAULT_INFIDELITY = 1e-3
MIN_INFIDELITY = 1e-13  # rounding in a simulation of the circuit is not far below this

Source = Literal["auto", "svd", "cross", "fourier", "chebyshev", "walsh", "polynomial"]
Shape = Literal["auto", "mps", "comb"]


class Section(BaseModel):
    """A table of a job. Fields typed `Any` are checked by the target or the grid that they make."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class GaussianParameters(Section):
    mean: Any
    covariance: Any


class TargetSection(Section):
    expression: str | None = None
    python: str | None = None
    file: str | None = None
    family: Literal["gaussian"] | None = None
    parameters: GaussianParameters | None = None
    encoding: Literal["amplitude", "probability"] = "amplitude"
    hints: Any = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        kinds = ("expression", "python", "file", "family")
        given = [kind for kind in kinds if getattr(self, kind) is not None]
        if len(given) != 1:
            raise InputError(
                f"[target] has {' and '.join(given) or 'no source of values'}. "
                f"Give exactly one of: {', '.join(kinds)}."
            )
        if self.family and not self.parameters:
            raise InputError("The family needs [target.parameters]. Give mean and covariance.")
        if self.parameters and not self.family:
            raise InputError("[target.parameters] belongs to a family. Remove it, or name one.")
        return self


class GridSection(Section):
    qubits: Any = None
    domain: Any = None
    endpoint: bool = False


class NetworkSection(Section):
    source: Source = "auto"
    shape: Shape = "auto"


class MethodSection(Section):
    """Every key but `name` is an option, which `method_options` checks."""

    model_config = ConfigDict(extra="allow")

    name: str = "auto"

    @field_validator("name")
    @classmethod
    def _is_registered(cls, name: str) -> str:
        return check_method(name)


class GoalSection(Section):
    infidelity: Annotated[Number, Field(lt=1)] | None = None
    max_two_qubit_gates: Count | None = None
    noise: str | None = None
    effort: Effort = "normal"
    seconds: Annotated[Number, Field(gt=0)] | None = None
    seed: Count = 0

    @model_validator(mode="after")
    def _has_one_aim(self) -> Self:
        if self.infidelity is not None and self.max_two_qubit_gates is not None:
            raise InputError(
                "infidelity and max_two_qubit_gates are conflicting goals. Keep infidelity for the "
                "fewest gates within an error, or max_two_qubit_gates for the lowest error."
            )
        if self.infidelity is not None and self.infidelity < MIN_INFIDELITY:
            raise InputError(
                f"An infidelity of {self.infidelity:g} is beyond what double precision can "
                f"confirm. Give a goal of at least {MIN_INFIDELITY:g}."
            )
        return self


class Settings(Section):
    """How to prepare a target: everything in a job but the target and its grid."""

    network: NetworkSection = NetworkSection()
    method: MethodSection = MethodSection()
    goal: GoalSection = GoalSection()


class Job(Settings):
    target: TargetSection
    grid: GridSection = GridSection()


Model = TypeVar("Model", bound=Section)

_TABLES: dict[str, type[Section]] = {
    "": Job,
    "target": TargetSection,
    "target.parameters": GaussianParameters,
    "grid": GridSection,
    "network": NetworkSection,
    "method": MethodSection,
    "goal": GoalSection,
}


def method_options(section: MethodSection, folder: Path) -> MethodOptions:
    """The checked options of the method. Paths among them are relative to `folder`."""
    model, given = load_options(section.name), section.model_extra or {}
    for key in given.keys() - model.model_fields.keys():
        advice = _suggest(key, ["name", *model.model_fields])
        raise InputError(f"The key method.{key} is unknown to {section.name!r}. {advice}")
    try:
        return model.model_validate(given, context={"folder": folder})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(_explain({**fault, "loc": ("method", *fault["loc"][:1])})) from None


def validate(model: type[Model], sections: Mapping[str, object]) -> Model:
    """The checked sections, or an `InputError` about the one fault to mend first."""
    try:
        return model.model_validate(sections)
    except ValidationError as error:
        # A misspelt key also makes the right one missing, so unknown keys come first.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(_explain(fault)) from None


def _explain(fault: Mapping[str, Any]) -> str:
    *tables, key = map(str, fault["loc"])
    place = ".".join([*tables, key])
    match fault["type"]:
        case "value_error":
            return str(fault["ctx"]["error"])
        case "extra_forbidden":
            known = list(_TABLES[".".join(tables)].model_fields)
            return f"The key {place} is unknown. {_suggest(key, known)}"
        case "missing":
            return f"{f'[{place}]' if place in _TABLES else place} is missing. Add it."
        case "model_type":
            keys = ", ".join(_TABLES[place].model_fields)
            return f"{place} must be a table. Write [{place}], and below it any of: {keys}."
    expected = fault["msg"].removeprefix("Input should be ").replace("a valid ", "a ")
    expected = expected.replace("a integer", "a whole number")
    return f"{place} is {fault['input']!r:.80}. It must be {expected}."


def _suggest(key: str, known: list[str]) -> str:
    for other, model in _TABLES.items():
        if key in model.model_fields:
            return f"Move it to [{other}]." if other else f"Write it as a table, [{key}]."
    if close := get_close_matches(key.lower(), known, n=1):
        return f"Did you mean {close[0]}?"
    return f"Use one of: {', '.join(known)}."
