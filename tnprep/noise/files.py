"""Reads noise models: the built-in ones, and a user's file, which may extend one of them."""

import json
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

from tnprep.errors import InputError
from tnprep.noise.model import NoiseModel
from tnprep.targets.text import read_text

BUILT_IN = ("H2-1", "H2-2")
MAX_FILE_BYTES = 2**20  # a model is a handful of numbers


def read_model(name_or_path: str | Path, folder: Path) -> NoiseModel:
    """The model that `load_noise` returns."""
    if str(name_or_path).upper() in BUILT_IN:
        return NoiseModel.from_data(_built_in(str(name_or_path)))
    path = folder / name_or_path
    if path.suffix.lower() not in (".toml", ".json"):
        raise InputError(
            f"There is no noise model {str(name_or_path)!r}. "
            f"Use {' or '.join(BUILT_IN)}, or the path of a .toml or .json file."
        )
    data = _parse(path)
    try:
        return NoiseModel.from_data(_extended(data, path.stem))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _built_in(name: str) -> dict[str, Any]:
    resource = files("tnprep.noise") / "models" / f"{name.upper()}.toml"
    return tomllib.loads(resource.read_text(encoding="utf-8"))


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path, limit=MAX_FILE_BYTES)
    is_json = path.suffix.lower() == ".json"
    example = '{"two_qubit_error": 1e-3}' if is_json else "two_qubit_error = 1e-3"
    try:
        data = json.loads(text) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} cannot be read: {error}. Write rates as {example}.") from None
    if not isinstance(data, dict) or not data.keys() - {"name", "angle_unit"}:
        raise InputError(f"{path} holds no error rate. Write rates as {example}.")
    return data


def _extended(data: dict[str, Any], default_name: str) -> dict[str, Any]:
    """The file's keys over those of the model that it extends."""
    own = {"name": default_name, **data}
    if "extends" not in own:
        return own
    base = own.pop("extends")
    if not isinstance(base, str) or base.upper() not in BUILT_IN:
        raise InputError(f"extends is {base!r}. Use {' or '.join(BUILT_IN)}.")
    inherited = _built_in(base)
    unit = inherited.get("angle_unit")
    if unit and own.get("angle_unit", unit) != unit and "two_qubit_slope" not in own:
        raise InputError(
            f"angle_unit differs from that of {base}, whose slope is in {unit}. "
            "Give two_qubit_slope too, or leave angle_unit out."
        )
    return inherited | own
