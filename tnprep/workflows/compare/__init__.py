"""Every method on one target and goal."""
