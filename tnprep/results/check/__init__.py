"""The independent check of a lowered circuit."""
