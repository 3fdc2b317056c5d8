"""A local emulator of measured native circuits, with or without noise."""
