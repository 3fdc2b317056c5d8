"""The Fourier series loader's figures (Moosa et al., arXiv:2302.03888), beside ours.

The put option, tanh, the piecewise function and the 2D sinc are as in the authors' notebooks. The
paper gives no formula for its 1D sinc or its oscillator, so their widths are ours.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import get_data_path
from PIL import Image
from pytket.circuit import OpType

import tnprep
from pipelines.papers.figures import problem_of, save_curves, save_pair, save_state, slope, state_of
from pipelines.papers.table import Cell, arguments, print_table
from tnprep.circuits.measured import measured_form
from tnprep.circuits.native import read_native
from tnprep.methods.fsl.circuit import Band
from tnprep.methods.fsl.frqi import frqi_amplitudes, frqi_brightness
from tnprep.methods.fsl.options import Extension
from tnprep.methods.fsl.spectrum import Spectrum
from tnprep.targets.sources import as_target

Rows = Iterator[Sequence[Cell]]


class Case(NamedTuple):
    expression: str
    m: int
    published: str
    decay: int | None  # the published exponent: infidelity falls as 2^(−decay·m)
    extension: Extension = "periodic"
    filter: float = 0.0
    variables: int = 1


STEPS = "x/4 + where(x < 0.25, 0.2, where(x < 0.55, 0.3, -0.05))"
CASES = {
    "x to the x": Case("x**x", 6, "< 1e-6", 3),
    "sinc": Case("sinc(6*(x - 0.5))", 6, "< 1e-7", 3),
    "put option": Case("maximum(2 - exp(1 - abs(2*x - 1)), 0)", 6, "< 1e-6", 3),
    "oscillator": Case("(x - 0.5) * exp(-(x - 0.5)**2 / (2 * 0.08**2))", 6, "< 1e-12", None),
    "tanh": Case("tanh(4*(x - 0.5))", 6, "< 1e-8", 3, "mirror"),
    "piecewise": Case(STEPS, 8, "< 1e-3", 1),
    "piecewise filtered": Case(STEPS, 8, "about 1e-3", 1, filter=2.0),
    "2D sinc": Case("sinc(6*sqrt((x - 0.5)**2 + (y - 0.5)**2))", 3, "5.0e-4", 3, variables=2),
}
# Amplitude, qubits, degree, and the fidelity measured on H1 (Figs. 4 to 6, Eqs. E1 to E5).
EXPERIMENTS = {
    "complex": ("cos(2*pi*x) - 1.5j*cos(6*pi*x)", [3], 3, 0.955),
    "bimodal": ("sqrt(0.7*exp(-50*(x - 0.25)**2) + 0.3*exp(-50*(x - 0.75)**2))", [5], 3, 0.997),
    "log-normal": ("where(x > 0, sqrt(exp(-2*log(x/0.2)**2)/x), 0)", [6], 7, 0.988),
    "Lorentzian": ("1/sqrt(1 + 100*(x - 0.5)**2)", [6], 7, 0.997),
    "spiky": ("cos(4*pi*x) + 2.5*cos(20*pi*x)", [5], 10, 0.989),
    "two peaks": (
        "sqrt(exp(-50*(x - 0.65)**2 - 40*(y - 0.65)**2)"
        " + 0.5*exp(-30*(x - 0.35)**2 - 50*(y - 0.35)**2))",
        [5, 5],
        3,
        0.940,
    ),
}
SPARSE = {"spiky"}  # the paper loads its four modes by a circuit of its own (Fig. 13)
SINC_FREQUENCIES = ("3", "4", "5", "6", "10", "6*pi")
PUBLISHED_IMAGE = "about 1e-2"  # Appendix F, for the Moon at m = 4
LOADER_QUBITS = 12  # the register does not depend on the grid
LOADER_GOALS = {"x to the x": 1e-6, "put option": 1e-6, "2D sinc": 1e-3, "piecewise": 1e-3}


def gate_bound(variables: int, n: int, m: int) -> int:
    """The paper's bound on two-qubit gates."""
    width = variables * (m + 1)
    return variables * n * (n + 1) // 2 + 2 ** (width + 1) - 3 * width - 2


def grid_of(case: Case, qubits: int) -> tnprep.Grid:
    return tnprep.Grid([qubits // case.variables] * case.variables)


def prepare(case: Case, qubits: int, **options: object) -> tnprep.Result:
    options |= {"degree": 2**case.m - 1, "extension": case.extension, "filter": case.filter}
    return tnprep.prepare(case.expression, grid_of(case, qubits), method="fsl", **options)  # type: ignore[arg-type]


def functions(qubits: int, out: Path | None) -> Rows:
    for name, case in CASES.items():
        result = prepare(case, qubits)
        save_state(out, name, case.expression, grid_of(case, qubits), result)
        report, bound = result.report, gate_bound(case.variables, qubits // case.variables, case.m)
        yield name, case.m, report.infidelity, case.published, report.two_qubit_gates, bound


def sincs(qubits: int) -> Rows:
    """The series' error for widths that the paper's unspecified sinc may have."""
    case = CASES["sinc"]
    for frequency in SINC_FREQUENCIES:
        expression = f"sinc({frequency}*(x - 0.5))"
        spectrum = Spectrum(problem_of(expression, tnprep.Grid(qubits)), seed=0)
        band = Band(qubits, case.extension, 2**case.m - 1)
        yield expression, spectrum.truncation([band], case.filter).infidelity, case.published


def decay(qubits: int, out: Path | None) -> Rows:
    curves = {}
    for name, case in CASES.items():
        grid = grid_of(case, qubits)
        spectrum = Spectrum(problem_of(case.expression, grid), seed=0)
        levels = range(2, min(grid.qubits[0] - 2, 9) + 1)
        bands = ([Band(n, case.extension, 2**m - 1) for n in grid.qubits] for m in levels)
        errors = [spectrum.truncation(band, case.filter).infidelity for band in bands]
        curves[name] = levels, errors
        if case.decay:
            yield name, -slope([2**m for m in levels[-4:]], errors[-4:]), case.decay
    if out:
        save_curves(out / "decay.png", curves, "m", log_x=False)


def experiments() -> Rows:
    for name, (expression, qubits, degree, published) in EXPERIMENTS.items():
        grid, loader = tnprep.Grid(qubits), "rotations" if name in SPARSE else "schmidt"
        result = tnprep.prepare(
            expression, grid, method="fsl", degree=degree, extension="periodic", loader=loader
        )
        target = np.abs(as_target(expression, grid).tabulate())
        classical = float(np.sum(target * np.abs(state_of(result))) ** 2 / np.sum(target**2))
        sampled = measured_form(read_native(result.circuit.to_dict()))
        gates = result.report.two_qubit_gates, sampled.n_gates_of_type(OpType.ZZPhase)
        yield name, sum(qubits), loader, f"{classical:.4f}", published, *gates


def image(side_qubits: int, m: int, out: Path | None) -> Rows:
    """A portrait from matplotlib's sample data stands in for the paper's Moon."""
    with Image.open(Path(get_data_path(), "sample_data", "grace_hopper.jpg")) as file:
        photograph = file.convert("L").crop((0, 0, 512, 512))
    pixels = np.asarray(photograph.resize((2**side_qubits,) * 2))
    amplitudes = frqi_amplitudes(pixels)
    result = tnprep.prepare(amplitudes, method="fsl", degree=2**m - 1, extension="periodic")
    shown = frqi_brightness(state_of(result))
    if out:
        save_pair(out / "image.png", pixels / 255, shown)
    report, error = result.report, float(np.sqrt(np.mean((shown - pixels / 255) ** 2)))
    yield report.qubits, m, report.infidelity, PUBLISHED_IMAGE, error, report.two_qubit_gates


def loaders(qubits: int, names: Sequence[str], goals: dict[str, float]) -> Rows:
    for name, goal in goals.items():
        case = CASES[name]
        bands = [Band(n, case.extension).at(2**case.m - 1) for n in grid_of(case, qubits).qubits]
        reports = [
            prepare(case, qubits, loader=n, infidelity=goal, effort="quick").report for n in names
        ]
        totals = (f"{r.two_qubit_gates}{'' if r.met else ' (missed)'}" for r in reports)
        yield name, goal, sum(band.transform_gates for band in bands), *totals


def main(argv: Sequence[str] | None = None) -> None:
    flags = arguments(__doc__, argv)
    qubits = 10 if flags.quick else 20
    header = ["function", "m", "infidelity", "published", "two-qubit gates", "published bound"]
    print_table(f"Figs. 2 and 3, on {qubits} qubits", header, functions(qubits, flags.out))
    print_table("Fig. 2b: other sincs", ["function", "infidelity", "published"], sincs(qubits))
    header = ["function", "exponent", "published"]
    print_table("Fig. 11: the error's decay with m", header, decay(max(qubits, 12), flags.out))
    header = ["function", "qubits", "loader", "classical fidelity without noise", "measured on H1"]
    print_table("Figs. 4 to 6", [*header, "two-qubit gates", "in measured form"], experiments())
    header = ["qubits", "m", "infidelity", "published", "RMS brightness error", "two-qubit gates"]
    side_qubits, m = (4, 2) if flags.quick else (10, 4)
    print_table("Fig. 14: an image", header, image(side_qubits, m, flags.out))
    names = ["rotations", "schmidt", "exact", "search"][: 3 if flags.quick else 4]
    goals = {"x to the x": 1e-5} if flags.quick else LOADER_GOALS
    header = ["function", "goal", "gates of the QFT", *names]
    qubits = min(qubits, LOADER_QUBITS)
    print_table(
        f"Two-qubit gates by loader, on {qubits} qubits", header, loaders(qubits, names, goals)
    )


if __name__ == "__main__":
    main()
