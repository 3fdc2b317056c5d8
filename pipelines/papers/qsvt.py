"""Guseynov and Liu, state preparation of piecewise continuous functions: ours beside theirs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from pytket.circuit import Circuit
from scipy import special, stats

from pipelines.papers.figures import new_figure, save
from pipelines.papers.postselected import run
from pipelines.papers.table import Cell, arguments, print_table
from tnprep.devices.lowering import lower
from tnprep.methods.analytic.coordinate import Coordinate, index_qubits
from tnprep.methods.protocol import Goal
from tnprep.methods.qsvt.circuit import Registers, polynomial_circuit
from tnprep.methods.qsvt.parts import PiecewiseSeries
from tnprep.methods.qsvt.profiles import filling_ratio
from tnprep.targets.functions.expansion import expansion_target
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target

INFIDELITY = 1e-8  # a root-mean-square error of 1e-4
DEGREES = np.arange(161)  # of the terms of Table II's series that are tried
Row = list[Cell]
Terms = Callable[[np.ndarray], np.ndarray]  # points to a series' terms, (points, degrees)


def taylor(coefficients: np.ndarray) -> Terms:
    return lambda x: coefficients * x[:, None] ** DEGREES


def chebyshev(coefficients: np.ndarray) -> Terms:
    return lambda x: coefficients * chebvander(x, DEGREES[-1])


def jacobi_anger(rate: float, degrees: np.ndarray) -> np.ndarray:
    """The Chebyshev coefficients of exp(i·rate·x)."""
    return (
        (2 - (degrees == 0)) * np.array([1, 1j, -1, -1j])[degrees % 4] * special.jv(degrees, rate)
    )


def functions() -> list[tuple[str, float, Terms | None]]:
    """Tables I and II: an expression, the end of its domain, and the paper's series for it."""
    half, odd = DEGREES // 2, DEGREES % 2
    signs, inverse = (-1.0) ** half, special.rgamma
    tanh = odd * signs * 2 * (4.0 ** (half + 1) - 1) * special.zeta(2 * half + 2)
    tanh = tanh / np.pi ** (2 * half + 2)
    bessel = (odd - 1) * signs * 5.0**DEGREES * inverse(half) * inverse(half + 2)
    trials = int(np.ceil(5**2 * np.log(5 / INFIDELITY**0.5)))  # K, for δ = 5
    reciprocal = 4 * odd * signs * stats.binom.sf(trials + half, 2 * trials, 0.5)
    return [
        ("exp(2*x)", 1, taylor(2.0**DEGREES * inverse(DEGREES + 1))),
        ("exp((1 + 4j)*x)", 1, taylor((1 + 4j) ** DEGREES * inverse(DEGREES + 1))),
        ("cos(20*x)", 1, chebyshev(jacobi_anger(20, DEGREES).real)),
        ("sin(20*x)", 1, chebyshev(jacobi_anger(20, DEGREES).imag)),
        ("1/(1 + exp(-x))", np.pi / 2, taylor(((DEGREES == 0) + tanh / 2.0**DEGREES) / 2)),
        ("tanh(x)", np.pi / 2, taylor(tanh)),
        ("exp(-8*x^2)", 1, taylor((1 - odd) * (-8.0) ** half * inverse(half + 1))),
        ("jv(2, 10*x)", 1, taylor(bessel)),
        ("where(abs(x) >= 0.2, 1/x, 0)", 1, chebyshev(reciprocal)),
        ("where(x > 0, x, 0)", 1, None),
        ("where(x > 0, x, 0.01*x)", 1, None),
    ]


def series_degree(terms: Terms, points: np.ndarray, values: np.ndarray) -> int | None:
    """The degree at which the series meets the goal, on the points where it is meant to hold."""
    points, values = points[values != 0], values[values != 0]
    missed = np.linalg.norm(np.cumsum(terms(points), axis=1) - values[:, None], axis=0)
    meeting = np.flatnonzero(missed**2 <= INFIDELITY * np.linalg.norm(values) ** 2)
    return int(meeting[0]) if len(meeting) else None


def published_gates(qubits: int, degree: int, *, one_part: bool = False) -> int:
    """The bound on CNOT gates of Theorem 4, or for one part that of Theorem 3."""
    n, q, log = qubits, degree, index_qubits(qubits)
    if one_part:
        return 12 * q * n * log + 4 * q * n + 24 * q * log - 36 * q
    return 12 * q * n * log - 16 * q * n + 24 * q * log + 12 * n * log + 26 * n + 92 * q


def function_rows(quick: bool) -> Iterator[Row]:
    qubits = 4 if quick else 8
    for expression, end, terms in functions()[:: 5 if quick else 1]:
        target = as_target(expression, Grid(qubits, (-end, end), endpoint=True))
        ours = run("qsvt", target, Goal(infidelity=INFIDELITY), profile="uniform")
        degree, breaks = ours.proposal.options["degree"], ours.proposal.options["breaks"]
        assert isinstance(degree, int) and isinstance(breaks, list)
        theirs = series_degree(terms, target.grid.axis(0), target.tabulate()) if terms else 1
        bound = None if breaks else published_gates(qubits, degree)
        figures = ours.infidelity, ours.success_probability, filling_ratio(target), ours.deviation
        yield [
            f"`{expression}`",
            len(breaks) + 1,
            degree,
            theirs,
            ours.two_qubit_gates,
            bound,
            *figures,
        ]


def bound_rows(quick: bool, degree: int = 10) -> Iterator[Row]:
    """Random polynomials, on breaks that need every bit compared."""
    rng = np.random.default_rng(0)
    for qubits in (4,) if quick else (4, 8, 16, 32, 62):
        log, oracle = index_qubits(qubits), Circuit(2 * qubits)
        Coordinate(tuple(range(qubits)), tuple(range(qubits, qubits + log))).add_oracle(oracle)
        rows = rng.normal(size=(4, degree + 1)) + 1j * rng.normal(size=(4, degree + 1))
        one_part = PiecewiseSeries(
            rows[:1].real * (np.arange(degree + 1) % 2 == degree % 2), qubits
        )
        pieces = PiecewiseSeries(rows, qubits, tuple(k * 2**qubits // 5 | 1 for k in (1, 2, 4)))
        one, four, sixteen = (
            lower(polynomial_circuit(function)).n_2qb_gates()
            for function in (one_part, PiecewiseSeries(rows[:1], qubits), pieces)
        )
        layout = Registers.of(pieces)
        yield [
            *(qubits, lower(oracle).n_2qb_gates(), 12 * qubits * log - 16 * qubits),
            *(one, published_gates(qubits, degree, one_part=True)),
            *(four, published_gates(qubits, degree), len(layout.workspace), log + 3),
            *(sixteen, len(layout.label + layout.scratch), qubits + 1),
        ]


def degree_rows(quick: bool) -> Iterator[Row]:
    """cos(0.98·d·x) from its Chebyshev coefficients up to degree d, on 3 qubits."""
    for degree in (50,) if quick else (100, 1000, 10_000):
        coefficients = jacobi_anger(0.98 * degree, np.arange(degree + 1)).real
        target = expansion_target(
            Grid(3, endpoint=True), coefficients=coefficients, basis="chebyshev"
        )
        ours = run("qsvt", target, degree=degree, breaks=[])
        bound = published_gates(3, degree, one_part=True)
        yield [degree, ours.two_qubit_gates, bound, ours.success_probability, ours.deviation]


def filling_rows(quick: bool) -> Iterator[Row]:
    """Success against the filling ratio, without and with the paper's remedies."""
    peak = "exp(-x^2 / (2 * {}^2))".format
    jobs = [(peak(width), "uniform") for width in (1, 0.5, 0.2, 0.1, 0.05)]
    jobs += [(peak(0.05), "sector")]
    jobs += [("(1.1 + x) * exp(-20*x)", profile) for profile in ("uniform", "exponential")]
    jobs += [(f"(1 + 5*x) * {peak(0.1)}", profile) for profile in ("uniform", peak(0.1))]
    for expression, profile in jobs[: 2 if quick else None]:
        target = as_target(expression, Grid(5 if quick else 8, (-1, 1), endpoint=True))
        ours = run("qsvt", target, Goal(infidelity=1e-3, effort="quick"), profile=profile)
        success, gates = ours.success_probability, ours.two_qubit_gates
        names = f"`{expression}`", f"`{profile}`", str(ours.proposal.options["degree"])
        yield [*names, filling_ratio(target), success, gates, round(gates / success)]


def draw(rows: Sequence[Row], folder: Path) -> None:
    figure = new_figure(1)
    (axes,) = figure.axes
    axes.loglog([0.01, 1], [0.01, 1], ":", color="grey", label="success = filling ratio")
    for is_uniform, label in ((True, "uniform input"), (False, "with a profile")):
        own = [row[3:5] for row in rows if (row[1] == "`uniform`") == is_uniform]
        axes.plot(*np.array(own, float).reshape(-1, 2).T, "o", label=label)
    axes.set(xlabel="filling ratio", ylabel="success probability")
    axes.legend()
    save(figure, folder / "filling.png")


def main(argv: Sequence[str] | None = None) -> None:
    flags = arguments(__doc__, argv)
    header = ["function", "pieces", "degree", "paper's series", "gates", "bound", "infidelity"]
    header += ["success", "filling ratio", "simulated"]
    print_table("Functions", header, function_rows(flags.quick))
    header = ["n", "oracle", "bound", "one part", "bound", "four parts", "bound", "workspace"]
    header += ["bound", "four pieces", "their pure ancillas", "bound"]
    print_table("Gates and ancillas at degree 10", header, bound_rows(flags.quick))
    header = ["degree", "gates", "bound", "success", "simulated"]
    print_table("High degrees", header, degree_rows(flags.quick))
    rows = list(filling_rows(flags.quick))
    header = ["function", "profile", "degree", "filling ratio", "success", "gates"]
    print_table("Success against filling ratio", [*header, "gates an accepted shot"], rows)
    if flags.out:
        draw(rows, flags.out)


if __name__ == "__main__":
    main()
