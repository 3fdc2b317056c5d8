"""The process that a benchmark runs in: warming it up, and its memory."""

import resource
import sys

import tnprep
from tnprep.engine.warmup import warm_up


def warm_process(*, with_complex: bool = False) -> None:
    """Pay for the kernels and the imports, so that no measured job does."""
    warm_up(is_complex=False)
    if with_complex:
        warm_up(is_complex=True)
    tnprep.prepare([1, 2, 3, 5], effort="quick")


def peak_mb() -> float:
    """The most memory that this process has held."""
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
