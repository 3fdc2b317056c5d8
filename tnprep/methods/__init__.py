"""Ways from a network to a circuit, behind one protocol."""
