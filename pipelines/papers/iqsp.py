"""Reproduces Ballarín et al. (2025), "Efficient quantum state preparation of multivariate functions
using tensor networks", and prints our figures beside the published ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import tnprep
from pipelines.benchmarks.targets import gaussian_chain
from pipelines.papers.iqsp_accuracy import print_accuracy, print_experiment, print_noise
from pipelines.papers.iqsp_gradients import print_gradients
from pipelines.papers.iqsp_lcu import print_comparison
from pipelines.papers.table import Cell, new_parser, print_table

PARTS = ("noise", "experiment", "accuracy", "adam", "gradients", "lcu", "cci")
MOST_VARIABLES = 17  # of Fig. S3


def print_cci(quick: bool, effort: Any) -> None:
    """The End Matter: CCI beside IQSP, with the same circuit. The paper gives no figure."""
    line = "exp(-(x - 0.5)**2 / 0.1)"
    targets = [tnprep.as_target(line, tnprep.Grid(n)) for n in ([6] if quick else [6, 12, 20])]
    targets += [] if quick else [gaussian_chain(2), gaussian_chain(4)]

    def rows() -> Iterator[list[Cell]]:
        for target in targets:
            cci, iqsp = (
                tnprep.prepare(target, method=method, effort=effort, layers=2, blocks="so4").report
                for method in ("cci", "iqsp")
            )
            sizes = [target.grid.variables, cci.qubits, cci.two_qubit_gates]
            yield [*sizes, cci.infidelity, iqsp.infidelity]

    header = ["Variables", "Qubits", "Gates", "cci", "iqsp"]
    print_table("Infidelity of Gaussians with two layers of SO(4) blocks", header, rows())


def main(argv: Sequence[str] | None = None) -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument(
        "--variables",
        nargs="+",
        type=int,
        choices=range(1, MOST_VARIABLES + 1),
        metavar="D",
        help=f"the points of Fig. S3; default: all from 1 to {MOST_VARIABLES}",
    )
    flags = parser.parse_args(argv)
    quick, out, effort = flags.quick, flags.out, "quick" if flags.quick else "normal"
    variables = sorted(set(flags.variables or range(1, (2 if quick else MOST_VARIABLES) + 1)))
    layers = 2 if quick else 3
    parts: dict[str, Callable[[], None]] = {
        "noise": lambda: print_noise(*((2, [2]) if quick else (4, [1, 2, 3, 4])), out, effort),
        "experiment": lambda: print_experiment(2 if quick else 9, effort),
        "accuracy": lambda: print_accuracy(variables, layers, "lbfgs", out, effort),
        "adam": lambda: print_accuracy(variables, layers, "adam", out, effort),
        "gradients": lambda: print_gradients(quick),
        "lcu": lambda: print_comparison(quick),
        "cci": lambda: print_cci(quick, effort),
    }
    for part in flags.parts:
        parts[part]()


if __name__ == "__main__":
    main()
