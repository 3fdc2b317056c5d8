"""Tables of bit strings and amplitudes are basis states, and never coordinates."""

import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tnprep import Grid, InputError, as_target
from tnprep.errors import Doubt
from tnprep.targets.tables.terms import read_terms

PLAIN = "bitstring,amplitude\n0011,0.6\n1100,0.8\n"
REAL = {"0011": 0.6, "1100": 0.8}
COMPLEX = {"0011": 0.6, "1100": -0.8j}


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "terms.csv").write_text(text, encoding="utf-8")
        return tmp_path / "terms.csv"

    return write


def listed(target):
    state, width = target.tabulate().ravel(), target.grid.total_qubits
    return {f"{k:0{width}b}": state[k] for k in np.flatnonzero(state)}


def doubts(notices):
    return [notice for notice in notices if isinstance(notice, Doubt)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (PLAIN, REAL),
        ("0011,0.6\n1100,0.8\n0000,0\n", REAL),
        ("Run 3\nx;value\n0011;0,6\n1100;0,8\n", REAL),
        ("0.6 0011\n0.8 1100\n", REAL),
        ("|0011>,0.6\n|1100⟩,0.8\n", REAL),
        ("0b0011\t0.6\n0b1100\t0.8\n", REAL),
        (",0\n0011,0.6\n1100,0.8\n", REAL),
        (",state,amplitude,probability\n0,0011,0.6,0.36\n1,1100,0.8,0.64\n", REAL),
        ("alpha,beta,coefficient\n00,11,0.6\n11,00,0.8\n", REAL),
        ("determinant,c\n1100,0.6\n1010,0.8\n", {"1100": 0.6, "1010": 0.8}),
        ("0011,0.6\n", {"0011": 0.6}),
        ("0011,0.6\n1100,-0.8j\n", COMPLEX),
        ("0011,0.6,0\n1100,0,-0.8\n", COMPLEX),
        (",imag,real\n0011,0,0.6\n1100,-0.8,0\n", COMPLEX),
    ],
)
def test_every_spelling_gives_the_basis_states(write, text, expected):
    target = as_target(write(text))
    assert listed(target) == expected
    assert "basis states of 4 qubits" in target.notices[0]
    assert not doubts(target.notices)


@pytest.mark.parametrize(
    "frame",
    [
        pd.read_csv(io.StringIO(PLAIN), dtype={"bitstring": str}),
        pd.DataFrame(REAL.items()),
        pd.DataFrame([["0011", 0.6, 0], ["1100", 0.8, 0]]),
        pd.DataFrame({"re": REAL, "im": 0}),
        pd.Series(REAL),
    ],
)
def test_data_frames(frame):
    assert listed(as_target(frame)) == REAL


def test_lost_zeros_are_a_doubt_until_qubits_give_the_width(tmp_path):
    book = openpyxl.Workbook()
    for row in ("bitstring", "amplitude"), (110, 0.6), (101, 0.8):
        book.active.append(row)
    book.save(tmp_path / "terms.xlsx")
    frame = pd.DataFrame({"bitstring": [110, 101], "amplitude": [0.6, 0.8]})
    for source in tmp_path / "terms.xlsx", frame, frame.set_index("bitstring"):
        assert "taken to have 3 bits" in doubts(as_target(source).notices)[0]
        target = as_target(source, Grid(4))
        assert listed(target) == {"0110": 0.6, "0101": 0.8}
        assert not doubts(target.notices)


def test_what_may_be_either_is_refused_until_it_is_settled(write):
    path = write("n,value\n0,1\n1,2\n10,3\n11,4\n")
    with pytest.raises(InputError, match="may hold bit strings or numbers"):
        as_target(path)
    assert as_target(path, columns=["n", "value"]).grid.domain == ((0, 11),)
    terms, notices = read_terms(path)
    assert terms.bits.tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert terms.values.tolist() == [1, 2, 3, 4]
    assert doubts(notices)


@pytest.mark.parametrize(
    "text",
    [
        "dose,response\n1,5\n10,6\n100,9\n",
        "x,value\n0,5\n10,6\n",
        "minute,value\n" + "".join(f"{k:02},{k + 5}\n" for k in range(12)),
    ],
)
def test_coordinates_stay_coordinates(write, text):
    assert "at the points in" in as_target(write(text)).notices[0]


def test_counts_loaded_as_amplitudes_are_a_doubt(write):
    path = write("bitstring,count\n01,9\n10,16\n")
    assert "encoding" in doubts(as_target(path).notices)[0]
    target = as_target(path, encoding="probability")
    assert listed(target) == {"01": 3, "10": 4}
    assert not doubts(target.notices)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1100,0.6\n1010,0.8\n", "may hold bit strings or numbers"),
        ("11,0.6\n1100,0.8\n", "may hold bit strings or numbers"),
        ("0011,0.6\n1200,0.8\n", "line 2, column 1: '1200' is no bit string"),
        (PLAIN + "011,1\n", "line 4, column 1: the bit string has 3 bits"),
        (PLAIN + "0011,1\n", "line 4, column 1: the bit string 0011 is listed twice"),
        (PLAIN + "1.01E+23,1\n", "a spreadsheet has rounded"),
        ("bitstring,c\n" + "1" * 15 + "000,1\n11,1\n", "only 15 digits"),
        ("bitstring,amplitude,phase\n01,1,0\n10,1,3.14\n", "2 columns of numbers beside"),
        ("0011\n1100\n", "bit strings, but no amplitudes"),
        ("01,0\n10,0\n", "no amplitude but 0"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        as_target(write(text))
