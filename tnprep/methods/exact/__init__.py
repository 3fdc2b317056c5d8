"""Circuits read off a network, one isometry a tensor, with no ancilla."""
