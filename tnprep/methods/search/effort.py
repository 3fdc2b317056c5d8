"""The work that each effort buys. It is counted, not timed, so that a seed repeats its result."""

from tnprep.methods.protocol import Effort

# The unit is about a nanosecond of one core.
DENSE_WORK = {"quick": 3e7, "normal": 2.4e9, "thorough": 6e10}
WORK_PER_QUBIT = {"quick": 1.5e7, "normal": 1.2e8, "thorough": 1e9}
DEEP_WORK = {"quick": 4e9, "normal": 5e10, "thorough": 2e11}
# Times the work on a device's edges or where depth counts: good circuits are rarer there.
CONFINED_WORK = {"quick": 3, "normal": 3, "thorough": 1}
KIND_SHARE = 0.3  # of thorough work, for real gates and again for complex ones, which are slower

FULL_WORK_GATES = 20  # a smaller circuit has fewer shapes to try, and gets less work
LARGE_GATES, MOST_EXTRA_WORK = 60, 3.0  # a larger one gets more
GATES_PER_QUBIT = 4  # a large circuit with more counts as having more qubits
LEAST_WORK_PER_GATE = 2e7
# To move each gate once, for the cube of the gates beyond those that the least work can move.
PASS_WORK, MOVED_GATES, MOST_PASS_WORK = 3e3, 26, 1e9
MEANS_WORK = 4  # times the work where expectations are kept, since each fit then costs more
OVERTIME = {"quick": 1.5, "normal": 6, "thorough": 6}  # times the work, rather than miss a goal
ARRIVAL_WORK = 1.5e9  # for a walk to reach the goal on a device's edges

LEAST_ITERATIONS, MOST_ITERATIONS = 150, 300  # of a deep circuit's fit
GROWTHS = {"quick": 0.5, "normal": 5, "thorough": 25}  # the most work, in growths at full length
OVERRUN = 3  # times the work that a growth at the least iterations may be expected to take


def dense_work(effort: Effort, gates: int) -> float:
    """The work for a population whose first circuit has this many gates."""
    share = min((gates / FULL_WORK_GATES) ** 2, max(1, gates / LARGE_GATES), MOST_EXTRA_WORK)
    least = min(LEAST_WORK_PER_GATE * (gates + 1), DENSE_WORK[effort])
    one_pass = min(PASS_WORK * (gates - MOVED_GATES) ** 3, MOST_PASS_WORK)
    return max(DENSE_WORK[effort] * share, least, one_pass)


def sweep_work(effort: Effort, qubits: int, gates: int) -> float:
    """The work for the windows. It grows in step with the target."""
    size = max(qubits, min(gates / GATES_PER_QUBIT, 100))
    least = min(dense_work(effort, gates), DENSE_WORK["thorough"])
    return max(WORK_PER_QUBIT[effort] * size, least)


def overtime(effort: Effort, qubits: int, gates: int, share: float) -> float:
    """The most work for windows that have this `share` of a search, and are nearing its goal."""
    patient: Effort = "normal" if effort == "quick" else effort
    most = CONFINED_WORK[patient] * sweep_work(patient, qubits, gates)
    return max(OVERTIME[effort] * share, min(OVERRUN * share, OVERTIME["quick"])) * most


def deep_work(effort: Effort, growth: float) -> tuple[int, float]:
    """The iterations of a fit and the work for rough data, from `adaptive_growth.growth_work`.

    No iterations mean that this effort cannot pay for the growth.
    """
    work = min(DEEP_WORK[effort], GROWTHS[effort] * MOST_ITERATIONS * growth)
    if LEAST_ITERATIONS * growth > OVERRUN * work:
        return 0, 0.0
    return int(min(max(work / growth / 2, LEAST_ITERATIONS), MOST_ITERATIONS)), work
