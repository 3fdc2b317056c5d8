"""The one reader: the same table as people, Windows and spreadsheets save it."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tnprep import Grid, InputError, as_target
from tnprep.targets.documents import fold_keys, read_document
from tnprep.targets.tables.reader import read_table

VALUES = [1.5, 2500.5, -3.25, 4]
CLEAN = "x,value\n0,1.5\n0.25,2500.5\n0.5,-3.25\n0.75,4\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def write(tmp_path):
    def write(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def workbook(tmp_path):
    def save(*sheets, change=lambda book: None):
        book = openpyxl.Workbook()
        for rows in sheets:
            sheet = book.create_sheet()
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(tmp_path / "table.xlsx")
        return tmp_path / "table.xlsx"

    return save


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        GERMAN,
        GERMAN.replace("2500", "2.500"),
        GERMAN.replace("2500", "2\N{NO-BREAK SPACE}500"),
        CLEAN.replace("2500.5", '"2,500.5"'),
        CLEAN.replace("-3.25", "－３．２５"),
        CLEAN.replace("x,value", "X [m] , VALUE "),
        CLEAN.replace("x,value", "depth,speed"),
        CLEAN.replace("x,value", "# x,f(x)"),
        CLEAN.replace("x,value", "Run 12, 2024\n\nx,value\nm,m/s"),
        CLEAN.replace("x,value", "Exported,2024-01-05\nRows,4\n\nx,value"),
        CLEAN.replace("x,value", "Data,Data\nx,value"),
        CLEAN.replace("\n", ",\n") + ",,\n",
        CLEAN.replace("\n", ",note\n"),
        CLEAN.replace("\n", "\r\n \r\n"),
        "sep=;\n" + GERMAN,
        "```csv\n" + CLEAN + "```\n",
        "value,x\n-3.25,0.5\n1.5,0\n4,0.75\n2500.5,0.25\n",
        "x,error,value\n0,9,1.5\n0.25,9,2500.5\n0.5,9,-3.25\n0.75,9,4\n",
        ",x,value\n0,0,1.5\n1,0.25,2500.5\n2,0.5,-3.25\n3,0.75,4\n",
        ",speed\n0.0,1.5\n0.25,2500.5\n0.5,-3.25\n0.75,4\n",
        '"x" "y"\n"1" 0 1.5\n"2" 0.25 2500.5\n"3" 0.5 -3.25\n"4" 0.75 4\n',
        "| x | y |\n|---|---|\n| 0 | 1.5 |\n| .25 | 2500.5 |\n| .5 | -3.25 |\n| .75 | 4 |\n",
    ],
)
def test_every_spelling_of_a_list_gives_the_same_target(write, text):
    target = as_target(write(text))
    assert target.tabulate().tolist() == VALUES
    assert target.grid == Grid(2)


def test_the_notice_says_what_the_file_was_taken_to_be(write):
    target = as_target(write("Messung\n\n" + GERMAN, encoding="utf-16"))
    assert target.notices[0] == (
        "table.csv was read as 4 values in 'value' at the points in 'x' (UTF-16, separated by "
        "semicolons, header on line 3, data on lines 4 to 7; left out: line 1 'Messung')."
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("re,im\n1,2\n3,-4\n", [1 + 2j, 3 - 4j]),
        ("Imag,x,Real\n2,0,1\n-4,1,3\n", [1 + 2j, 3 - 4j]),
        ("index,a,b,c,d\n7,1,2,3,4\n9,5,6,7,8\n", [[1, 2, 3, 4], [5, 6, 7, 8]]),
        ("north,1,2,3,4\nsouth,5,6,7,8\n", [[1, 2, 3, 4], [5, 6, 7, 8]]),
        ("y,x,value\n0,0,1\n0,1,3\n1,0,2\n1,1,4\n", [[1, 2], [3, 4]]),
        ("0 0 1\n0 1 2\n1 0 3\n1 1 4\n", [[1, 2], [3, 4]]),
        ("1.234\n2.5\n", [1.234, 2.5]),
        ("1,234;0,5\n", [1.234, 0.5]),
    ],
)
def test_other_tables(write, text, expected):
    assert as_target(write(text)).tabulate().tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("998\n999\n1.000\n1.001\n", "line 3, column 1: the mark in '1.000'"),
        ("0,5;1.5\n", "another decimal mark"),
        ('height\n""\n2\n3\n4\n', "line 2, holds no plain number"),
        ('1\n2\n3\n""\n', "line 4, holds no plain number"),
        ("\n2\n3\n4\n", "line 1, holds no plain number"),
        ("0\n0.5\n1.5\n2.5\n3.5\n", "the column name 0 that pandas writes"),
        ("1\n2024_01\n", "'2024_01' is not a number"),
        ("1\n1e999\n", "line 2, column 1: '1e999' is not a finite number"),
        ("1\n(3.25)\n", "'(3.25)' is not a number"),
        ("1\n10²\n", "'10²' is not a number"),
        ('1,"2\n3,4\n', "line 1: a quote is never closed"),
        (CLEAN + "Rest,2.5\n", "line 6, column 1: 'Rest' is not a number"),
        (CLEAN + "0.5,7\n", "the point x = 0.5 is listed twice"),
        ("x,y,value\n0,0,1\n0,1,2\n1,0,3\n", "do not fill a lattice"),
        ("speed,depth\n1,0\n4,1\n9,2\n", "points beside their values"),
        ("time,a,b,c\n0,1,2,3\n1,4,5,6\n", "may hold coordinates"),
        ("0,1.5\n0.5,2\n1,7\n", "points beside their values"),
        ("x,value\n", "no rows of numbers"),
    ],
)
def test_what_could_be_misread_is_refused(write, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        as_target(write(text))


def test_columns_choose_the_coordinates_and_the_value(write):
    path = write("speed,depth,site\n1,0,a\n4,1,b\n")
    assert as_target(path, columns=["Depth", "speed"]).grid == Grid(1, (0, 2))
    assert as_target(path, columns="speed").tabulate().tolist() == [1, 4]
    assert as_target(path, columns=[1]).tabulate().tolist() == [0, 1]
    with pytest.raises(InputError, match="Did you mean 'speed'"):
        as_target(path, columns=["sped"])


@pytest.mark.parametrize(
    "text",
    [
        "bitstring,count\n0010,1234\n0000,7\n",
        'Shots,1241\nBitstring,Count\n0010,"1,234"\n0000,7\n',
        "count;bitstring\n1.234;0010\n7;0000\n",
        ",bitstring,count\n0,0010,1234.0\n1,0000,7.0\n",
    ],
)
def test_cells_stay_text(write, text):
    table = read_table(write(text), ("bitstring", "count"))
    assert [row[table.column("bitstring")] for row in table.rows] == ["0010", "0000"]
    assert table.numbers([table.column("count")], whole=True).tolist() == [[1234], [7]]


@settings(max_examples=150)
@given(
    st.lists(st.integers(-(10**7), 10**7), min_size=8, max_size=8),
    st.sampled_from([";", "\t", "|", " "]),
    st.sampled_from([".,", ",.", ".", ","]),
    st.integers(0, 3),
)
def test_marks_are_read_rightly_or_refused(tmp_path_factory, numbers, separator, marks, digits):
    values = np.reshape(numbers, (2, 4)) / 10**digits
    spelling = str.maketrans({".": marks[0], ",": marks[1:]})
    rows = [separator.join(f"{v:,.{digits}f}".translate(spelling) for v in row) for row in values]
    path = tmp_path_factory.getbasetemp() / "marks.txt"
    path.write_text("\n".join(rows))
    try:
        found = read_table(path).numbers(range(4))
    except InputError as error:
        assert "may group thousands" in str(error)
    else:
        # 1.000 beside 7, and nothing else to go by, is one.
        assert (found == values).all() or (marks, digits) == (",.", 0)


def test_a_workbook(workbook):
    rows = [[], [None, "Survey"], [None, "x", "value"]]
    rows += [[None, k / 4, value] for k, value in enumerate([1.234, 500, "7", "1+2i"])]
    target = as_target(workbook([["About this file"]], rows))
    assert target.tabulate().tolist() == [1.234, 500, 7, 1 + 2j]
    assert "sheet 'Sheet2' of a workbook, header on row 3" in target.notices[0]


def test_a_workbook_shows_its_leading_zeros(workbook):
    def pad(book):
        book["Sheet1"]["A1"].number_format = "0000"

    assert read_table(workbook([[10, 5]], change=pad)).rows == [["0010", "5"]]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ([[[1, 2]], [[3, 4]]], "several sheets (Sheet1, Sheet2)"),
        ([[[1, "=A1*2"], [2, "=A2*2"]]], "row 1, column 2: the formula has no stored result"),
        ([[[999], ["1.002"]]], "row 2, column 1: the mark in '1.002'"),
        ([[[1], ["#DIV/0!"]]], "'#DIV/0!' is not a number"),
        ([[]], "no rows of numbers"),
    ],
)
def test_a_doubtful_workbook_is_refused(workbook, sheets, message):
    with pytest.raises(InputError, match=re.escape(message)):
        as_target(workbook(*sheets))


def test_a_formula_gives_its_stored_result(workbook, tmp_path):
    with (
        zipfile.ZipFile(workbook([[1], ["=A1*2"]])) as plain,
        zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved,
    ):
        for name in plain.namelist():
            saved.writestr(
                name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>2</v>", plain.read(name))
            )
    assert as_target(tmp_path / "saved.xlsx").tabulate().tolist() == [1, 2]


@pytest.mark.parametrize(
    ("name", "text"), [("a.toml", "Max-Gates = 1"), ("a.JSON", '{"max gates": 1}')]
)
def test_documents(write, name, text):
    document = read_document(write(text, name, "utf-16"))
    assert fold_keys(document, ["max_gates"]) == {"max_gates": 1}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"a": 1, "a": 2}', "the key 'a' twice"),
        ("a.json", "[1]", "one JSON object"),
        ("a.json", "", "is empty"),
        ("a.json", "[" * 10**5, "nested too deeply"),
        ("a.toml", "a = “b”", "curly quotes"),
        ("a.toml", 'file = "C:\\data"', "with / between folders"),
        ("a.toml", "a." * 10**5 + "a = 1", "more than 32 parts"),
        ("a.toml", "seed = 1\nSeed = 2", "the same key"),
    ],
    ids=lambda text: text[:20],
)
def test_faulty_documents(write, name, text, message):
    with pytest.raises(InputError, match=message):
        fold_keys(read_document(write(text, name)), ["seed"])
