"""Two-qubit gates and time of the search, on the targets of docs/benchmarks.md."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

import tnprep
from pipelines.benchmarks.process import peak_mb, warm_process
from pipelines.benchmarks.targets import (
    DATA,
    HELD_OUT,
    TWELVE_QUBITS,
    gaussian_chain,
    photograph,
    terrain,
)

Case = tuple[str, object, dict[str, Any]]  # a name, a target and the goal


def twelve() -> Iterator[Case]:
    for name, formula in TWELVE_QUBITS.items():
        for infidelity in 1e-2, 1e-3, 1e-4:
            yield name, formula.target(), {"infidelity": infidelity}


def held_out() -> Iterator[Case]:
    for name, formula in HELD_OUT.items():
        yield name, formula.target(), {"infidelity": 1e-3}


def elevation() -> Iterator[Case]:
    yield "terrain", terrain(), {"infidelity": 1e-2}


def rough() -> Iterator[Case]:
    yield "terrain", terrain(), {"infidelity": 1e-3}
    yield "photograph, 64 × 64", photograph(64), {"infidelity": 1e-2}
    yield "white noise", np.random.default_rng(0).normal(size=1024), {"infidelity": 1e-3}


def clothes() -> Iterator[Case]:
    images = np.load(DATA / "fashion-mnist-100.npz")["images"]
    for number, image in enumerate(images[:10]):
        yield f"Fashion-MNIST {number}", np.pad(image, 2), {"max_two_qubit_gates": 80}


def many() -> Iterator[Case]:
    yield "17 variables", gaussian_chain(17), {"infidelity": 4.3e-3}


def probability() -> Iterator[Case]:
    yield (
        "17 variables, density",
        gaussian_chain(17, encoding="probability"),
        {"infidelity": 4.3e-3},
    )


def black_box() -> Iterator[Case]:
    def heavy_tails(points: np.ndarray) -> np.ndarray:
        a, b = points[:, :-1] - 0.5, points[:, 1:] - 0.5
        return np.asarray(np.prod(1 / (1 + 6 * (a**2 + b**2 - 0.6 * a * b)), axis=1))

    target = tnprep.as_target(heavy_tails, tnprep.Grid([6] * 17))
    yield "17 variables, heavy tails", target, {"infidelity": 4.3e-3}


def noisy() -> Iterator[Case]:
    yield "4 variables", gaussian_chain(4), {"noise": "H2-2"}
    yield "9 variables", gaussian_chain(9, reach=9), {"noise": "H2-2"}


def noisy_probability() -> Iterator[Case]:
    yield "4 variables, density", gaussian_chain(4, encoding="probability"), {"noise": "H2-2"}
    target = gaussian_chain(9, reach=9, encoding="probability")
    yield "9 variables, density", target, {"noise": "H2-2"}


def fine() -> Iterator[Case]:
    for qubits in 12, 60:
        target = tnprep.as_target(TWELVE_QUBITS["gaussian"].expression, tnprep.Grid(qubits))
        yield f"gaussian, {qubits} qubits", target, {"infidelity": 1e-3}


_SMALL = (twelve, held_out, elevation, rough, clothes, fine)
_LARGE = (many, probability, black_box, noisy, noisy_probability)
PARTS = {part.__name__: part for part in (*_SMALL, *_LARGE)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--effort", choices=("quick", "normal", "thorough"), default="normal")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warm_process(with_complex=True)
    print(f"{'target':28}{'goal':>8}{'gates':>7}{'error':>10}{'seconds':>9}{'peak MB':>9}")
    for part in arguments.parts:
        total = 0
        for name, target, goal in PARTS[part]():
            report = tnprep.prepare(
                target, effort=arguments.effort, seed=arguments.seed, **goal
            ).report
            error = report.noisy_infidelity or report.infidelity
            peak = peak_mb()
            total += report.two_qubit_gates
            print(
                f"{name:28}{next(iter(goal.values())):>8}{report.two_qubit_gates:7}{error:10.3g}"
                f"{report.seconds:9.1f}{peak:9.0f}{'' if report.met else '  missed'}",
                flush=True,
            )
        print(f"{'sum of ' + part:36}{total:7}")


if __name__ == "__main__":
    main()
