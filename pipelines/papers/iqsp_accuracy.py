"""The infidelities of Ballarín et al.: against layers under noise, and against variables."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import tnprep
from pipelines.benchmarks.targets import gaussian_chain
from pipelines.papers.figures import save_curves
from pipelines.papers.table import Cell, print_table
from tnprep.noise.model import load_noise
from tnprep.results.noisy import measure_noisy
from tnprep.results.result import contents_of
from tnprep.targets.target import Target

NOISE = "H2-2"  # the paper's Eqs. 8 and 9
TRAININGS = {"unaware": None, "aware": NOISE}
# The paper's text states these points of its plots, and no others.
PUBLISHED_S3 = {17: 4.3e-3}  # by variables
PUBLISHED_3 = {(2, "aware"): 0.028}  # the noisy infidelity, by layers and training
# Two-qubit gates, infidelity and noisy infidelity of the experiment's circuit.
PUBLISHED_EXPERIMENT = {"unaware": (318, 0.01, 0.13), "aware": (255, None, 0.044)}
Rows = Iterator[Sequence[Cell]]


class Trained(NamedTuple):
    gates: int
    infidelity: float
    noisy_infidelity: float


def print_accuracy(
    variables: Sequence[int], layers: int, optimizer: str, out: Path | None, effort: Any
) -> None:
    """Fig. S3. The figure is redrawn after each point, so an interrupted run leaves one."""

    def rows() -> Rows:
        errors = []
        for done, count in enumerate(variables, 1):
            started, target = time.process_time(), gaussian_chain(count)
            report = tnprep.prepare(
                target, method="iqsp", layers=layers, optimizer=optimizer, effort=effort
            ).report
            errors.append(report.infidelity)
            if out:
                curves = {
                    f"tnprep, {layers} layers": (variables[:done], errors),
                    "published": (list(PUBLISHED_S3), list(PUBLISHED_S3.values())),
                }
                save_curves(out / f"fig-s3-{optimizer}.png", curves, "variables", log_x=False)
            figures = report.qubits, report.two_qubit_gates, report.infidelity
            yield count, *figures, PUBLISHED_S3.get(count), round(time.process_time() - started)

    header = ["Variables", "Qubits", "Gates", "Infidelity", "Published", "CPU seconds"]
    print_table(f"Fig. S3: {layers} layers, {optimizer}, effort {effort}", header, rows())


def print_noise(variables: int, depths: Sequence[int], out: Path | None, effort: Any) -> None:
    """Fig. 3: trained without and with the noise, and each evaluated without and with it."""
    target = gaussian_chain(variables)

    def rows() -> Rows:
        curves: dict[str, tuple[list[int], list[float]]] = {}
        for layers in depths:
            for training in TRAININGS:
                started, ours = time.process_time(), train(target, layers, training, effort)
                for word, error in ("without", ours.infidelity), ("with", ours.noisy_infidelity):
                    xs, ys = curves.setdefault(f"noise-{training}, {word} noise", ([], []))
                    xs.append(layers)
                    ys.append(error)
                if out:
                    save_curves(out / "fig-3.png", curves, "layers", log_x=False)
                published = PUBLISHED_3.get((layers, training))
                yield layers, training, *ours, published, round(time.process_time() - started)

    header = ["Layers", "Training", "Gates", "Infidelity", "Noisy infidelity", "Published"]
    title = f"Fig. 3: {variables} variables under {NOISE}, effort {effort}"
    print_table(title, [*header, "CPU seconds"], rows())


def print_experiment(variables: int, effort: Any) -> None:
    """The circuit that the paper ran on hardware: two layers, on the covariance of its Eq. 10."""
    target = gaussian_chain(variables, reach=variables - 1)

    def rows() -> Rows:
        for training, published in PUBLISHED_EXPERIMENT.items():
            pairs = zip(train(target, 2, training, effort), published, strict=True)
            yield training, *(cell for pair in pairs for cell in pair)

    names = "Gates", "Infidelity", "Noisy infidelity"
    header = ["Training", *(cell for name in names for cell in (name, "Published"))]
    title = f"The experiment's circuit: {variables} variables under {NOISE}, effort {effort}"
    print_table(title, header, rows())
    gates = PUBLISHED_EXPERIMENT["aware"][0]
    print(f"\nWith every angle at zero, {gates} gates have an error of {idle_error(gates):.3g}.")


def idle_error(gates: int) -> float:
    """The noisy infidelity of gates of angle zero on a product state, if no two errors cancel.

    Each gate strikes two qubits, and two of a qubit's three Pauli errors spoil its state.
    """
    return 1 - (1 - 2 * float(load_noise(NOISE).pauli_rate(0.0))) ** (2 * gates)


def train(target: Target, layers: int, training: str, effort: Any) -> Trained:
    noise = TRAININGS[training]
    result = tnprep.prepare(target, method="iqsp", layers=layers, noise=noise, effort=effort)
    report, noisy = result.report, result.report.noisy_infidelity
    for notice in report.notices:  # such as a skipped training on the purified network
        print(f"{layers} layers, noise-{training}: {notice}", file=sys.stderr)
    if noisy is None:
        noisy = measure_noisy(contents_of(result), load_noise(NOISE)).infidelity
    return Trained(report.two_qubit_gates, report.infidelity, noisy)
