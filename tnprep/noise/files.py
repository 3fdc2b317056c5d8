"""Reads noise models: the built-in ones, and a user's file, which may extend one of them."""

import tomllib
from dataclasses import fields
from importlib.resources import files
from pathlib import Path
from typing import Any

from tnprep.errors import InputError
from tnprep.noise.model import NoiseModel
from tnprep.targets.documents import fold_keys, read_document

BUILT_IN = ("H2-1", "H2-2")
KEYS = ("extends", *(field.name for field in fields(NoiseModel)))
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
    data = read_document(path, limit=MAX_FILE_BYTES)
    try:
        data = fold_keys(data, KEYS)
        if not data.keys() - {"name", "angle_unit"}:
            raise InputError("it holds no error rate. Give one, such as two_qubit_error = 1e-3.")
        return NoiseModel.from_data(_extended(data, path.stem))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _built_in(name: str) -> dict[str, Any]:
    resource = files("tnprep.noise") / "models" / f"{name.upper()}.toml"
    return tomllib.loads(resource.read_text(encoding="utf-8"))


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
