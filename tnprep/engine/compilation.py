"""How the engine's kernels are compiled and cached on disk."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending, types
from numba.core.environment import Environment
from numba.core.runtime import rtsys
from numba.core.typing import templates

from tnprep.progress import announce

# A kernel passes np.bool_(True) or as_variable(1): a literal would compile its callee once more.
Flag = bool | np.bool_
as_variable = cast(Callable[[int], int], np.int64)
Function = TypeVar("Function", bound=Callable[..., Any])

# Under fast-math a fresh kernel rounds otherwise than a cached one, and seeds do not repeat.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _cache_folder() -> str:
    """A folder named after all the kernels' sources.

    Numba notices a change only in a kernel's own file, and would keep a stale copy of what the
    kernel calls in another.
    """
    package = Path(__file__).parent
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for source in sorted(package.rglob("*.py")):
        text = source.read_bytes()
        if re.search(rb"@(\w*kernel|intrinsic)", text):
            digest.update(text)
    base = Path(getattr(numba.config, "CACHE_DIR", "") or package / "__pycache__")
    return str(base / f"kernels-{digest.hexdigest()[:16]}")


_CACHE_FOLDER = _cache_folder()


def _save_in_turn(compiled: Any) -> None:
    """Lock the cache while saving: two processes could give one file name to two signatures."""
    cache = compiled._cache
    save = cache.save_overload

    def save_overload(*arguments: object) -> None:
        from filelock import FileLock

        with suppress(OSError), FileLock(Path(cache.cache_path) / "lock"):
            save(*arguments)

    cache.save_overload = save_overload


def _save_lean(compiled: Any) -> None:
    """Leave out callees' environments that hold no constant.

    Loading one imports its module, and through Numba's array functions all of `scipy.linalg`.
    """
    encoder = compiled._cache._impl
    reduce = encoder.reduce

    def without_idle(part: Any) -> object:
        if type(part) is not tuple:
            return part
        return tuple(each for each in part if not isinstance(each, Environment) or each.consts)

    encoder.reduce = lambda result: tuple(map(without_idle, reduce(result)))


def _load_quickly(compiled: Any) -> None:
    """Announce a miss, and spare a hit the half second in which Numba readies its compiler."""
    cache = compiled._cache
    load = getattr(cache, "_load_overload", cache.load_overload)

    def load_overload(signature: object, context: Any) -> object:
        rtsys.initialize(context)
        with suppress(OSError):
            if (found := load(signature, context)) is not None:
                return found
        announce("compiling, for the first use only")
        return None

    cache.load_overload = load_overload


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` on first use. It releases the GIL, so threads run it in parallel."""
    compiled = numba.njit(**_OPTIONS, **options)(function)
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, _CACHE_FOLDER
    try:
        with suppress(RuntimeError):  # no folder can be written: compile in every process
            compiled.enable_caching()
            _save_in_turn(compiled)
            _save_lean(compiled)
    finally:
        config.CACHE_DIR = users_folder
    _load_quickly(compiled)
    return cast(Function, compiled)


def leaf_kernel(function: Function) -> Function:
    """For a kernel that makes and returns no array, and so need not count references to them."""
    return kernel(function, _nrt=False)


def inlined_kernel(function: Function) -> Function:
    """For a kernel that joins large ones: each level of calls compiles all below it again."""
    return kernel(function, inline="always")


def allow_in_kernels(name: str) -> None:
    """Let a kernel call this method of a NamedTuple, if the method is a kernel too.

    Numba's `overload_method` would compile the method twice.
    """

    def method_of(own: Any) -> Any:
        return types.Dispatcher(getattr(own.instance_class, name))

    def resolve(self: Any, own: Any, arguments: Any, keywords: Any) -> Any:
        return method_of(own).get_call_type(self.context, (own, *arguments), {}).as_method()

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_function(method_of(signature.args[0]), signature)(builder, arguments)

    key, typing = f"tnprep.{name}", cast(Any, templates)
    members = {"key": types.BaseNamedTuple, f"resolve_{name}": typing.bound_function(key)(resolve)}
    typing.infer_getattr(type(name, (typing.AttributeTemplate,), members))
    vars(extending)["lower_builtin"](key, types.BaseNamedTuple, types.VarArg(types.Any))(call)
