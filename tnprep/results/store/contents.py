"""Everything that an output folder stores, and its encoding as files."""

from __future__ import annotations

import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import tomli_w

from tnprep.circuits.native import NativeCircuit, read_native
from tnprep.devices.export import to_qasm
from tnprep.methods.protocol import Prediction
from tnprep.networks.tree.comb import Comb
from tnprep.results.check.unrouting import for_simulation
from tnprep.results.points import Points
from tnprep.results.report import Report
from tnprep.results.store import folder

SERIES_PREFIX = "series_"  # of the series' arrays, beside the target network's in one archive
SERIES_SUCCESS = "series_success_probability"


@dataclass(frozen=True, eq=False)
class Contents:
    """The QASM file and the page are not here, because they follow from the rest.

    `amplitudes` is the flat target at unit norm, or None if the grid is too large to tabulate.
    `series` is held only if the circuit was too large to simulate, and the figures come from it.
    Exactly one of `comb` and `points` is held.
    """

    circuit_json: str
    report: Report
    job_toml: str
    comb: Comb | None
    amplitudes: np.ndarray | None
    series: Prediction | None = None
    points: Points | None = None

    def native(self) -> NativeCircuit:
        return self._native

    @cached_property
    def _native(self) -> NativeCircuit:
        return read_native(json.loads(self.circuit_json), self.report.device.gate)

    def for_simulation(self) -> NativeCircuit:
        """A circuit with the same noiseless state, and if it is wide, without routing's SWAPs."""
        return for_simulation(self.native(), self.report.device)


def job_text(job: Mapping[str, object]) -> str:
    """The job as TOML, which has no null, so keys without a value are left out."""
    return f"{folder.JOB_HEADER}\n\n{tomli_w.dumps(_without_nulls(job))}"


def encode(contents: Contents, page: str) -> dict[str, bytes]:
    """The bytes of each file, by name."""
    texts = {
        folder.CIRCUIT: contents.circuit_json,
        folder.QASM: to_qasm(contents.native()),
        folder.REPORT: contents.report.to_json() + "\n",
        folder.PAGE: page,
        folder.JOB: contents.job_toml,
    }
    # A file name that is not valid Unicode may stand in the job and on the page.
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    if contents.comb is not None:
        arrays = contents.comb.to_arrays() | _series_arrays(contents.series)
        files[folder.NETWORK] = _archive(arrays)
    if contents.points is not None:
        files[folder.POINTS] = _archive(contents.points.to_arrays())
    if contents.amplitudes is not None:
        shape = [2**count for count in contents.report.grid.qubits]
        files[folder.AMPLITUDES] = _archive({"amplitudes": contents.amplitudes.reshape(shape)})
    return files


def read_series(arrays: Mapping[str, np.ndarray], qubit_count: int) -> Prediction | None:
    """The series in the network's archive, if it holds one. A damaged one is a ValueError."""
    if SERIES_SUCCESS not in arrays:
        return None
    own = {
        k.removeprefix(SERIES_PREFIX): a for k, a in arrays.items() if k.startswith(SERIES_PREFIX)
    }
    series = Prediction(Comb.from_arrays(own), float(arrays[SERIES_SUCCESS]))
    if series.comb.qubit_count != qubit_count or not 0 <= series.success_probability <= 1:
        raise ValueError(f"its series is not a state of {qubit_count} qubits")
    return series


def _series_arrays(series: Prediction | None) -> dict[str, np.ndarray]:
    if series is None:
        return {}
    arrays = {SERIES_PREFIX + name: array for name, array in series.comb.to_arrays().items()}
    return arrays | {SERIES_SUCCESS: np.array(series.success_probability)}


def _archive(arrays: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def _without_nulls(table: Mapping[str, object]) -> dict[str, object]:
    return {
        key: _without_nulls(value) if isinstance(value, Mapping) else value
        for key, value in table.items()
        if value is not None
    }
