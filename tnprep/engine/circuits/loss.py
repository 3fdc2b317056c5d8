"""The loss −log fidelity, which adds up over independent parts of a circuit."""

from tnprep.objective import infidelity_of, log_loss

__all__ = ["SMALLEST_OVERLAP", "infidelity_of", "log_loss"]

SMALLEST_OVERLAP = 1e-300  # stands in for an overlap of zero, whose loss is infinite
