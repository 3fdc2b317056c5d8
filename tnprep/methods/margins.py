"""The error that a method may use, once the network and the check have taken their parts."""

import math

from tnprep.targets.grid import WHOLE_GRID_QUBITS

SAFETY_MARGIN = 1e-6  # relative; the method and the check round differently
# A large circuit is checked by 1 − |overlap|², whose rounding error a qubit stays below this.
CHECK_ROUNDING = 1e-14
SAMPLING_MARGIN = 0.03  # relative: two standard errors of a check by sampling, at a goal of 1e-2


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


def sampled_infidelity(infidelity: float) -> float:
    """The true error at which a check by sampling can confirm `infidelity`.

    The error sits on ever rarer points as it falls, so its estimate grows less certain.

    >>> [round(sampled_infidelity(goal) / goal, 2) for goal in (1e-1, 1e-2, 1e-3, 1e-4)]
    [0.98, 0.97, 0.95, 0.91]
    """
    return infidelity / (1 + SAMPLING_MARGIN * (1e-2 / infidelity) ** 0.25)
