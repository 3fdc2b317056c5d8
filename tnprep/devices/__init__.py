"""The machine that a circuit is made for: its qubits, gates and lowering."""
