"""The error that cross interpolation states, against the true one from a table it never sees."""

from __future__ import annotations

import numpy as np
from threadpoolctl import threadpool_limits

from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.interpolation import interpolate
from tnprep.networks.svd import infidelity, unit_state
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target

TOLERANCES = (1e-4, 1e-8)
EXACT = 1e-24  # errors below this are rounding noise, and their ratio means nothing
RADIUS = "((x - 0.5)**2 + (y - 0.5)**2 + (z - 0.4)**2)"
PEAKS = " + ".join(f"exp(-((x - {c}) / 0.0005)**2)" for c in (0.1, 0.33, 0.52, 0.77, 0.9))
TARGETS = {
    "step": ("where(x < 0.3137, 1, 0.2) * (1 + x)", [18]),
    "square wave": ("where(sin(50*x) > 0.3, 1, 0)", [18]),
    "stairs": ("floor(37*x*x) + 20*x", [20]),
    "disc": ("where((x - 0.5)**2 + (y - 0.5)**2 < 0.1, 1, 0)", [8, 8]),
    "kinks": ("abs(sin(17*x))", [18]),
    "basket option": ("maximum(x0 + x1 + x2 + x3 - 2.5, 0)", [4, 5, 4, 5]),
    "chirp": ("sin(3000*x*x)", [18]),
    "sin(1/x)": ("sin(1 / (x + 0.001))", [18]),
    "complex wave": ("exp(30j*x*y) * (1 + x)", [9, 9]),
    "five peaks": (PEAKS, [18]),
    "ridge": ("exp(-(x - y)**2 / 1e-4)", [9, 9]),
    "singularity": ("1 / sqrt(abs(x - 0.3) + 1e-9)", [18]),
    "Cauchy": ("1 / (1 + ((x - 0.37) / 1e-4)**2)", [18]),
    "Student": (f"(1 + {RADIUS} / 0.001)**-1.5", [6, 6, 6]),
    "Coulomb": (f"1 / sqrt({RADIUS} + 1e-5)", [6, 6, 6]),
}


def main() -> None:
    ratios = []
    print(f"{'target':14} tolerance  stated   true     bond  stop")
    for name, (expression, qubits) in TARGETS.items():
        target = as_target(expression, Grid(qubits))
        state = unit_state(target.tabulate())[0]
        for tolerance in TOLERANCES:
            network = interpolate(BlackBox(target), "auto", tolerance, np.random.default_rng(0))
            true = infidelity(state, network.comb)
            ratios.append(max(network.error, EXACT) / max(true, EXACT))
            print(
                f"{name:14} {tolerance:<10.0e} {network.error:.1e}  {true:.1e}  "
                f"{network.comb.max_bond:4}  {network.stop_reason}"
            )
    print(f"stated / true: {min(ratios):.2f} to {max(ratios):.2f}, median {np.median(ratios):.2f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
