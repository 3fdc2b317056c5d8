"""The work that each effort buys. It is counted, not timed, so that a seed repeats its result."""

from tnprep.methods.protocol import Effort

# The unit is about a nanosecond of one core.
DENSE_WORK = {"quick": 3e8, "normal": 1.2e10, "thorough": 8e10}
WORK_PER_QUBIT = {"quick": 2e7, "normal": 6e8, "thorough": 2e9}

FULL_WORK_GATES = 20  # a smaller circuit has fewer shapes to try, and gets less work
LARGE_GATES, MOST_EXTRA_WORK = 60, 3.0  # a larger one gets more
GATES_PER_QUBIT = 4  # a large circuit with more counts as having more qubits
LEAST_WORK_PER_GATE = 2e7


def dense_work(effort: Effort, gates: int) -> float:
    """The work for a population whose first circuit has this many gates."""
    share = min((gates / FULL_WORK_GATES) ** 2, max(1, gates / LARGE_GATES), MOST_EXTRA_WORK)
    least = min(LEAST_WORK_PER_GATE * (gates + 1), DENSE_WORK[effort])
    return max(DENSE_WORK[effort] * share, least)


def sweep_work(effort: Effort, qubits: int, gates: int) -> float:
    """The work for the windows. It grows in step with the target."""
    size = max(qubits, min(gates / GATES_PER_QUBIT, 100))
    return max(WORK_PER_QUBIT[effort] * size, dense_work(effort, gates))
