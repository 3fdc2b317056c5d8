"""Large inputs under a time cap: how long the whole job takes, saving included."""

from __future__ import annotations

import argparse
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PIL import Image

import tnprep
from pipelines.benchmarks.correlated_targets import cases
from pipelines.benchmarks.process import warm_process
from pipelines.benchmarks.targets import gaussian_chain, photograph
from tnprep.results.report import total_infidelity

OVERRUN, SLACK = 1.5, 3.0  # times the cap, plus seconds


def image(side: int) -> np.ndarray:
    """The photograph, enlarged, with the grain of a camera."""
    small = Image.fromarray(np.float32(photograph(512).tabulate()))
    grain = np.random.default_rng(0).normal(0, 8, (side, side))
    return np.asarray(small.resize((side, side))) + grain


def columns(count: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return rng.normal(size=(2000, count)) + rng.normal(size=(2000, 1))


def slow(variables: int, qubits: int, seconds: float) -> dict[str, Any]:
    """A correlated bell that takes so long for each value."""

    def bell(points: np.ndarray) -> np.ndarray:
        time.sleep(seconds * len(points))
        x = points - 0.5
        return np.asarray(np.exp(-12 * (x**2).sum(axis=1) + 2 * x.sum(axis=1) ** 2 / variables))

    return {"target": bell, "grid": tnprep.Grid([qubits] * variables), "infidelity": 1e-2}


def terms(count: int) -> dict[str, float]:
    rng = np.random.default_rng(0)
    return {"".join(rng.choice(["0", "1"], 100)): rng.normal() for _ in range(count)}


LINE = {"connectivity": "line", "gate": "cz"}
JOBS: dict[str, Callable[[], dict[str, Any]]] = {
    "image-2048": lambda: {"target": image(2048)},
    "image-256": lambda: {"target": image(256)},
    "noise-20": lambda: {"target": np.random.default_rng(0).normal(size=2**20)},
    "kde-32": lambda: {"samples": columns(32)},
    "kde-4": lambda: {"samples": columns(4)},
    "gaussian-32": lambda: {"samples": columns(32), "model": "gaussian"},
    "industries": lambda: {"target": cases()["industries-12"].target(), "infidelity": 1e-2},
    "chain-170": lambda: {"target": gaussian_chain(170), "infidelity": 4e-2},
    "noisy-9": lambda: {"target": gaussian_chain(9), "noise": "H2-2-datasheet"},
    "line-17": lambda: {"target": gaussian_chain(17), "device": LINE, "infidelity": 1e-2},
    "image-4096": lambda: {"target": image(4096)},
    "image-8192": lambda: {"target": image(8192)},
    "image-on-line": lambda: {"target": image(256), "device": LINE},
    "image-noisy": lambda: {"target": image(64), "noise": "H2-2"},
    "kde-3": lambda: {"samples": columns(3), "qubits": [7] * 3},
    "student-16": lambda: {"samples": columns(16), "model": "student"},
    "mixture-8": lambda: {"samples": columns(8), "model": "mixture"},
    "chain-341": lambda: {"target": gaussian_chain(341), "infidelity": 0.1},
    "slow-1x20": lambda: slow(1, 20, 1e-4),
    "slow-1x30": lambda: slow(1, 30, 1e-4),
    "slow-3x10": lambda: slow(3, 10, 1e-4),
    "slow-10x4": lambda: slow(10, 4, 1e-4),
    "terms-10000": lambda: {"state": terms(10_000)},
    "terms-1000": lambda: {"state": terms(1000)},
    **{
        f"image-{method}": partial(lambda name: {"target": image(256), "method": name}, method)
        for method in ("conditional", "iqsp", "cci", "fsl", "walsh", "lcu-fourier")
    },
}


def keeps_the_cap(name: str, seconds: float) -> bool:
    job, stages = JOBS[name](), dict[str, float]()
    started = time.monotonic()

    def note(stage: str) -> None:
        stages.setdefault(stage, time.monotonic() - started)

    try:
        result = tnprep.prepare(**job, seconds=seconds, progress=lambda update: note(update.stage))
        note("saving")
        with tempfile.TemporaryDirectory() as folder:
            result.save(folder)
        report = result.report
        error = total_infidelity(report.infidelity, report.network_error, sum(report.grid.qubits))
        outcome = f"{report.two_qubit_gates} gates for {error:.2g}"
    except tnprep.InputError as refusal:
        outcome = f"refused: {refusal}"
    taken = time.monotonic() - started
    starts = ", ".join(f"{stage} at {at:.1f}" for stage, at in stages.items())
    print(f"{name}: {taken:.1f} s, {outcome} ({starts})", flush=True)
    return taken <= OVERRUN * seconds + SLACK


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--seconds", type=float, default=10)
    flags = parser.parse_args()
    warnings.simplefilter("ignore")
    warm_process(with_complex=True)
    return int(False in [keeps_the_cap(name, flags.seconds) for name in flags.jobs])


if __name__ == "__main__":
    sys.exit(main())
