"""Turn a function or a data set into a quantum circuit with few two-qubit gates."""
