"""A checked circuit with its report."""

from __future__ import annotations

import json
import os
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tnprep.devices import export
from tnprep.reports.render import notebook_frame
from tnprep.results.report import Report
from tnprep.results.store.contents import Contents, encode
from tnprep.results.store.folder import CIRCUIT, check_destination, write_folder
from tnprep.results.store.loading import opened, read_contents, reading

if TYPE_CHECKING:
    from pytket.circuit import Circuit

    from tnprep.reports.content import Preview
    from tnprep.targets.target import Fit


class Result:
    """What `prepare` and `load` return."""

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

    def to_qiskit(self) -> Any:
        """A Qiskit `QuantumCircuit` whose statevector is the flat target, global phase included.

        Qiskit's qubit 0 is the least significant bit, so qubit k here is qubit n − 1 − k there.
        """
        return export.to_qiskit(self._contents.native())

    def to_tensorcircuit(self) -> Any:
        """A `tensorcircuit.Circuit` in double precision, with the same qubit numbers and phase."""
        return export.to_tensorcircuit(self._contents.native())

    def to_qir(self) -> str:
        """QIR text in the base profile, as Helios takes it. It measures every qubit."""
        return export.to_qir(self._contents.native())

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the output folder. `overwrite` replaces an earlier result and keeps other files."""
        check_destination(folder, overwrite=overwrite)
        write_folder(folder, encode(self._contents, self._page), overwrite=overwrite)

    @cached_property
    def _page(self) -> str:
        from tnprep.results.present.page import result_page

        return result_page(self._contents, self._preview)

    def _repr_html_(self) -> str:
        return notebook_frame("tnprep result", self._page)

    def __repr__(self) -> str:
        report = self.report
        return (
            f"<Result: {report.qubits} qubits, {report.two_qubit_gates} two-qubit gates, "
            f"infidelity {report.infidelity:.3g}, goal {'met' if report.met else 'missed'}>"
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
