"""The methods by name. Each is imported only when it is used."""

from importlib import import_module

from tnprep.errors import InputError
from tnprep.methods.protocol import Method

METHODS = {
    "search": "tnprep.methods.search.method",
}
AUTO = "search"


def resolve_method(name: str) -> str:
    """The registered method that `name` stands for."""
    if name == "auto":
        return AUTO
    if name not in METHODS:
        raise InputError(f"There is no method {name!r}. Use one of: auto, {', '.join(METHODS)}.")
    return name


def load_method(name: str) -> Method:
    """The `build` function of the method's module."""
    build: Method = import_module(METHODS[resolve_method(name)]).build
    return build
