"""A target's network with its error, and what its sources share: checks, margins and messages."""

import math
from dataclasses import dataclass
from numbers import Real

from tnprep.errors import InputError
from tnprep.networks.tree.comb import Comb
from tnprep.targets.arrays import whole_number

ROUNDING_SHARE = 0.8  # of the room that a fit leaves; the rest allows for sampling noise
SHARE_OF_MISS = 0.05  # what rounding may add to an error that misses the tolerance anyway
SMALLEST_TOLERANCE = 1e-26  # the squared rounding error of a long contraction comes close to this
USELESS_ERROR = 0.5  # a network that holds less than half of the state is refused
OUT_OF_TIME = "the network's share of the time ran out"


@dataclass(frozen=True)
class Network:
    """The target's amplitudes are about `norm` times those of the unit-norm `comb`.

    `norm` is infinite where a float cannot hold it, and `log_norm` is its natural logarithm.
    `error` is 1 - |<function|comb>|^2: exact if `source` is "svd" and up to 22 qubits, and
    otherwise estimated on fresh points. `stop_reason` is "converged" if that is within the
    tolerance, and otherwise "bond_limit", "evaluation_limit", "degree_limit", "stalled" or
    "time_cap". `evaluations` counts the target's values used.
    """

    comb: Comb
    norm: float
    log_norm: float
    error: float
    source: str
    stop_reason: str
    evaluations: int
    notices: tuple[str, ...] = ()


class OutOfReachError(InputError):
    """No network of a useful size holds the target."""


def check_settings(tolerance: float, seed: int, seconds: float | None) -> int:
    """Refuses settings that are out of range, and returns the seed as an int."""
    if not (isinstance(tolerance, Real) and 0 <= tolerance < 1):
        raise InputError(f"The network's tolerance must be from 0 to below 1, not {tolerance}.")
    if seconds is not None and not (isinstance(seconds, Real) and seconds >= 0):
        raise InputError(f"The network's seconds must be 0 or more, not {seconds}.")
    return whole_number(seed, "seed", 2**63 - 1)


def rounding_room(error: float, tolerance: float) -> float:
    """The weight that rounding may cut from a fit with this `error`. Errors add as angles."""
    return ROUNDING_SHARE * max(0.0, math.sqrt(tolerance) - math.sqrt(error)) ** 2


def is_useless(error: float, tolerance: float) -> bool:
    return error > max(USELESS_ERROR, tolerance)


def refusal(error: float, cause: str) -> InputError:
    """The error for a target of which no network holds a useful part."""
    return OutOfReachError(
        f"No network was found that holds this target: the error was still {min(error, 1):.2g} "
        f"when {cause}. {_cure(cause).capitalize()}"
    )


def notice(error: float, tolerance: float, cause: str) -> str:
    """The notice for a network that is of use, though it misses `tolerance`."""
    return (
        f"The network's error is {error:.2g}, above the {tolerance:.2g} wanted, because {cause}. "
        f"If that is too much for your goal: {_cure(cause)}"
    )


def _cure(cause: str) -> str:
    if cause == OUT_OF_TIME:
        return "allow more seconds, smooth the function, or use fewer qubits."
    return "smooth the function, or use fewer qubits."
