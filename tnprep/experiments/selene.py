"""Shots from Selene, Quantinuum's own emulator. It is given the QIR that Helios would be."""

from __future__ import annotations

import importlib.util
import tempfile
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tnprep.devices.qir import measured_qir, read_shot
from tnprep.errors import InputError
from tnprep.experiments.counts import Counts, keyed
from tnprep.methods.protocol import Progress, ProgressCallback

if TYPE_CHECKING:
    from pytket.circuit import Circuit

SELENE = "selene"
MAX_QUBITS = 26  # a statevector of 1 GB, which Selene works out anew for each shot


def selene_counts(
    circuits: Mapping[str, Circuit], shots: int, seed: int, progress: ProgressCallback
) -> Counts:
    """`shots` of each measured circuit, without noise."""
    if not all(importlib.util.find_spec(name) for name in ("selene_sim", "qir_qis")):
        raise InputError("Selene is optional. Install it: pip install selene-sim qir-qis")
    width = max(circuit.n_qubits for circuit in circuits.values())
    if width > MAX_QUBITS:
        raise InputError(
            f"The circuit has {width} qubits, and Selene's statevector is kept to {MAX_QUBITS}. "
            "Leave out the device to use tnprep's own emulator."
        )
    from selene_quest_plugin import QuestPlugin
    from selene_sim import build

    rng, tally, done = np.random.default_rng(seed), Counter[str](), 0
    for basis, circuit in circuits.items():
        progress(Progress("compiling for Selene"))
        with tempfile.TemporaryDirectory(prefix="tnprep-selene-") as folder:
            program = build(measured_qir(circuit), build_dir=Path(folder))
            own_seed = int(rng.integers(2**31))
            for shot in program.run_shots(QuestPlugin(), width, shots, random_seed=own_seed):
                if (bits := read_shot(shot, width)) is None:
                    raise RuntimeError("Selene ended a shot before every qubit was measured.")
                tally[keyed(basis, bits)] += 1
                done += 1
                progress(Progress("emulating on Selene", done / (shots * len(circuits))))
    return Counts(dict(tally), f"Selene, no noise, seed {seed}")
