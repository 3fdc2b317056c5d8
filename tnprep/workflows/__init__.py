"""Job files and the steps from a target to a result."""
