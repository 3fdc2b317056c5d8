"""Reproduces Ballarín et al. (2025), "Efficient quantum state preparation of multivariate functions
using tensor networks", and prints our figures beside the published ones."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import tnprep
from pipelines.benchmarks.targets import gaussian_chain
from pipelines.papers.iqsp_gradients import print_gradients
from pipelines.papers.iqsp_lcu import print_comparison
from pipelines.papers.table import Cell, print_table
from tnprep.circuits.native import read_native
from tnprep.networks.build import build_network
from tnprep.noise.check import noisy_check
from tnprep.noise.model import load_noise
from tnprep.targets.target import Encoding, Target

# The paper's Eq. 6 is an amplitude, but the variances of its Table S2 are those of a probability.
ENCODINGS: tuple[Encoding, ...] = ("amplitude", "probability")
NOISE = "H2-2"
NETWORK_TOLERANCE = 1e-9
PUBLISHED_17 = 4.3e-3
# (two-qubit gates, infidelity, noisy infidelity), by variables and by noise-aware training.
PUBLISHED_NOISY: dict[tuple[int, bool], tuple[Cell, Cell, Cell]] = {
    (4, True): (None, None, 0.028),
    (9, False): (318, 0.01, 0.13),
    (9, True): (255, None, 0.044),
}


def print_accuracy(quick: bool, optimizer: str = "lbfgs") -> None:
    """Fig. S3: three layers on the Gaussian whose neighbouring variables are correlated."""
    variables, layers = (2, 2) if quick else (17, 3)

    def rows() -> Iterator[list[Cell]]:
        for encoding in ENCODINGS:
            started, target = time.process_time(), gaussian_chain(variables, encoding=encoding)
            report = _report(target, quick, "iqsp", layers=layers, optimizer=optimizer)
            figures: list[Cell] = [report.qubits, report.two_qubit_gates, report.infidelity]
            published = None if quick else PUBLISHED_17
            yield [encoding, *figures, published, round(time.process_time() - started)]

    header = ["Encoding", "Qubits", "Gates", "Infidelity", "Published", "CPU seconds"]
    print_table(f"{variables} variables, {layers} layers, {optimizer}", header, rows())


def print_noisy(quick: bool) -> None:
    """Fig. 3 and the experiment's circuit: two layers, trained without and with the noise."""

    def rows() -> Iterator[list[Cell]]:
        for variables, reach in [(2, 1)] if quick else [(4, 1), (9, 8)]:
            for encoding in ENCODINGS[:1] if quick else ENCODINGS:
                target = gaussian_chain(variables, reach=reach, encoding=encoding)
                for aware in (False, True):
                    ours = _noisy_figures(target, quick, aware)
                    theirs = PUBLISHED_NOISY.get((variables, aware), (None,) * 3)
                    paired = [cell for pair in zip(ours, theirs, strict=True) for cell in pair]
                    yield [variables, encoding, "aware" if aware else "unaware", *paired]

    header = ["Variables", "Encoding", "Training"]
    for name in ("Gates", "Infidelity", "Noisy infidelity"):
        header += [name, "Published"]
    print_table(f"Two layers under {NOISE}", header, rows())


def print_cci(quick: bool) -> None:
    """The End Matter: CCI beside IQSP, with the same circuit. The paper gives no figure."""
    line = "exp(-(x - 0.5)**2 / 0.1)"
    targets = [tnprep.as_target(line, tnprep.Grid(n)) for n in ([6] if quick else [6, 12, 20])]
    targets += [] if quick else [gaussian_chain(2), gaussian_chain(4)]

    def rows() -> Iterator[list[Cell]]:
        for target in targets:
            cci, iqsp = (_report(target, quick, m, layers=2, blocks="so4") for m in ("cci", "iqsp"))
            sizes = [target.grid.variables, cci.qubits, cci.two_qubit_gates]
            yield [*sizes, cci.infidelity, iqsp.infidelity]

    header = ["Variables", "Qubits", "Gates", "cci", "iqsp"]
    print_table("Infidelity of Gaussians with two layers of SO(4) blocks", header, rows())


def _noisy_figures(target: Target, quick: bool, aware: bool) -> list[Cell]:
    noise, effort = NOISE if aware else None, _effort(quick)
    result = tnprep.prepare(target, method="iqsp", layers=2, noise=noise, effort=effort)
    report, noisy = result.report, result.report.noisy_infidelity
    if noisy is None:
        noisy = noisy_check(
            read_native(result.circuit.to_dict()),
            load_noise(NOISE),
            build_network(target, shape="comb", tolerance=NETWORK_TOLERANCE).comb,
            data=range(report.qubits),
            postselect={},
            infidelity=report.infidelity,
            success_probability=1.0,
        ).infidelity
    return [report.two_qubit_gates, report.infidelity, noisy]


def _report(target: Target, quick: bool, method: str, **options: Any) -> tnprep.Report:
    return tnprep.prepare(target, method=method, effort=_effort(quick), **options).report


def _effort(quick: bool) -> Any:
    return "quick" if quick else "normal"


PARTS: dict[str, Callable[[bool], None]] = {
    "accuracy": print_accuracy,
    "adam": lambda quick: print_accuracy(quick, "adam"),
    "noise": print_noisy,
    "gradients": print_gradients,
    "lcu": print_comparison,
    "cci": print_cci,
}


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, done in seconds")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    arguments = parser.parse_args(argv)
    for part in arguments.parts:
        PARTS[part](arguments.quick)


if __name__ == "__main__":
    main()
