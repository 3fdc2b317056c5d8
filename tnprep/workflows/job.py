"""The sections of a job, whether they come from a file, from flags or from Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar, cast, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from tnprep.devices.description import device_table
from tnprep.errors import InputError
from tnprep.methods.options import Count, MethodOptions, Number
from tnprep.methods.protocol import Effort
from tnprep.methods.registry import check_method, load_options
from tnprep.targets.documents import fold_case, fold_keys, suggest
from tnprep.targets.expectations import read_expectations
from tnprep.targets.families.catalogue import check_family

DEFAULT_INFIDELITY = 1e-3
MIN_INFIDELITY = 1e-13  # rounding in a simulation of the circuit is not far below this
MAX_VARIABLES = 10_000  # far more than any grid may have; a slip must not fill the memory

Source = Literal["auto", "svd", "cross", "fourier", "chebyshev", "walsh", "polynomial"]
Shape = Literal["auto", "mps", "comb"]
Spacing = Literal["even", "log", "quantile"]
Minimise = Literal["gates", "depth"]

SOURCES = ("expression", "python", "file", "samples", "family", "state")
_BELONGS_TO = {
    "parameters": ["family"],
    "columns": ["file", "samples", "state"],
    "axes": ["state"],
    "bandwidth": ["samples"],
    "model": ["samples"],
}

AnyCase = BeforeValidator(lambda word: fold_case(word) if isinstance(word, str) else word)


class Section(BaseModel):
    """A table of a job. Fields typed `Any` are checked by the target or the grid that they make."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class TargetSection(Section):
    expression: str | None = None
    python: str | None = None
    file: str | None = None
    samples: str | None = None
    family: str | None = None
    state: str | None = None
    parameters: dict[str, Any] | None = None
    columns: Any = None
    bandwidth: Number | None = None
    model: Annotated[str | None, AnyCase] = None
    axes: str | None = None
    encoding: Annotated[Literal["amplitude", "probability"], AnyCase] = "amplitude"
    hints: Any = None

    @model_validator(mode="before")
    @classmethod
    def _samples_are_probabilities(cls, table: Any) -> Any:
        sampled = isinstance(table, dict) and table.get("samples") is not None
        return {"encoding": "probability", **table} if sampled else table

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        given = [kind for kind in SOURCES if getattr(self, kind) is not None]
        if len(given) != 1:
            raise InputError(
                f"[target] has {' and '.join(given) or 'no source of values'}. "
                f"Give exactly one of: {', '.join(SOURCES)}."
            )
        for key, kinds in _BELONGS_TO.items():
            if getattr(self, key) is not None and given[0] not in kinds:
                raise InputError(f"target.{key} belongs to {' or '.join(kinds)}. Remove it.")
        if self.family is not None:
            check_family(self.family, self.parameters or {})
        return self


class GridSection(Section):
    qubits: Any = None
    domain: Any = None
    endpoint: bool = False
    spacing: Annotated[Spacing, AnyCase] = "even"
    variables: Any = Field(default=None, exclude=True)  # spelled out in `qubits`

    @model_validator(mode="before")
    @classmethod
    def _repeats_qubits(cls, table: Any) -> Any:
        if not isinstance(table, dict) or table.get("variables") is None:
            return table
        return table | {"qubits": repeated_qubits(table.get("qubits"), table["variables"])}


def repeated_qubits(qubits: object, variables: object) -> list[Any]:
    """The qubits of each variable.

    >>> repeated_qubits(4, 3), repeated_qubits([4, 5], 2)
    ([4, 4, 4], [4, 5])
    """
    is_whole = isinstance(variables, Integral) and not isinstance(variables, bool)
    if not (is_whole and 0 < (count := int(cast(int, variables))) <= MAX_VARIABLES):
        raise InputError(
            f"grid.variables is {variables!r:.80}. Give a number from 1 to {MAX_VARIABLES}."
        )
    each = list(qubits) if isinstance(qubits, Iterable) else [qubits]
    if qubits is None or len(each) not in (1, count):
        raise InputError(
            f"grid.variables is {count}, and qubits is {qubits!r:.80}. Give qubits as one number, "
            "which every variable then gets."
        )
    return each * (count // len(each))


class NetworkSection(Section):
    source: Annotated[Source, AnyCase] = "auto"
    shape: Annotated[Shape, AnyCase] = "auto"


class MethodSection(Section):
    """Every key but `name` is an option, which `method_options` checks."""

    model_config = ConfigDict(extra="allow")

    name: Annotated[str, AnyCase] = "auto"

    @field_validator("name")
    @classmethod
    def _is_registered(cls, name: str) -> str:
        return check_method(name)


class DeviceSection(Section):
    """Empty for the default. The values are checked by the device that they make."""

    name: str | None = None
    connectivity: Any = None
    gate: Any = None
    qubits: Any = None
    directed: Any = None
    edge_errors: Any = None

    @model_validator(mode="before")
    @classmethod
    def _from_any_form(cls, spec: Any) -> Any:
        return spec if isinstance(spec, cls) else device_table(spec)


def _name_or_table(value: object) -> object:
    if isinstance(value, Mapping):
        return dict(value)
    if not isinstance(value, str | None):
        raise InputError(f"goal.noise is {value!r:.80}. Give a model's name, a file or a table.")
    return value


def _means_table(value: Any) -> object:
    return dict(value) if read_expectations(value) else None


class GoalSection(Section):
    infidelity: Annotated[Number, Field(lt=1)] | None = None
    max_two_qubit_gates: Count | None = None
    minimise: Annotated[Minimise, AnyCase] = "gates"
    max_two_qubit_depth: Count | None = None
    noise: Annotated[Any, AfterValidator(_name_or_table)] = None
    effort: Annotated[Effort, AnyCase] = "normal"
    seconds: Annotated[Number, Field(gt=0)] | None = None
    seed: Count = 0
    expectations: Annotated[Any, AfterValidator(_means_table)] = None

    @property
    def infidelity_or_default(self) -> float | None:
        """The error to stay within, or None if the aim is a gate budget or the noisy error."""
        if self.max_two_qubit_gates is None and self.noise is None:
            return self.infidelity or DEFAULT_INFIDELITY
        return self.infidelity

    @model_validator(mode="after")
    def _has_one_aim(self) -> Self:
        if self.infidelity is not None and self.max_two_qubit_gates is not None:
            raise InputError(
                "infidelity and max_two_qubit_gates are conflicting goals. Keep infidelity for the "
                "fewest gates within an error, or max_two_qubit_gates for the lowest error."
            )
        if self.minimise == "depth" and self.infidelity_or_default is None:
            raise InputError(
                'minimise = "depth" seeks the least depth within an infidelity. Give one, or limit '
                "the depth with max_two_qubit_depth."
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
    device: DeviceSection = DeviceSection()
    goal: GoalSection = GoalSection()


class Job(Settings):
    target: TargetSection
    grid: GridSection = GridSection()


Model = TypeVar("Model", bound=Section)

_TABLES: dict[str, type[Section]] = {
    "": Job,
    "target": TargetSection,
    "grid": GridSection,
    "network": NetworkSection,
    "method": MethodSection,
    "device": DeviceSection,
    "goal": GoalSection,
}


def respell(sections: Mapping[str, Any]) -> dict[str, Any]:
    """The tables of a job file, with keys in another letter case spelled as the job's own."""
    tables = fold_keys(sections, [*Job.model_fields, "sweep"])
    for name, table in tables.items():
        if name in _TABLES and isinstance(table, dict):
            tables[name] = fold_keys(table, _TABLES[name].model_fields)
    return tables


def method_options(section: MethodSection, folder: Path) -> MethodOptions:
    """The checked options of the method. Paths among them are relative to `folder`."""
    model = load_options(section.name)
    given = fold_keys(section.model_extra or {}, model.model_fields)
    for key in given.keys() - model.model_fields.keys():
        known = ["name", *model.model_fields]
        advice = _cure_for_key(key, known)
        if advice.startswith("Use"):  # from Python, every unknown keyword arrives here
            others = [name for table in _TABLES.values() for name in table.model_fields]
            if close := get_close_matches(fold_case(key), others, n=1, cutoff=0.8):
                advice = f"Did you mean {close[0]}?"
            elif section.name == "auto":
                advice = "Name the method whose option it is."
        raise InputError(f"The key method.{key} is unknown to {section.name!r}. {advice}")
    try:
        fields = model.model_fields
        given = {key: _as_keyword(value, fields[key].annotation) for key, value in given.items()}
        return model.model_validate(given, context={"folder": folder})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(_explain({**fault, "loc": ("method", *fault["loc"][:1])})) from None


def _as_keyword(value: object, annotation: object) -> object:
    """A word in any letter case as the keyword that the option's type lists."""
    if isinstance(value, list):
        return [_as_keyword(entry, annotation) for entry in value]
    if isinstance(value, str) and _lists(annotation, word := fold_case(value)):
        return word
    return value


def _lists(annotation: object, word: str) -> bool:
    return annotation == word or any(_lists(part, word) for part in get_args(annotation))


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
            if place == "sweep":
                return "This job has a [sweep]. Run it with `tnprep batch`, or remove the table."
            return f"The key {place} is unknown. {_cure_for_key(key, known)}"
        case "missing":
            return f"{f'[{place}]' if place in _TABLES else place} is missing. Add it."
        case "dict_type":
            return f"{place} must be a table. Write [{place}], with key = value lines below it."
        case "model_type":
            keys = ", ".join(_TABLES[place].model_fields)
            return f"{place} must be a table. Write [{place}], and below it any of: {keys}."
    expected = fault["msg"].removeprefix("Input should be ").replace("a valid ", "a ")
    expected = expected.replace("a integer", "a whole number")
    return f"{place} is {fault['input']!r:.80}. It must be {expected}."


def _cure_for_key(key: str, known: list[str]) -> str:
    for other, model in _TABLES.items():
        if key in model.model_fields:
            return f"Move it to [{other}]." if other else f"Write it as a table, [{key}]."
    return suggest(key, known)


def path_options(method: str) -> list[str]:
    """The method's options that name a file.

    >>> path_options("exact")
    []
    """
    fields = load_options(method).model_fields
    return [key for key, field in fields.items() if _holds_path(field.annotation)]


def _holds_path(annotation: object) -> bool:
    return annotation is Path or any(map(_holds_path, get_args(annotation)))
