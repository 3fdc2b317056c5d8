"""The comb network and its sources."""
