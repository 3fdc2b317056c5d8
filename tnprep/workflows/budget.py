"""Shares the user's error between the network and the circuit."""

import math

# The network's share of the goal. Angles add, so a share s costs the circuit about 2√s of its own.
TABLE_SHARE = 1e-6
CROSS_SHARE = 1e-5  # cross interpolation pays for accuracy in evaluations
MIN_TOLERANCE = 1e-16  # below this, a network only fits rounding noise
BUDGET_TOLERANCE = 1e-10  # with a gate budget: far below what a budget usually reaches
SAFETY_MARGIN = 1e-6  # relative; the method and the check round differently


def network_tolerance(infidelity: float | None, *, tabulated: bool) -> float:
    """The error to ask of the network, for an infidelity goal or (None) a gate budget."""
    if infidelity is None:
        return BUDGET_TOLERANCE
    return max(infidelity * (TABLE_SHARE if tabulated else CROSS_SHARE), MIN_TOLERANCE)


def circuit_infidelity(infidelity: float, network_error: float) -> float:
    """The error against the network that keeps a circuit within `infidelity` of the function.

    The angle asin √infidelity between two states obeys the triangle inequality. If the network
    takes more than half of the angle, the circuit aims at a quarter of the goal, and the check
    decides whether that was enough.

    >>> round(circuit_infidelity(1e-3, 1e-5), 6), circuit_infidelity(1e-3, 0.5)
    (0.00081, 0.00025)
    """
    allowed, spent = _angle(infidelity), _angle(network_error)
    if spent > allowed / 2:
        return infidelity / 4
    return math.sin(allowed - spent) ** 2 * (1 - SAFETY_MARGIN)


def _angle(infidelity: float) -> float:
    return math.asin(math.sqrt(min(max(infidelity, 0.0), 1.0)))
