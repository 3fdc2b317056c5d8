"""How the engine's kernels are compiled and cached on disk."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.runtime import rtsys

from tnprep.progress import announce

# A kernel passes np.bool_(True) for a flag: a literal would compile its callee once more.
Flag = bool | np.bool_
Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> str:
    """A folder named after all the kernels' sources.

    Numba notices a change only in a kernel's own file, and would keep a stale copy of what the
    kernel calls in another.
    """
    package = Path(__file__).parent
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for source in sorted(package.rglob("*.py")):
        text = source.read_bytes()
        if b"@kernel" in text or b"@intrinsic" in text:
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


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It releases the GIL, so threads run it in parallel."""
    # Under fast-math a fresh kernel rounds otherwise than a cached one, and seeds do not repeat.
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, _CACHE_FOLDER
    try:
        with suppress(RuntimeError):  # no folder can be written: compile in every process
            compiled.enable_caching()
            _save_in_turn(compiled)
    finally:
        config.CACHE_DIR = users_folder
    _load_quickly(compiled)
    return cast(Function, compiled)
