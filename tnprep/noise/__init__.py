"""Noise models of devices, and the fidelity of a circuit that runs under one."""
