import json

import numpy as np
import pandas as pd
import pytest
from pytket.backends.backendresult import BackendResult
from pytket.circuit import Bit
from pytket.utils.outcomearray import OutcomeArray

import tnprep
from tnprep.experiments.reading import read_counts, read_layout

EXPECTED = {"001": 2, "110": 1}


@pytest.mark.parametrize(
    "text",
    [
        "bitstring,count\n001,2\n110,1\n",
        "\ufeffCount;Bitstring\r\n1;110\r\n2;'001\r\n",
        "001,1\n110,1\n001,1\n111,0\n",
        ",bitstring,count\n0,1,2\n1,110,1\n",
        "bitstring\tcount\n1.0\t2.0\n110.0\t1.0\n",
        "Run 3\nbitstring,count\n001,2\n110,1\nTotal,3\n",
        "bitstring,count\n0 01,2\n1 10,1\n",
        "001\n110\n001\n",
        "shot,bitstring\n1,001\n2,110\n3,001\n",
        "q0,q1,q2\n0,0,1\n1,1,0\n0,0,1\n",
    ],
)
def test_tables_in_the_forms_that_programs_leave_them(tmp_path, text):
    (tmp_path / "c.csv").write_text(text, encoding="utf-8", newline="")
    assert dict(read_counts(tmp_path / "c.csv", 3)) == EXPECTED


def test_what_a_table_leaves_out_is_named(tmp_path):
    (tmp_path / "c.csv").write_text("Run 3\nbitstring,count,p\n001,2,0.7\n110,1,0.3\nSum,3,1\n")
    (notice,) = read_counts(tmp_path / "c.csv", 3).notices
    assert notice.endswith("without line 1 'Run 3', line 5 'Sum 3 1', column 'p'.")
    (tmp_path / "c.csv").write_text("bitstring,n\n001,2\n110,1\n")
    with pytest.raises(tnprep.InputError, match="lacks the columns"):
        read_counts(tmp_path / "c.csv", 3)


@pytest.mark.parametrize(
    "source",
    [
        {1: 2, np.int64(6): 1},
        {"1": 2, "6": 1},
        ["001", "110", "001"],
        [1, 6, 1],
        np.array([1, 6, 1]),
        np.array(["001", "110", "001"]),
        [("001", 2), ("110", 1)],
        pd.Series(["001", "110", "001"]),
        pd.Series([1, 6, 1]).value_counts(),
    ],
)
def test_strings_and_integers_need_their_bit_order(source):
    assert dict(read_counts(source, 3, "q0-left")) == EXPECTED
    assert dict(read_counts(source, 3, "q0-right")) == {"100": 2, "011": 1}
    with pytest.raises(tnprep.InputError, match="bit order is not stated"):
        read_counts(source, 3)


def test_rows_of_bits_have_qubit_k_in_column_k(tmp_path):
    rows = [[0, 0, 1], [1, 1, 0], [0, 0, 1]]
    np.save(tmp_path / "shots.npy", rows)
    (tmp_path / "shots.json").write_text(json.dumps(rows))
    frames = pd.DataFrame(rows), pd.DataFrame({"bitstring": ["001", "110"], "count": [2, 1]})
    for source in rows, np.array(rows, bool), *frames, *tmp_path.iterdir():
        assert dict(read_counts(source, 3)) == EXPECTED


def test_integers_that_may_be_bit_strings_are_a_doubt():
    assert "give them as text" in read_counts({10: 1, 11: 1}, 4, "q0-left").notices[0]
    assert not read_counts({10: 1, 12: 1}, 4, "q0-left").notices


@pytest.mark.parametrize("registers", [[3], [1, 2], [1, 3]])
def test_a_sampler_s_result_at_any_depth(registers):
    qiskit = pytest.importorskip("qiskit")
    from qiskit.primitives import StatevectorSampler

    classical = [qiskit.ClassicalRegister(size, f"c{size}") for size in registers]
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(3), *classical)
    circuit.x([0, 1])
    circuit.measure(range(3), circuit.clbits[-3:])
    result = StatevectorSampler().run([circuit], shots=5).result()
    whole = [result[0].data.c3] if 3 in registers else []
    for source in result, result[0], result[0].data, *whole:
        assert dict(read_counts(source, 3, "q0-right")) == {"110": 5}
    with pytest.raises(tnprep.InputError, match="shots of 2 circuits"):
        read_counts(StatevectorSampler().run([circuit] * 2, shots=1).result(), 3, "q0-right")


def test_restored_zeros_are_announced_and_restored_before_reversing():
    counts = read_counts({"100": 2, "11": 1}, 3, "q0-right")
    assert dict(counts) == EXPECTED
    assert "leading zeros" in counts.notices[0]


@pytest.mark.parametrize(
    ("counts", "width", "message"),
    [
        ({"0011": 1}, 3, "4 bits, but the layout has 3"),
        ({"01": 1, "10": 1}, 3, "2 bits, but the layout has 3"),
        ({"01": 1, "101": 1}, 3, "2 to 3 bits"),
        ({"1": 1, "10": 1}, 3, "leading zeros"),
        ({"1.01E+23": 1}, 24, "spreadsheet has rounded"),
        ({"1" * 15 + "000": 1, "101": 1}, 18, "only 15 digits"),
        ({"012": 1}, 3, "no bit string"),
        ({8: 1}, 3, "not an integer of 3 bits"),
        ({0.5: 1}, 3, "no bit string"),
        ({("a", "b"): 1}, 2, "no bit string"),
        ({(0.5, 1): 1}, 2, "no bit string"),
        ({(10, 1): 1}, 3, "no bit string"),
        ({"001": 0.5}, 3, "not probabilities"),
        ({"001": -1}, 3, "whole numbers"),
        ({"001": float("nan")}, 3, "whole numbers"),
        ({}, 3, "no shots"),
        ({1, 2}, 3, "a set cannot"),
        ([], 3, "no shots"),
        ([{"001": 1}], 3, "something other than shots"),
        ([500, 0, 0, 500], 2, "a count for each of the 4 outcomes"),
        (np.array([[1, -1, 1]]), 3, "a 0 or a 1 for each"),
        (np.zeros((3, 8)), 3, "a row for each shot"),
    ],
)
def test_bad_counts_name_their_cause(counts, width, message):
    with pytest.raises(tnprep.InputError, match=message):
        read_counts(counts, width, "q0-left")


def test_a_backend_result_is_read_by_the_names_of_its_bits(tmp_path):
    shots = OutcomeArray.from_readouts([[1, 0, 0], [1, 0, 0], [0, 1, 1]])
    result = BackendResult(shots=shots, c_bits=[Bit(2), Bit(1), Bit(0)])
    (tmp_path / "r.json").write_text(json.dumps(result.to_dict()))
    for source in result, [result], result.get_counts(), result.get_shots(), tmp_path / "r.json":
        assert dict(read_counts(source, 3)) == EXPECTED


def test_both_ways_through_qiskit_have_their_stated_bit_order(loaded, tmp_path):
    qiskit = pytest.importorskip("qiskit")
    from qiskit.providers.basic_provider import BasicSimulator

    result = loaded([0, 1, 0, 0])
    result.save(tmp_path / "state")
    from_qasm = qiskit.QuantumCircuit.from_qasm_file(str(tmp_path / "state/circuit.qasm"))
    for circuit, order in (from_qasm, "q0-right"), (result.to_qiskit(), "q0-left"):
        circuit.measure_all()
        counts = BasicSimulator().run(circuit, shots=5).result().get_counts()
        assert tnprep.analyze(counts, result, bit_order=order).mean == [0.25]
    with pytest.raises(tnprep.InputError, match="bit order is not stated"):
        tnprep.analyze(counts, result)
    assert dict(read_counts({"0x4": 2, "0 11": 1}, 3, "q0-right")) == EXPECTED


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"data_qubits": [0, 1]}, "a list of qubits for each variable"),
        ({"data_qubits": [[0.5]]}, "needs data_qubits"),
        ({"data_qubits": [[0]], "postselect": {"1": 2}}, "accepted bit"),
        ({"data_qubits": [[1, 2]]}, "qubit 0 0 times"),
        ({"data_qubits": [[0, 1]], "postselect": {"1": 0}}, "qubit 1 2 times"),
    ],
)
def test_bad_layouts_name_their_cause(layout, message):
    with pytest.raises(tnprep.InputError, match=message):
        read_layout(layout)


def test_counts_that_cannot_be_analysed_name_their_cause(loaded):
    result = loaded([1, 2], ancilla=True)
    with pytest.raises(tnprep.InputError, match=r"no shot is accepted.*7 would pass.*backwards"):
        tnprep.analyze({"10": 7, "00": 1}, result, bit_order="q0-left")
    with pytest.raises(tnprep.InputError, match="'Y' is missing"):
        tnprep.analyze({"X:01": 1, "Z:01": 1}, result, bit_order="q0-left")
    with pytest.raises(tnprep.InputError, match=r"variables of \[2\] qubits"):
        tnprep.analyze({(0, 1): 1}, result, layout={"data_qubits": [[0, 1]]})


@pytest.mark.parametrize("name", ["counts.json", "counts.xlsx", "counts"])
def test_what_run_wrote_is_read_under_any_name(loaded, tmp_path, name):
    counts = tnprep.run(loaded([0, 1]), 5, max_cost=9, out=tmp_path / name)
    assert dict(read_counts(tmp_path / name, 1)) == {"1": 5}
    assert "the shots are local" in counts.notices[0]
