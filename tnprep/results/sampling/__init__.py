"""The check by sampling: a circuit against the function itself, where there is no network."""
