"""The flags that state a job or override a job file, which `prepare` and `compare` share."""

import ast
import inspect
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tnprep.cli.flags import from_here, override, parse_columns, parse_domain, parse_qubits
from tnprep.errors import InputError
from tnprep.methods.registry import METHODS


def _flag(metavar: str, text: str, default: str | None = None) -> Any:
    """A flag's own default is None, which keeps the job's value. `default` is that of a job."""
    return Option(metavar=metavar, help=f"{text}  [default: {default}]" if default else text)


@dataclass(frozen=True)
class JobFlags:
    job: Annotated[Path | None, Argument(metavar="[JOB.toml]", help="The job file.")] = None
    expr: Annotated[str | None, _flag("TEXT", "An expression in x, y, z or x0, x1, ...")] = None
    file: Annotated[Path | None, _flag("PATH", "An array, table or image.")] = None
    samples: Annotated[Path | None, _flag("PATH", "Observations, for their density.")] = None
    state: Annotated[Path | None, _flag("PATH", "A sparse state or an MPS.")] = None
    family: Annotated[str | None, _flag("NAME", "A named target, such as gaussian-chain.")] = None
    parameter: Annotated[
        list[str] | None, _flag("KEY=VALUE", "A parameter of the family, as in mean=[0.4,0.6].")
    ] = None
    model: Annotated[
        str | None, _flag("NAME", "For samples: kde, gaussian, student, mixture or copula.", "kde")
    ] = None
    columns: Annotated[list[str] | None, _flag("NAME[,NAME...]", "The columns to use.")] = None
    encoding: Annotated[
        str | None, _flag("NAME", "amplitude or probability.", "amplitude, but not for samples")
    ] = None
    qubits: Annotated[list[str] | None, _flag("N[,N...]", "Qubits of each variable.")] = None
    variables: Annotated[int | None, _flag("N", "This many, each with --qubits.")] = None
    domain: Annotated[
        list[str] | None,
        _flag("LOW,HIGH", "Once for all variables, or once each.", "the data's, or 0,1"),
    ] = None
    spacing: Annotated[str | None, _flag("NAME", "even, log or quantile.", "even")] = None
    method: Annotated[str | None, _flag("NAME", f"auto, {', '.join(METHODS)}.", "auto")] = None
    option: Annotated[
        list[str] | None, _flag("KEY=VALUE", "An option of a method, as in degree=7.")
    ] = None
    device: Annotated[
        str | None, _flag("NAME", "H2-1, H2-2, Helios-1, a connectivity or a file.", "H2-2")
    ] = None
    connectivity: Annotated[
        str | None, _flag("NAME", "For a device of your own: all, line, grid or heavy-hex.")
    ] = None
    gate: Annotated[str | None, _flag("NAME", "Its gate: zzphase, cz, cx, ecr or ms.")] = None
    infidelity: Annotated[
        float | None, _flag("E", "Goal: the fewest gates within this error.", "1e-3")
    ] = None
    max_two_qubit_gates: Annotated[
        int | None, _flag("N", "Goal: the lowest error within this budget.")
    ] = None
    noise: Annotated[
        str | None,
        _flag("MODEL", "Goal: the lowest error under H2-2-datasheet, Helios-1, ... or a file."),
    ] = None
    minimise: Annotated[str | None, _flag("NAME", "gates or depth.", "gates")] = None
    max_two_qubit_depth: Annotated[int | None, _flag("N", "A limit for any goal.")] = None
    expectation: Annotated[
        list[str] | None, _flag("TEXT=E", "The largest relative error in an expression's mean.")
    ] = None
    effort: Annotated[str | None, _flag("NAME", "quick, normal or thorough.", "normal")] = None
    seconds: Annotated[
        float | None, _flag("S", "Cap on a method's wall time.", "none; 60 in compare")
    ] = None
    seed: Annotated[int | None, _flag("N", "A seed repeats its circuit.", "0")] = None

    @property
    def folder(self) -> Path:
        """What the job's paths are relative to."""
        return self.job.parent if self.job else Path()

    def sections(self) -> dict[str, Any]:
        """The tables of the job file, if there is one, with the flags in place of their keys."""
        from tnprep.workflows.jobfile import read_sections

        sources = self.job, self.expr, self.file, self.samples, self.state, self.family
        if sum(source is not None for source in sources) != 1:
            raise InputError(
                "Give exactly one target: a job file, --expr, --file, --samples, --state or "
                "--family."
            )
        stated = read_sections(self.job) if self.job else {}
        if self.device:
            stated.pop("device", None)
        elif self.connectivity and isinstance(stated.get("device"), dict):
            stated["device"].pop("name", None)
        target = {
            "expression": self.expr,
            "file": self.file and str(self.file),
            "samples": self.samples and str(self.samples),
            "state": self.state and str(self.state),
            "family": self.family,
            "parameters": _added(stated.get("target"), "parameters", "--parameter", self.parameter),
            "model": self.model,
            "columns": parse_columns(self.columns),
            "encoding": self.encoding,
        }
        grid = {
            "qubits": parse_qubits(self.qubits),
            "variables": self.variables,
            "domain": parse_domain(self.domain),
            "spacing": self.spacing,
        }
        device = {
            "name": self.device and from_here(self.device),
            "connectivity": self.connectivity and _value(self.connectivity),
            "gate": self.gate,
        }
        expectations = _added(stated.get("goal"), "expectations", "--expectation", self.expectation)
        goal = {
            "infidelity": self.infidelity,
            "max_two_qubit_gates": self.max_two_qubit_gates,
            "noise": self.noise and from_here(self.noise),
            "minimise": self.minimise,
            "max_two_qubit_depth": self.max_two_qubit_depth,
            "expectations": expectations,
            "effort": self.effort,
            "seconds": self.seconds,
            "seed": self.seed,
        }
        method = parse_pairs("--option", self.option) | {"name": self.method}
        flags: dict[str, Any] = {"target": target, "grid": grid, "method": method}
        return override(stated, flags | {"device": device, "goal": goal})


def with_job_flags(*left_out: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Shows typer a flag for each field of `JobFlags`, in place of a command's first parameter."""
    shared = {k: p for k, p in inspect.signature(JobFlags).parameters.items() if k not in left_out}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def spread(**given: Any) -> None:
            flags = JobFlags(**{name: given.pop(name) for name in shared})
            command(flags, **given)

        _, out, *own = inspect.signature(command).parameters.values()
        listed = [p.replace(kind=p.KEYWORD_ONLY) for p in (out, *shared.values(), *own)]
        spread.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
        spread.__annotations__ = {parameter.name: parameter.annotation for parameter in listed}
        return spread

    return decorate


def parse_pairs(flag: str, texts: list[str] | None) -> dict[str, Any]:
    """The table that repeated KEY=VALUE flags give. A key may be an expression with = in it.

    >>> parse_pairs("--option", ["degree=3,7", "loader=schmidt", "x >= 1=.01", "symmetric=True"])
    {'degree': [3, 7], 'loader': 'schmidt', 'x >= 1': 0.01, 'symmetric': True}
    """
    table = {}
    for text in texts or ():
        key, _, value = text.rpartition("=")
        if not (key.strip() and value.strip()):
            raise InputError(f"{flag} is {text!r}. Give KEY=VALUE, and repeat {flag} for more.")
        table[key.strip()] = _value(value.strip())
    return table


def _added(table: object, key: str, flag: str, texts: list[str] | None) -> dict[str, Any] | None:
    """The job's own table under `key`, with the flag's pairs."""
    own = table.get(key) if isinstance(table, dict) else None
    return (own if isinstance(own, dict) else {}) | parse_pairs(flag, texts) if texts else None


def _value(text: str) -> Any:
    """A number, a truth value or a list of them, and otherwise the text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    with suppress(ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return json.loads(json.dumps(ast.literal_eval(text)))  # tuples become lists
    return text
