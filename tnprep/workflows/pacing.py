"""What a time cap leaves for the network, and the targets that are too slow for it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from tnprep.clock import closing_seconds
from tnprep.errors import InputError
from tnprep.targets.grid import WHOLE_GRID_QUBITS

if TYPE_CHECKING:
    from tnprep.targets.target import Target

TIME_SHARE = 0.5  # of the time that is left, for the network
# An ordinary network is finished within this. Cutting it short would save little and spoil all.
MIN_NETWORK_SECONDS = 2.0
CLOSING_LOAN = 0.4  # of the closing's time, by which the first values may overrun the cap


def network_seconds(seconds: float | None) -> float | None:
    """The network's part of the time that is left."""
    return None if seconds is None else max(TIME_SHARE * seconds, MIN_NETWORK_SECONDS)


def read_target(target: Target, seconds: float | None) -> None:
    """Tabulates a small target, so that a bad value is refused now: the check needs them all.

    Refuses a function of which no check could see enough within the time cap `seconds`.
    """
    qubits, is_small = target.grid.total_qubits, target.grid.total_qubits <= WHOLE_GRID_QUBITS
    is_held = target.is_table or target.terms is not None or target.is_tabulated
    if seconds is not None and not is_held:
        from tnprep.networks.cross.peaks import search_values

        count = 2**qubits if is_small else search_values(target.grid)
        allowed = seconds + CLOSING_LOAN * closing_seconds(seconds)
        if (needed := count * target.seconds_per_value) > allowed:
            fewer = int(math.log2(max(seconds / 2 / target.seconds_per_value, 1)))
            cure = f", or use at most {fewer} qubits" if fewer >= target.grid.variables else ""
            raise InputError(
                f"A check needs at least {count:,} of the target's values, which would take about "
                f"{needed:,.0f} s, and the time cap is {seconds:g} s. Allow more seconds{cure}."
            )
    if is_small:
        target.tabulate()
