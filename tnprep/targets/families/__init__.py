"""Named families of targets, and probability distributions."""
