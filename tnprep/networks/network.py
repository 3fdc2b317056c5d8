"""A target's comb, with how it was made and how far it can be trusted."""

from dataclasses import dataclass

from tnprep.networks.tree.comb import Comb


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
