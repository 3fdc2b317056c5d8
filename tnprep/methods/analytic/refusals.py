"""Requests that an analytic method cannot serve."""

from __future__ import annotations

from tnprep.errors import InputError

# Lowering and saving take about a kilobyte of memory and some microseconds for each gate.
MAX_GATES = 2_000_000
# Below this, a billion shots give less than one accepted state.
MIN_SUCCESS = 1e-9


def refusal(method: str, reason: str, *, cure: str = "", instead: str = "search") -> InputError:
    """The error to raise: why `method` cannot serve, what would help, and a method that can.

    >>> print(refusal("qsvt", "it takes one variable", instead="lcu-chebyshev"))
    The method "qsvt" cannot serve this job: it takes one variable. Use the method "lcu-chebyshev".
    """
    advice = f"{cure}, or use" if cure else "Use"
    return InputError(
        f'The method "{method}" cannot serve this job: {reason}. {advice} the method "{instead}".'
    )


def too_many_gates(method: str, gates: int) -> InputError:
    reason = f"it would take about {gates:,} two-qubit gates, and the limit is {MAX_GATES:,}"
    return refusal(method, reason, cure="Ask for a shorter series or less amplification")


def too_slow(method: str, gates: int) -> InputError:
    reason = f"its {gates:,} two-qubit gates could not be checked and saved within the time cap"
    return refusal(method, reason, cure="Allow more seconds, ask for a shorter series")


def too_rare(method: str, success_probability: float) -> InputError:
    reason = (
        f"its success probability would be {success_probability:.2g}, which is too small to use "
        f"(the limit is {MIN_SUCCESS:g})"
    )
    return refusal(method, reason, cure="Narrow the domain, loosen the goal or change the options")
