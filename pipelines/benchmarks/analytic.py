"""The time to build and lower the series loaders' circuits, which should be linear in the gates.

The paper of the Fourier loader compiles m = 10 in 3 s by Schmidt decomposition, and in 6 s by
rotations. Its benchmark has random coefficients, and so has this one.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from pytket.circuit import Circuit

from pipelines.papers.table import Cell, print_table
from tnprep.devices.lowering import lower
from tnprep.devices.model import H2
from tnprep.methods.analytic.options import Loader
from tnprep.methods.analytic.register import load_register
from tnprep.methods.fsl.circuit import Band, fourier_circuit
from tnprep.methods.protocol import Goal
from tnprep.methods.walsh.loader import WalshLoader

QUBITS = 20
LEVELS = (6, 8, 10, 12)


def fourier(loader: Loader, m: int) -> Circuit:
    amplitudes = np.random.default_rng(m).normal(size=(2 ** (m + 1), 2)) @ np.array([1, 1j])
    register = load_register(amplitudes, loader, Goal(), H2)
    return fourier_circuit(register.circuit, [Band(QUBITS, "periodic", 2**m - 1)])[0]


def walsh(m: int) -> Circuit:
    modulus, zeros = np.random.default_rng(m).normal(size=2**m), np.zeros(2**m)
    loader = WalshLoader(
        qubits=tuple(range(m)),
        modulus=modulus,
        phase=zeros,
        means=zeros,
        terms=2**m,
        symmetric=False,
    )
    return loader.circuit(1e-3, QUBITS)


def rows() -> Iterator[Sequence[Cell]]:
    builders: dict[str, Callable[[int], Circuit]] = {
        "fsl, rotations": partial(fourier, "rotations"),
        "fsl, schmidt": partial(fourier, "schmidt"),
        "walsh": walsh,
    }
    for name, build in builders.items():
        lower(build(3))  # pays for the first use
        first = None
        for m in LEVELS:
            started = time.process_time()
            circuit = build(m)
            built = time.process_time()
            gates = lower(circuit).n_2qb_gates()
            seconds = time.process_time() - started
            first = first or seconds / gates
            yield name, m, gates, built - started, seconds, seconds / gates / first


def main() -> None:
    header = ["method", "m", "two-qubit gates", "build (s)", "build and lower (s)"]
    relative = f"time a gate, relative to m = {LEVELS[0]}"
    print_table(f"CPU time on {QUBITS} qubits", [*header, relative], rows())


if __name__ == "__main__":
    main()
