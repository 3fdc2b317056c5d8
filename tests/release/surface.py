"""The public surface of the installed tnprep as nested dictionaries, and what one lacks of another.

Everything on offer is a key, so that a later surface must contain an earlier one. The exception is
a list under the key "required", which may only shrink.
"""

import dataclasses
import inspect
import json
import pkgutil
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer.main

import tnprep
from tnprep.cli.app import app
from tnprep.methods.registry import METHODS, load_options
from tnprep.workflows.job import Job

# What the docs show outside `tnprep.__all__`.
DOCUMENTED = (
    "tnprep.circuits.measured.measured_form",
    "tnprep.circuits.native.read_native",
    "tnprep.engine.warmup",
    "tnprep.methods.analytic.propose.propose",
    "tnprep.methods.fsl.frqi.frqi_amplitudes",
    "tnprep.methods.protocol.Goal",
    "tnprep.methods.protocol.Prediction",
    "tnprep.methods.protocol.Problem",
    "tnprep.methods.protocol.Progress",
    "tnprep.methods.protocol.Proposal",
    "tnprep.methods.registry.METHODS",
    "tnprep.networks.build.build_network",
    "tnprep.targets.sources.as_target",
)
PROTOCOLS = ("__call__", "__getitem__", "__iter__", "__len__", "_repr_html_")


def python_names():
    """Each exported or documented name, with its parameters and its members."""
    paths = [*(f"tnprep.{name}" for name in tnprep.__all__), *DOCUMENTED]
    return {path: _object(pkgutil.resolve_name(path)) for path in paths}


def returned_objects():
    """The attributes of what exported functions return, where its class is not exported."""
    target = tnprep.as_target([1, 2, 3, 5])
    objects = {
        "as_target": target,
        "build_network": tnprep.build_network(target, tolerance=1e-6),
        "verify": tnprep.verify(Path(__file__).parents[1] / "results" / "version-1"),
    }
    return {name: _keys(filter(_is_public, dir(value))) for name, value in objects.items()}


def commands():
    """Each command's flags and arguments."""
    root = typer.main.get_command(app)
    return {name: _command(command) for name, command in {"": root, **root.commands}.items()}


def job_keys():
    """The keys of each table and the options of each method, with their defaults and keywords."""
    tables = {f"[{name}]": field.annotation for name, field in Job.model_fields.items()}
    options = {name: load_options(name) for name in ("auto", *METHODS)}
    return {name: _model(model) for name, model in (tables | options).items()}


def report_keys():
    """The keys of report.json. A noise goal fills in all of them."""
    report = tnprep.prepare([1, 2, 3, 5], method="exact", noise="H2-2").report
    return _nested_keys(json.loads(report.to_json()) | {"versions": None})


PARTS = (python_names, returned_objects, commands, job_keys, report_keys)


def losses(old, new, path=""):
    """A line for each thing that worked with the surface `old` and does not with `new`.

    >>> losses({"f": {"a": 1, "required": ["a"]}}, {"f": {"a": 1, "b": 2, "required": []}})
    []
    >>> losses({"f": {"a": 1, "b": 2, "required": []}}, {"f": {"a": 3, "required": ["c"]}})
    ['/f/a was 1 and is 3', '/f/b is gone', '/f/required now includes c']
    """
    if isinstance(old, list):
        return [f"{path} now includes {name}" for name in new if name not in old]
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old == new else [f"{path} was {old} and is {new}"]
    found = []
    for key, value in old.items():
        place = f"{path}/{key}"
        found += losses(value, new[key], place) if key in new else [f"{place} is gone"]
    return found


def _object(value):
    if not inspect.isclass(value):
        return _signature(value) if callable(value) else {}
    if issubclass(value, Exception):
        return {"bases": _keys(base.__name__ for base in value.__mro__)}
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    members = _keys(field.name for field in fields if _is_public(field.name))
    for name in filter(_is_public, dir(value)):
        member = getattr(value, name)
        is_ours = inspect.isroutine(member) and getattr(member, "__module__", "").startswith(
            "tnprep"
        )
        members[name] = _signature(member) if is_ours and callable(member) else {}
    return _signature(value) | {"members": members}


def _signature(function):
    parameters, required = {}, []
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            parameters["*" if parameter.kind == parameter.VAR_POSITIONAL else "**"] = {}
            continue
        parameters[parameter.name] = entry = {}
        if parameter.kind != parameter.KEYWORD_ONLY:
            entry["position"] = position
        if parameter.kind != parameter.POSITIONAL_ONLY:
            entry["keyword"] = True
        if parameter.default is parameter.empty:
            required.append(parameter.name)
        else:
            entry["default"] = _default(parameter.default)
    return {"parameters": parameters, "required": required}


def _command(command):
    parameters, required = {}, []
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            names = [f"argument {arguments.index(parameter) + 1}"]
            entry = {"values": parameter.nargs}
        else:
            names = [*parameter.opts, *parameter.secondary_opts]
            entry = {"values": 0 if parameter.is_flag else parameter.nargs}
        if parameter.required:
            required += names
        else:
            entry["default"] = _default(parameter.default)
        parameters |= dict.fromkeys(names, entry)
    return {"parameters": parameters, "required": required}


def _model(model):
    keys = {}
    for name, field in model.model_fields.items():
        keys[name] = {} if field.is_required() else {"default": _default(field.default)}
        if keywords := _keywords(field.annotation):
            keys[name]["keywords"] = _keys(keywords)
    required = [name for name, field in model.model_fields.items() if field.is_required()]
    return {"keys": keys, "required": required}


def _keywords(annotation):
    if get_origin(annotation) is Literal:
        return [str(word) for word in get_args(annotation)]
    return [word for part in get_args(annotation) for word in _keywords(part)]


def _default(value):
    return "a function" if inspect.isroutine(value) else repr(value)


def _is_public(name):
    return not name.startswith("_") or name in PROTOCOLS


def _keys(names):
    return {name: {} for name in names}


def _nested_keys(value):
    return {key: _nested_keys(value[key]) for key in value} if isinstance(value, dict) else {}
