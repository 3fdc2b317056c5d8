"""The Walsh series loader's figures (Zylberman and Debbasch, PRA 109, 042401), beside ours.

The tables of single circuits come from simulating them. The scaling curves come from the series.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import tnprep
from pipelines.papers.figures import problem_of, save_curves, save_state, slope
from pipelines.papers.table import Cell, arguments, print_table
from tnprep.devices.lowering import lower
from tnprep.methods.analytic.states import log_scale
from tnprep.methods.walsh.loader import WalshLoader
from tnprep.methods.walsh.terms import Terms
from tnprep.targets.sources import as_target

Rows = Iterator[Sequence[Cell]]

WIDE, NARROW = "exp(-(x - 0.25)**2 / (2*0.3**2))/0.3", "exp(-(x - 0.75)**2 / (2*0.04**2))/0.04"
SMOOTH = {
    "Gaussian": "exp(-(x - 0.5)**2 / 2)",
    "bimodal": f"0.9*{WIDE} + 0.1*{NARROW}",  # the weights of Fig. 6; Fig. 2's caption swaps them
    "Lorentzian": "1/(1 + 4*(x - 0.5)**2)",
    "sinc": "sinc(6*x)",
}
ROUGH = {  # Eq. A7
    "f1": "sin(2*pi*(x - 1/3)) * (1 - 2*(floor(8*x) - 2*floor(4*x)))",
    "f2": "abs(x - 0.25) - abs(x - 0.5) + abs(x - 0.75)",
    "f3": "sqrt(abs(x - 0.5))",
    "f4": "1/(1 - x)",
}
# Expression, qubits, log2(1/ε₁) of each variable, ε₀ and the published infidelity.
CASES = {
    "bimodal": (SMOOTH["bimodal"], [20], 7, 0.01, 1.5e-4),
    "sinc as printed": (SMOOTH["sinc"], [20], 7, 0.1, 6.0e-3),
    # The caption's 6πx, centred and given to NumPy's sinc, which multiplies it by π once more.
    "sinc": ("sinc(6*pi*(x - 0.5))", [20], 7, 0.1, 6.0e-3),
    "2D Gaussian": ("exp(-10*((x - 0.5)**2 + (y - 0.5)**2))", [10, 10], 5, 0.1, 6.2e-3),
    "f1": (ROUGH["f1"], [22], 7, 0.1, 2.1e-3),
}
SPARSE_EPSILON = 1e-3  # of Fig. 3
TRADES = (0.1, False), (0.3, False), (1.0, False), (1.0, True)  # ε₀, and whether symmetric


def functions(shrink: int, out: Path | None) -> Rows:
    """The paper defines M both as 1/ε₁ and as 2/ε₁, so both are run."""
    for name, (expression, qubits, level, epsilon, published) in CASES.items():
        grid = tnprep.Grid([count // shrink for count in qubits])
        mean_square = float(np.mean(as_target(expression, grid).tabulate() ** 2))
        for levels in (level,) if shrink > 1 else (level, level + 1):
            terms = 2 ** (levels // shrink * grid.variables)
            result = tnprep.prepare(expression, grid, method="walsh", terms=terms, epsilon=epsilon)
            if levels == level:
                save_state(out, name, expression, grid, result)
            report = result.report
            success = report.success_probability, epsilon**2 * mean_square / 4
            gates = report.two_qubit_gates, 8 * terms - 6
            yield name, terms, report.infidelity, published, *success, *gates


def infidelity(terms: Terms, loader: WalshLoader, epsilon: float) -> float:
    return loader.figures(epsilon * math.exp(log_scale(terms.problem)))[0]


def depth(loader: WalshLoader, qubits: int) -> int:
    return lower(loader.circuit(SPARSE_EPSILON, qubits)).depth_2q()


def scaling(qubits: int, out: Path | None) -> Rows:
    curves, levels = {}, range(3, qubits // 2 + 3)
    for name, expression in (SMOOTH | ROUGH).items():
        terms = Terms(problem_of(expression, tnprep.Grid(qubits)), symmetric=False)
        errors = [infidelity(terms, terms.dense([m]), 2.0**-m) for m in levels]
        curves[name] = [4.0**-m for m in levels], errors
        yield name, slope(*curves[name]), "does not converge" if name == "f4" else 1, errors[-1]
    if out:
        save_curves(out / "scaling.png", curves, "ε = ε₀² = ε₁²")


def widths(counts: Sequence[int], out: Path | None) -> Rows:
    curves: dict[str, tuple[Sequence[float], list[float]]] = {name: (counts, []) for name in SMOOTH}
    for count in counts:
        for name, expression in SMOOTH.items():
            terms = Terms(problem_of(expression, tnprep.Grid(count)), symmetric=False)
            curves[name][1].append(infidelity(terms, loader := terms.dense([7]), 2.0**-7))
        yield count, *(errors[-1] for _, errors in curves.values()), depth(loader, count)
    if out:
        save_curves(out / "qubits.png", curves, "qubits", log_x=False)


def orders(qubits: int, out: Path | None) -> Rows:
    curves, levels = {}, range(1, qubits - 5)
    for name, expression in SMOOTH.items():
        terms = Terms(problem_of(expression, tnprep.Grid(qubits)), symmetric=False)
        row: list[Cell] = [name]
        dense, sparse = [terms.dense([m]) for m in levels], [terms.sparse(2**m) for m in levels]
        for order, loaders in ("dense", dense), ("sparse", sparse):
            errors = [infidelity(terms, loader, SPARSE_EPSILON) for loader in loaders]
            depths = [depth(loader, qubits) for loader in loaders]
            curves[f"{name}, {order}"] = depths, errors
            row.append(
                min((d for d, e in zip(depths, errors, strict=True) if e <= 1e-3), default=None)
            )
        yield row
    if out:
        save_curves(out / "orders.png", curves, "two-qubit depth")


def trade(qubits: int, settings: Sequence[tuple[float, bool]]) -> Rows:
    for epsilon, symmetric in settings:
        plain, amplified = (
            tnprep.prepare(
                SMOOTH["sinc"],
                tnprep.Grid(qubits),
                method="walsh",
                terms=64,
                epsilon=epsilon,
                order="sparse",
                symmetric=symmetric,
                amplify=amplify,
            ).report
            for amplify in (False, True)
        )
        costs = (round(report.gates_per_accepted_shot or 0) for report in (plain, amplified))
        figures = plain.infidelity, plain.success_probability, plain.two_qubit_gates
        yield epsilon, "yes" if symmetric else "no", *figures, *costs


def main(argv: Sequence[str] | None = None) -> None:
    flags = arguments(__doc__, argv)
    shrink = 2 if flags.quick else 1
    header = ["function", "terms", "infidelity", "published", "success", "ε₀²‖f‖²/4"]
    header += ["two-qubit gates", "published CX gates"]
    print_table("Figs. 6, 9 and 10", header, functions(shrink, flags.out))
    header = ["function", "exponent", "published", "infidelity at the smallest ε"]
    print_table("Figs. 2a and 8: infidelity against ε", header, scaling(20 // shrink, flags.out))
    header = ["qubits", *SMOOTH, "two-qubit depth"]
    counts = [8] if flags.quick else [8, 12, 16, 20]
    print_table("Fig. 2b: infidelity against qubits", header, widths(counts, flags.out))
    header = ["function", "dense", "sparse"]
    print_table(
        "Fig. 3: two-qubit depth for 1e-3", header, orders(9 if flags.quick else 16, flags.out)
    )
    header = ["ε₀", "symmetric", "infidelity", "success", "two-qubit gates"]
    header += ["per accepted shot", "with amplification"]
    print_table(
        "The trade in ε₀: sinc, 64 sparse terms",
        header,
        trade(4, TRADES[-1:]) if flags.quick else trade(12, TRADES),
    )


if __name__ == "__main__":
    main()
