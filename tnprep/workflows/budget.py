"""Shares the user's error and time between the network and the circuit."""

import math

from tnprep.results.report import WHOLE_GRID_QUBITS

# The network's share of the goal. Angles add, so a share s costs the circuit about 2√s of its own.
TABLE_SHARE = 1e-6
CROSS_SHARE = 1e-5  # cross interpolation pays for accuracy in evaluations
MIN_TOLERANCE = 1e-16  # below this, a network only fits rounding noise
BUDGET_TOLERANCE = 1e-10  # with a gate budget: far below what a budget usually reaches
SAFETY_MARGIN = 1e-6  # relative; the method and the check round differently
# A large circuit is checked by 1 − |overlap|², whose rounding error a qubit stays below this.
CHECK_ROUNDING = 1e-14
TIME_SHARE = 0.5  # of a time cap, for the network
# An ordinary network is finished within this. Cutting it short would save little and spoil all.
MIN_NETWORK_SECONDS = 3.0


def network_tolerance(infidelity: float | None, *, tabulated: bool) -> float:
    """The error to ask of the network, for an infidelity goal or (None) a gate budget."""
    if infidelity is None:
        return BUDGET_TOLERANCE
    return max(infidelity * (TABLE_SHARE if tabulated else CROSS_SHARE), MIN_TOLERANCE)


def network_seconds(seconds: float | None) -> float | None:
    """The network's part of a time cap."""
    return None if seconds is None else max(TIME_SHARE * seconds, MIN_NETWORK_SECONDS)


def circuit_infidelity(infidelity: float, network_error: float, qubits: int) -> float:
    """The error against the network that keeps a circuit within `infidelity` of the function.

    The angle asin √infidelity between two states obeys the triangle inequality. If the network
    takes more than half of the angle, the circuit aims at a quarter of the goal, and the check
    decides whether that was enough. If the network misses the goal by itself, the circuit aims at
    a quarter of the network's error: more would cost a vast circuit, and gain nothing.

    >>> [round(circuit_infidelity(1e-3, error, 12), 6) for error in (1e-5, 5e-4, 0.1)]
    [0.00081, 0.00025, 0.025]
    """
    allowed, spent = _angle(infidelity), _angle(network_error)
    if spent > allowed / 2:
        aim = max(infidelity, network_error) / 4
    else:
        aim = math.sin(allowed - spent) ** 2 * (1 - SAFETY_MARGIN)
    return aim if qubits <= WHOLE_GRID_QUBITS else aim - min(CHECK_ROUNDING * qubits, aim / 2)


def _angle(infidelity: float) -> float:
    return math.asin(math.sqrt(min(max(infidelity, 0.0), 1.0)))
