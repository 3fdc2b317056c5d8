"""The search of a wide circuit, window by window."""
