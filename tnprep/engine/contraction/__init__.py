"""A circuit's overlap with a network, by a compiled contraction."""
