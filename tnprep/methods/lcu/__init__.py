"""A series as a linear combination of block-encoded basis functions (Rosenkranz et al.)."""
