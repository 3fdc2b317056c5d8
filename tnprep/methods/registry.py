"""The methods by name. Each is imported only when it is used."""

from importlib import import_module

from tnprep.errors import InputError
from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Method

# A module has the function `build`, and the class `Options` if it takes any.
METHODS = {
    "search": "tnprep.methods.search.method",
    "exact": "tnprep.methods.exact",
    "conditional": "tnprep.methods.conditional.method",
    "iqsp": "tnprep.methods.iqsp.method",
    "cci": "tnprep.methods.cci.method",
    "fsl": "tnprep.methods.fsl.method",
    "walsh": "tnprep.methods.walsh.method",
    "lcu-fourier": "tnprep.methods.lcu.fourier",
    "lcu-chebyshev": "tnprep.methods.lcu.chebyshev",
    "qsvt": "tnprep.methods.qsvt.method",
}
_MODULES = {"auto": "tnprep.methods.auto", **METHODS}


def check_method(name: str) -> str:
    """`name`, if there is such a method."""
    if name not in _MODULES:
        raise InputError(f"There is no method {name!r}. Use one of: {', '.join(_MODULES)}.")
    return name


def load_method(name: str) -> Method:
    """The `build` function of the method's module."""
    build: Method = import_module(_MODULES[check_method(name)]).build
    return build


def load_options(name: str) -> type[MethodOptions]:
    """The class of the method's options."""
    return getattr(import_module(_MODULES[check_method(name)]), "Options", MethodOptions)


def needs_network(name: str) -> bool:
    """Whether the method's circuit is always fitted to the target's network."""
    return bool(getattr(import_module(_MODULES[check_method(name)]), "NEEDS_NETWORK", True))
