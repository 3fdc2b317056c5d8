"""Shots from an emulator or a device, and what they say about the prepared state."""
