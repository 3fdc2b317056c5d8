"""The search over native gates."""
