"""A checked circuit with its report."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tnprep.devices import export, toolkits
from tnprep.errors import InputError
from tnprep.reports.render import notebook_frame
from tnprep.results import exports
from tnprep.results.present.lines import outcome_of
from tnprep.results.report import Report, grid_of
from tnprep.results.store.contents import Contents, encode
from tnprep.results.store.folder import CIRCUIT, JOB, QASM, REPORT, check_destination, write_folder
from tnprep.results.store.loading import opened, read_contents, reading
from tnprep.targets.target import MAX_TABLE_QUBITS

if TYPE_CHECKING:
    import cirq
    import tensorcircuit
    from pytket.circuit import Circuit
    from qiskit import QuantumCircuit

    from tnprep.reports.content import Preview
    from tnprep.targets.expectations import Quantity
    from tnprep.targets.target import Fit

LINKED = CIRCUIT, QASM, REPORT, JOB  # from the saved page
MOST_DRAWS = 2**20  # for an expectation that cannot be summed


class Result:
    """A checked circuit with its report: what `prepare` and `load` return.

    A notebook shows it as its page.
    """

    def __init__(
        self, contents: Contents, preview: Preview | None = None, fit: Fit | None = None
    ) -> None:
        self._contents = contents
        self._preview = preview
        self._fit = fit

    @property
    def report(self) -> Report:
        """The figures of report.json, as attributes."""
        return self._contents.report

    @cached_property
    def circuit(self) -> Circuit:
        """The pytket circuit. It is yours to change: `save` and the exports use the checked one."""
        from pytket.circuit import Circuit

        return Circuit.from_dict(json.loads(self._contents.circuit_json))

    def statevector(self) -> np.ndarray:
        """The data qubits' state after post-selection, at unit norm and flat like the target.

        Like `probabilities`, it is given for up to 26 data qubits.
        """
        return self._state.copy()

    def probabilities(self) -> np.ndarray:
        """The probability of each grid point in an accepted shot, in the grid's shape."""
        return (np.abs(self._state) ** 2).reshape(grid_of(self.report).shape)

    def points(self, variable: int | str = 0) -> np.ndarray:
        """A variable's value at each of its grid indices. Give its number or its column's name."""
        grid, names = grid_of(self.report), self.report.grid.names
        number = names.index(variable) if variable in names else variable
        if not (isinstance(number, int | np.integer) and 0 <= number < grid.variables):
            named = f", or one of {', '.join(names)}" if names else ""
            raise InputError(
                f"There is no variable {variable!r}. Give 0 to {grid.variables - 1}{named}."
            )
        _require_small(grid.qubits[number], "That variable")
        return grid.axis(int(number))

    def expectation(self, f: Quantity) -> float:
        """The mean of an expression, or of a function of the coordinates, over accepted shots.

        It is exact on up to 22 data qubits and for a sparse state. Otherwise it is the mean of
        up to 2²⁰ seeded outcomes of the circuit.
        """
        from tnprep.results.outcomes import drawable, outcomes, values_at

        contents, grid = self._contents, grid_of(self.report)
        is_dense, points = contents.amplitudes is not None, contents.points
        if is_dense or (points is not None and points.log_density is None):
            found = outcomes(contents, self._state if is_dense else None)
            return float(found.prepared @ found.values(f))
        state, rng = drawable(contents), np.random.default_rng(self.report.seed)
        bits = state.draw(state.affordable(grid.total_qubits, MOST_DRAWS), rng)
        return float(values_at(f, grid, bits).mean())

    @cached_property
    def _state(self) -> np.ndarray:
        from tnprep.results.outcomes import dense_state

        _require_small(sum(self.report.grid.qubits), "The state")
        state = dense_state(self._contents).astype(complex)
        if not state.any():
            raise InputError("No shot of this circuit passes post-selection, so it has no state.")
        return np.asarray(state / np.linalg.norm(state))

    def to_qiskit(self, *, registers: bool = False, physical: bool = False) -> QuantumCircuit:
        """A Qiskit `QuantumCircuit` whose statevector is the flat target, global phase included.

        Qiskit's qubit 0 is the least significant bit, so qubit k here is qubit n − 1 − k there.
        With `physical` it is instead the device's qubit `report.physical_qubits[k]`, so that the
        circuit runs on a backend without transpiling. Either way, `metadata` has `data_qubits`
        and `postselect` in Qiskit's numbers. With `registers`, the same qubits lie in the
        registers x0, x1, ... and ancilla.
        """
        report = self.report
        places, width = (report.physical_qubits, report.device.qubits) if physical else ((), 0)
        circuit = export.to_qiskit(self._contents.native(), places, width)
        return exports.labelled(circuit, report, places, registers=registers)

    def to_pennylane(self) -> toolkits.QuantumFunction:
        """A quantum function that puts qubit k on its `wires[k]`, by default on wire k."""
        return toolkits.to_pennylane(self._contents.native())

    def to_cirq(self, qubits: Iterable[cirq.Qid] | None = None) -> cirq.Circuit:
        """A `cirq.Circuit` with qubit k on `qubits[k]`, by default on `cirq.LineQubit(k)`."""
        return toolkits.to_cirq(self._contents.native(), qubits)

    def to_qasm3(self) -> str:
        """OpenQASM 3 in which q[k] is qubit k. Comments give the variables and post-selection."""
        return exports.to_qasm3(self._contents)

    def to_tensorcircuit(self) -> tensorcircuit.Circuit:
        """A `tensorcircuit.Circuit` in double precision, with the same qubit numbers and phase."""
        return export.to_tensorcircuit(self._contents.native())

    def to_qir(self) -> str:
        """QIR text in the base profile, as Helios takes it. It measures every qubit."""
        return export.to_qir(self._contents.native())

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the output folder. `overwrite` replaces an earlier result and keeps other files."""
        check_destination(folder, overwrite=overwrite)
        write_folder(folder, encode(self._contents, self._page(LINKED)), overwrite=overwrite)

    def _page(self, files: tuple[str, ...] = ()) -> str:
        from tnprep.results.present.page import result_page

        return result_page(self._contents, self._preview, self._fit, files)

    def _repr_html_(self) -> str:
        return notebook_frame("tnprep result", self._page())

    def __repr__(self) -> str:
        report = self.report
        return (
            f"<Result: {report.qubits} qubits, {report.two_qubit_gates} two-qubit gates, "
            f"infidelity {report.infidelity:.3g}, {outcome_of(report).lower()}>"
        )


def _require_small(qubits: int, subject: str) -> None:
    if qubits > MAX_TABLE_QUBITS:
        raise InputError(
            f"{subject} has {qubits} qubits, and at most {MAX_TABLE_QUBITS} are listed as an "
            "array. Use expectation(), which works at any width."
        )


def load(folder: str | os.PathLike[str]) -> Result:
    """The result in an output folder. `verify` checks its figures; this only reads them."""
    with opened(folder) as path:
        contents = read_contents(path)
        result = Result(contents)
        with reading(path, CIRCUIT):
            contents.native()
            _ = result.circuit
    return result


def contents_of(result: Result) -> Contents:
    """All that the result's folder would store."""
    return result._contents


def as_interrupted(result: Result) -> Result:
    """The same checked circuit, with "interrupted" as the reason for stopping."""
    report = replace(result.report, stop_reason="interrupted")
    return Result(replace(result._contents, report=report), result._preview, result._fit)
