"""Circuits for states with few terms, on any number of qubits and with no ancilla."""
