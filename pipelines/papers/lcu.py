"""Rosenkranz et al., Quantum state preparation for multivariate functions: ours beside theirs."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from pipelines.papers.figures import new_figure, save
from pipelines.papers.lcu_rows import success_of_rows
from pipelines.papers.postselected import Outcome, run
from pipelines.papers.table import Cell, arguments, print_table
from tnprep.methods.protocol import Goal
from tnprep.targets.families.coulomb import coulomb_target, eigenstate
from tnprep.targets.families.gaussian import gaussian_target
from tnprep.targets.functions.expansion import expansion_target
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target
from tnprep.targets.target import Target

PUBLISHED = Path(__file__).parents[2] / "data" / "lcu-published.csv"
# Eqs. 33 and 35, each with its domain and its method's options.
SURFACES = {
    "ricker": ("16/pi * (1 - 2*(x^2 + y^2)) * exp(-2*(x^2 + y^2))", (-1, 1), {}),
    "student-t": (
        "10/pi * (1 + ((x - 0.5)^2 + (y - 0.5)^2) / 0.05)^-1.5",
        (0, 1),
        {"extension": "mirror"},
    ),
}
# Table 2: qubits a variable, plane waves a side, qubits and two-qubit gates.
COULOMB = (
    (4, 8, 21, 1602),
    (5, 8, 24, 1620),
    (6, 8, 27, 1638),
    (7, 8, 30, 1656),
    (7, 16, 33, 12450),
)
COULOMB_SUCCESS = (0.7047, 0.2392)  # of the two states, at 7 qubits a variable and 8 waves a side
# Appendix C.2 and Table 3, by correlation: gates, success, the two variances and the correlation.
GAUSSIANS = {0.0: (80, 0.139, 0.0413, 0.0299, 0.0), 0.4: (237, 0.134, 0.0415, 0.0321, 0.353)}
LOADERS = ("rotations", "exact", "search")
Row = list[Cell]


def surface(name: str, qubits: int) -> Target:
    expression, domain, _ = SURFACES[name]
    return as_target(expression, Grid([qubits] * 2, domain, endpoint=True))


def surface_rows(name: str, quick: bool) -> Iterator[Row]:
    """Figs. 7 and 8. The largest error is that of the state at the function's norm (Eq. 34)."""
    with PUBLISHED.open(newline="") as file:
        published = [row for row in csv.DictReader(file) if row["target"] == name]
    for row in published:
        qubits, degree = int(row["qubits_per_variable"]), int(row["degree"])
        if quick and (qubits > 4 or degree > 3):
            continue
        target = surface(name, qubits)
        ours = run(f"lcu-{row['basis']}", target, None, degree=degree, **SURFACES[name][2])
        values = target.tabulate().reshape(-1)
        state = ours.state() * np.exp(-1j * np.angle(np.vdot(values, ours.state())))
        yield [
            *(qubits, degree, ours.qubits, int(row["qubits"])),
            *(ours.two_qubit_gates, int(row["two_qubit_gates"])),
            *(f"{ours.success_probability:.6f}", f"{float(row['success_probability']):.6f}"),
            *(float(np.abs(state * np.linalg.norm(values) - values).max()), ours.deviation),
        ]


def coulomb_rows(quick: bool) -> Iterator[Row]:
    solve = cache(eigenstate)
    for qubits, waves, width, gates in COULOMB[: 1 if quick else None]:
        grid = Grid([qubits] * 3, endpoint=True)
        for state, success in enumerate(COULOMB_SUCCESS):
            level = solve(state=state, waves=waves)
            target = expansion_target(grid, coefficients=level.coefficients)
            ours = run("lcu-fourier", target, degree=waves)
            yield [
                *(qubits, waves, state, f"{level.energy:.2f}", ours.qubits, width),
                *(ours.two_qubit_gates, gates, ours.success_probability),
                float(np.abs(level.coefficients).sum() ** -2),
                str(success) if (qubits, waves) == (7, 8) else None,
            ]


def covariance(correlation: float) -> np.ndarray:
    return np.outer([0.22, 0.18], [0.22, 0.18]) * [[1, correlation], [correlation, 1]]


def gaussian_series(correlation: float, qubits: int) -> Target:
    """Eq. 54: the coefficients up to degree 3, from the characteristic function."""
    rates = -np.pi * np.moveaxis(np.indices((7, 7)) - 3, 0, -1)
    spread = np.einsum("kla,ab,klb->kl", rates, covariance(correlation), rates)
    coefficients = np.exp(0.5j * rates.sum(axis=-1) - spread / 2)
    return expansion_target(Grid([qubits] * 2, endpoint=True), coefficients=coefficients)


def moments(ours: Outcome, qubits: int) -> list[float]:
    """Eq. 40, in which the magnitude of the state is the density."""
    points = np.indices((2**qubits,) * 2).reshape(2, -1) / (2**qubits - 1)
    (first, mixed), (_, second) = np.cov(points, aweights=np.abs(ours.state()), bias=True)
    return [float(first), float(second), round(float(mixed / np.sqrt(first * second)), 9) + 0.0]


def gaussian_rows() -> Iterator[Row]:
    for correlation, published in GAUSSIANS.items():
        ours = run("lcu-fourier", gaussian_series(correlation, 9), degree=3)
        figures: Row = [ours.two_qubit_gates, ours.success_probability, *moments(ours, 9)]
        pairs = zip(figures, published, strict=True)
        yield [correlation, ours.qubits, *(cell for pair in pairs for cell in pair)]


def loader_rows(quick: bool, loaders: Sequence[str] = LOADERS) -> Iterator[Row]:
    """The same series with its register loaded in each way, within one goal."""
    correlated = gaussian_target(Grid([9, 9], endpoint=True), mean=0.5, covariance=covariance(0.4))
    jobs: list[tuple[str, str, Target, float, dict[str, object]]] = [
        (
            "student-t",
            "fourier",
            surface("student-t", 5),
            1e-3,
            {"degree": 7, "extension": "mirror"},
        ),
        (
            "student-t",
            "fourier",
            surface("student-t", 5),
            1e-4,
            {"degree": 15, "extension": "mirror"},
        ),
        ("ricker", "chebyshev", surface("ricker", 5), 1e-4, {"degree": 15}),
        ("Gaussian, ρ = 0.4", "fourier", correlated, 1e-2, {"degree": 3, "extension": "zero"}),
        (
            "Coulomb, state 0",
            "fourier",
            coulomb_target(Grid([4] * 3, endpoint=True)),
            1e-3,
            {"degree": 4},
        ),
    ]
    for name, basis, target, infidelity, options in jobs[: 1 if quick else None]:
        goal = Goal(infidelity=infidelity, effort="quick")
        for loader in loaders[: 1 if quick else None]:
            ours = run(f"lcu-{basis}", target, goal, loader=loader, **options)
            figures = ours.two_qubit_gates, ours.infidelity, ours.success_probability
            yield [name, str(options["degree"]), infidelity, loader, *figures]


def draw_scaling(rows: Sequence[Row], folder: Path, name: str) -> None:
    """The function, then error, gates and success against degree. Crosses are published."""
    figure, table = new_figure(4), np.array([row[:9] for row in rows], float)
    image, *panels = figure.axes
    figure.colorbar(image.imshow(surface(name, 4).tabulate().T, origin="lower"))
    columns = ("largest error", 8, None), ("two-qubit gates", 4, 5), ("success", 6, 7)
    for axes, (label, ours, theirs) in zip(panels, columns, strict=True):
        for qubits in np.unique(table[:, 0]):
            own = table[table[:, 0] == qubits]
            (line,) = axes.semilogy(own[:, 1], own[:, ours], "o-", label=f"n = {qubits:.0f}")
            if theirs:
                axes.plot(own[:, 1], own[:, theirs], "x:", color=line.get_color())
        axes.set(xlabel="degree", ylabel=label + ("; crosses published" if theirs else ""))
        axes.legend()
    save(figure, folder / f"{name}.png")


def draw_states(folder: Path, qubits: int) -> None:
    """Figs. 9 and 10, from the prepared states."""
    figure, size = new_figure(4), 2**qubits
    for state, axes in enumerate(figure.axes[:2]):
        target = coulomb_target(Grid([qubits] * 3, endpoint=True), state=state)
        density = np.abs(run("lcu-fourier", target, degree=4).state()) ** 2
        axes.imshow(density.reshape(size, size, size).sum(axis=2).T, origin="lower")
        axes.set_title(f"Coulomb state {state}, summed over z")
    for correlation, axes in zip(GAUSSIANS, figure.axes[2:], strict=True):
        ours = run("lcu-fourier", gaussian_series(correlation, qubits), degree=3)
        axes.imshow(np.abs(ours.state()).reshape(size, size).T, origin="lower")
        axes.set_title(f"Gaussian, ρ = {correlation}")
    save(figure, folder / "states.png")


def main(argv: Sequence[str] | None = None) -> None:
    flags = arguments(__doc__, argv)
    counts = ["qubits", "published", "gates", "published"]
    for name in SURFACES:
        rows = list(surface_rows(name, flags.quick))
        header = ["n", "degree", *counts, "success", "published", "largest error", "simulated"]
        print_table(name, header, rows)
        if flags.out:
            draw_scaling(rows, flags.out, name)
    header = ["n", "waves", "state", "energy", *counts, "success", "‖c‖₂²/‖c‖₁²", "published"]
    print_table("Coulomb eigenstates", header, coulomb_rows(flags.quick))
    ours = success_of_rows(*((2, 2) if flags.quick else (7, 8)))
    print_table(
        "Rows of the earlier Hamiltonian's eigenvector matrix",
        ["row", "success", "published"],
        zip((0, 1), ours, map(str, COULOMB_SUCCESS), strict=True),
    )
    figures = "gates", "success", "variance of x", "variance of y", "correlation"
    header = ["ρ", "qubits", *(cell for name in figures for cell in (name, "published"))]
    print_table("H2-1 Gaussians", header, gaussian_rows())
    if flags.out:
        draw_states(flags.out, 4 if flags.quick else 6)
    header = ["target", "degree", "goal", "loader", "gates", "infidelity", "success"]
    print_table("Loading the register", header, loader_rows(flags.quick))


if __name__ == "__main__":
    main()
