"""Networks from a target's series expansion."""
