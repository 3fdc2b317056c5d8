"""Circuits from a tensor network against circuits from a series, on one target and one goal."""

import tnprep

found = tnprep.compare(
    "exp(-(x - 0.5)**2 / 0.05)",
    qubits=6,
    methods=["search", "exact", "fsl", "lcu-fourier"],
    infidelity=1e-3,
    effort="quick",
)
print(found)
found.save("out/methods", overwrite=True)
print("See out/methods/report.html.")
