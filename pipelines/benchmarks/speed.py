"""Time, gates and memory beside an earlier commit. Both use the libraries installed here."""

from __future__ import annotations

import argparse
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]
RELEASE = "105a788"
SMALL_JOB = "prepare --expr exp(-(x-0.5)**2/0.02) --qubits 6 --infidelity 1e-3 --effort quick"
REPEATS = 9


def _python(tree: Path, *arguments: str) -> str:
    """With cached bytecode, as an installed package has."""
    settings = os.environ | {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=tree, env=settings, capture_output=True, text=True, check=True
    ).stdout


def small_job(tree: Path) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        started = time.monotonic()
        printed = _python(tree, "-m", "tnprep", *SMALL_JOB.split(), "--out", f"{folder}/out")
        return time.monotonic() - started, f"{printed.split()[2]} gates"


def small_jobs(trees: Sequence[Path]) -> list[tuple[float, str]]:
    """The median run of each. They take turns, after a first run that compiles the kernels."""
    turns = [[small_job(tree) for tree in trees] for _ in range(1 + REPEATS)]
    return [statistics.median_low(runs) for runs in zip(*turns[1:], strict=True)]


def searches(tree: Path, part: str) -> tuple[float, str]:
    """A part of the benchmark `gates`, at normal effort."""
    lines = _python(tree, "-m", "pipelines.benchmarks.gates", "--parts", part).splitlines()
    rows = [line.split() for line in lines[1:-1]]
    figures = f"{lines[-1].split()[-1]} gates, {rows[-1][-1]} MB"
    return sum(float(row[-2]) for row in rows), figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=RELEASE)
    parser.add_argument("--parts", nargs="+", default=["small", "twelve", "many"])
    flags = parser.parse_args()
    archive = subprocess.check_output(["git", "archive", flags.commit], cwd=CHECKOUT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        print(f"| Part | {flags.commit} | Now | Ratio of times |\n|---|---|---|---|")
        trees = Path(folder), CHECKOUT
        for part in flags.parts:
            (before, old), (after, new) = (
                small_jobs(trees) if part == "small" else (searches(tree, part) for tree in trees)
            )
            cells = part, f"{before:.1f} s, {old}", f"{after:.1f} s, {new}", f"{after / before:.2f}"
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
