"""Native gates and measurements as QIR, the form in which Helios and Selene take a program."""

from __future__ import annotations

import struct
from collections.abc import Iterable
from typing import TYPE_CHECKING

from tnprep.circuits.native import Gate, read_gate

if TYPE_CHECKING:
    from pytket.circuit import Circuit

_INSTRUCTIONS = {"Rz": "rz", "PhasedX": "rxy", "ZZPhase": "rzz"}
_DECLARATIONS = """\
declare void @__quantum__rt__initialize(i8*)
declare void @__quantum__qis__rz__body(double, %Qubit*)
declare void @__quantum__qis__rxy__body(double, double, %Qubit*)
declare void @__quantum__qis__rzz__body(double, %Qubit*, %Qubit*)
declare void @__quantum__qis__mz__body(%Qubit*, %Result* writeonly) #1
declare void @__quantum__rt__result_record_output(%Result*, i8*)"""
_READ_RESULT = "declare i1 @__quantum__rt__read_result(%Result*)"
_FLAGS = """\
!llvm.module.flags = !{!0, !1, !2, !3}
!0 = !{i32 1, !"qir_major_version", i32 1}
!1 = !{i32 7, !"qir_minor_version", i32 0}
!2 = !{i32 1, !"dynamic_qubit_management", i1 false}
!3 = !{i32 1, !"dynamic_result_management", i1 false}"""


class Program:
    """QIR text in the making. Qubit k is measured into result k, which is labelled "qk".

    It is in the base profile, unless a gate follows a measurement.
    """

    def __init__(self, qubit_count: int) -> None:
        self._width = qubit_count
        self._lines: list[str] = []
        self._has_measured = self._is_adaptive = False

    def apply(self, gate: Gate) -> None:
        self._is_adaptive |= self._has_measured
        # Only the hexadecimal form of a double is sure to be read exactly.
        angles = [f"double 0x{struct.pack('>d', angle).hex().upper()}" for angle in gate.angles]
        arguments = ", ".join([*angles, *(_pointer("Qubit", qubit) for qubit in gate.qubits)])
        self._call(f"qis__{_INSTRUCTIONS[gate.name]}__body({arguments})")

    def apply_if(self, gate: Gate, bit: int, value: int) -> None:
        n = len(self._lines)
        on_one, on_zero = (f"%then{n}", f"%next{n}")[:: 1 if value else -1]
        self._lines += [
            f"  %bit{n} = call i1 @__quantum__rt__read_result({_pointer('Result', bit)})",
            f"  br i1 %bit{n}, label {on_one}, label {on_zero}",
            f"then{n}:",
        ]
        self.apply(gate)
        self._lines += [f"  br label %next{n}", f"next{n}:"]

    def measure(self, qubit: int) -> None:
        self._has_measured = True
        self._call(f"qis__mz__body({_pointer('Qubit', qubit)}, {_pointer('Result', qubit)})")

    def text(self) -> str:
        labels, records = [], []
        for qubit in range(self._width):
            array = f"[{len(f'q{qubit}') + 1} x i8]"
            labels.append(f'@q{qubit} = internal constant {array} c"q{qubit}\\00"')
            label = f"i8* getelementptr inbounds ({array}, {array}* @q{qubit}, i32 0, i32 0)"
            result = _pointer("Result", qubit)
            records.append(f"  call void @__quantum__rt__result_record_output({result}, {label})")
        profile = "adaptive_profile" if self._is_adaptive else "base_profile"
        lines = [
            "; Qubit 0 is the most significant bit.",
            "%Qubit = type opaque",
            "%Result = type opaque",
            *labels,
            "define i64 @main() #0 {",
            "entry:",
            "  call void @__quantum__rt__initialize(i8* null)",
            *self._lines,
            *records,
            "  ret i64 0",
            "}",
            _DECLARATIONS,
            *([_READ_RESULT] if self._is_adaptive else []),
            f'attributes #0 = {{ "entry_point" "qir_profiles"="{profile}" '
            f'"output_labeling_schema"="labeled" "required_num_qubits"="{self._width}" '
            f'"required_num_results"="{self._width}" }}',
            'attributes #1 = { "irreversible" }',
            _FLAGS,
        ]
        return "\n".join(lines) + "\n"

    def _call(self, call: str) -> None:
        self._lines.append(f"  call void @__quantum__{call}")


def measured_qir(circuit: Circuit) -> str:
    """The QIR of one of `measurement_circuits`, whose gates may depend on a measured bit."""
    width = circuit.n_qubits
    program, measured = Program(width), []
    for command in circuit.to_dict()["commands"]:
        op, (first, *others) = command["op"], command["args"]
        if op["type"] == "Measure":
            measured.append(first[1][0])
            continue
        # Only a conditional gate reads a bit or acts on a measured qubit, so the measurements
        # can wait for one. Without feed-forward they all come last, as the base profile asks.
        if op["type"] == "Conditional":
            for qubit in measured:
                program.measure(qubit)
            measured.clear()
            gate = read_gate({"op": op["conditional"]["op"], "args": others}, width)
            program.apply_if(gate, first[1][0], op["conditional"]["value"])
        else:
            program.apply(read_gate(command, width))
    for qubit in measured:
        program.measure(qubit)
    return program.text()


def read_shot(records: Iterable[tuple[str, object]], qubit_count: int) -> str | None:
    """The bit string of one shot's labelled outputs, or None if the shot was cut short.

    >>> read_shot([("USER:RESULT:q1", 1), ("q0", False)], 2)
    '01'
    """
    values = {label.rpartition(":")[2]: value for label, value in records}
    bits = [values.get(f"q{qubit}") for qubit in range(qubit_count)]
    if any(bit not in (0, 1) for bit in bits):
        return None
    return "".join("1" if bit else "0" for bit in bits)


def _pointer(kind: str, index: int) -> str:
    return f"%{kind}* inttoptr (i64 {index} to %{kind}*)" if index else f"%{kind}* null"
