"""The independent check, the result and its folder."""
