"""Lowering to native gates, device checks and export."""
