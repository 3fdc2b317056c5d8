"""Grids, and everything that gives values on one."""
