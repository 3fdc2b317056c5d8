"""Tables as people lay them out give their own values or a refusal, and nothing else."""

import random
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tnprep import Grid, InputError, as_target
from tnprep.errors import Doubt
from tnprep.experiments.reading import read_counts
from tnprep.targets.samples.observations import read_observations

LIST = "x,value\n0,10\n1,40\n2,30\n3,20\n"
FOUR = [10, 40, 30, 20]
MONTHS = "Jan,10\nFeb,40\nMar,30\nApr,20\n"
REGIONS = "north,5,1,7,2\nsouth,3,9,4,6\neast,8,2,2,1\n"
GRID = [[5, 1, 7, 2], [3, 9, 4, 6], [8, 2, 2, 1], [0, 0, 0, 0]]


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return write


def column(form, header=""):
    return header + "".join(form.format(k=k + 1, v=v, d=v // 10) + "\n" for k, v in enumerate(FOUR))


@pytest.mark.parametrize(
    ("text", "expected", "named"),
    [
        ("Run 3\n" + LIST, FOUR, "left out: line 1 'Run 3'"),
        ("Run 3; 20240105 123456789\n" * 9 + LIST, FOUR, "lines 4 to 6"),
        (LIST.replace("value", "|psi|^2"), FOUR, "in '|psi|^2'"),
        (LIST.replace("value\n", "value\n-,-\n"), FOUR, "line 2 '-,-'"),
        (LIST.replace("value\n", "value\nDepth,Speed\nm,m/s\n"), FOUR, "line 3 'm,m/s'"),
        (LIST + "Total,100\n", FOUR, "line 6 'Total 100'"),
        (MONTHS + "Total,100\n", FOUR, "line 5 'Total 100', column 1"),
        (MONTHS + ",100\n", FOUR, "line 5 '100'"),
        (MONTHS + "Mean,25\nMax,40\n", FOUR, "line 6 'Max 40'"),
        (MONTHS.replace("Apr", "Max"), FOUR, "data on lines 1 to 4"),
        (MONTHS.replace("Mar,", "Q1 total,50\nMar,") + "All,100\n", FOUR, "line 3 'Q1 total 50'"),
        ("Run,3\nmonth,sales\n" + MONTHS, FOUR, "line 1 'Run,3'"),
        (column("Week {k},{v}", "week,sales\n"), FOUR, "column 'week'"),
        (column("Week {k},${d}", "week,price\n"), [1, 4, 3, 2], "data on lines 2 to 5"),
        ("Channels,4\nmonth,sales\n" + MONTHS, FOUR, "line 1 'Channels,4'"),
        (column("{v} mm", "length\n"), FOUR, "numbers in 'mm'"),
        (column("{k} s,${v}.00", "t,price\n"), FOUR, "numbers in '$'"),
        (column("{k};{v},0 €", "t;price\n"), FOUR, "numbers in '€'"),
        (column("2024-01-0{k},{v}", "Date,Price\n"), FOUR, "column 'Date'"),
        (column("0{k}.01.2024,{v}", "Date,Price\n"), FOUR, "column 'Date'"),
        (column("20240{k}01,{v}", "Date,Price\n"), FOUR, "column 'Date'"),
        (column("{k} Jan 2024 12:00,{v}"), FOUR, "column 1"),
        (column("#10{k},{v}", "id,mass\n"), FOUR, "column 'id'"),
        (column("{v}", "Survey 12\nheight\ncm\n"), FOUR, "values in 'height'"),
        ("region,2020,2021,2022,2023\n" + REGIONS, GRID, "header on line 1"),
        ("Zone,2020,2021,2022,2023\n" + REGIONS, GRID, "header on line 1"),
        ("region,2020,2021,2022,2023\n,-,-,-,-\n" + REGIONS, GRID, "line 2 ',-,-,-,-'"),
        (",10,20,50,100\n" + REGIONS, GRID, "header on line 1"),
        ("zone,2024-01,2024-02,2024-03,2024-04\n" + REGIONS, GRID, "header on line 1"),
        (",Sales,Sales,Costs,Costs\nregion,2020,2021,2020,2021\n" + REGIONS, GRID, "line 2"),
        (
            ",a,b,c,d,Total\nu,1,2,3,4,10\nv,5,6,7,8,26\nTotal,6,8,10,12,36\n",
            [[1, 2, 3, 4], [5, 6, 7, 8]],
            "line 4 'Total 6 8 10 12 36', column 1, column 'Total'",
        ),
    ],
)
def test_the_values_are_found_and_the_rest_is_named(write, text, expected, named):
    target = as_target(write(text))
    assert target.tabulate().tolist() == expected
    assert named in target.notices[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("value\nerror\n2.5\n3.5\n1.5\n", "line 2, column 1: 'error' is not a number"),
        ("height\noops\n2.5\n3.5\n", "line 2, column 1: 'oops' is not a number"),
        ("value\n-\n2.5\n3.5\n1.5\n", "line 2, column 1: '-' is not a number"),
        ("Date,Price\n2024-01-02,closed\n2024-01-03,5\n", "line 2, column 2: 'closed'"),
        ("about 1.5,2.25\n4.75,0.5\n", "line 1, column 1: 'about 1.5' is not a number"),
        (MONTHS.replace("10", ""), "line 1, column 2: the cell is empty"),
        ("Zone,10,20,30,40\n" + REGIONS, "line 1, 'Zone,10,20,30,40', may be a heading"),
        ("Zone,2020,2021\nnorth,2057,57\nsouth,3,4\n", "may be a heading"),
        ("Batch 7, 12\n" + MONTHS, "may be a heading"),
        (MONTHS + "Yhteensä,100\n", "line 5, is the sum of the rows above it"),
        ("5 mm\n3 cm\n4 mm\n2 mm\n", "the unit 'cm' is not that of the first row"),
        ("x,value\n0,5 mm\n1,3 cm\n2,4 mm\n", "line 3, column 2: '3 cm' is not in the unit of"),
        ("1 mm,2 cm,3 mm,4 mm\n5 mm,6 cm,7 mm,9 mm\n", "line 1, column 2: '2 cm'"),
        ("value\n1 234\n5 678\n", "may part two cells or lie within one"),
        (column("Week {k},{v}"), "may part two cells or lie within one"),
        ("value\n0,5\n1,25\n", "decimal commas"),
        ("Weight, kg\n0,5\n1,25\n2,5\n", "decimal commas"),
        (column("{k},{v} mm"), "decimal commas"),
    ],
)
def test_two_readings_are_refused(write, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        as_target(write(text))


def test_a_sum_that_is_loaded_as_a_value_is_a_doubt(write):
    target = as_target(write("10\n40\n30\n20\n100\n"), Grid(3))
    assert target.tabulate().tolist() == [*FOUR, 100, 0, 0, 0]
    assert any(isinstance(notice, Doubt) and "line 5" in notice for notice in target.notices)


def test_a_data_frame_loses_its_totals_and_units():
    sales = pd.Series([*FOUR, 100], ["Jan", "Feb", "Mar", "Apr", "Total"])
    dated = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=4), "price": FOUR})
    for frame in sales, sales.reset_index(), dated, pd.Series([f"{v} mm" for v in FOUR]):
        assert as_target(frame).tabulate().tolist() == FOUR


def test_an_empty_last_column_of_a_workbook_is_refused_as_in_a_text_file(tmp_path):
    book = openpyxl.Workbook()
    for row in [1, 2, 3, None], [4, 5, 6, None]:
        book.active.append(row)
    book.save(tmp_path / "grid.xlsx")
    with pytest.raises(InputError, match="row 1, column 4: the cell is empty"):
        as_target(tmp_path / "grid.xlsx")


@pytest.mark.parametrize(
    ("text", "expected", "named"),
    [
        ("Run 3\na,b\n7,10\n1,40\n", [[7, 10], [1, 40]], "line 1 'Run 3'"),
        ("id,mass\n#101,3750\nA7,3800\n", [[3750], [3800]], "column 'id'"),
        ("a,mass\n#101,3750\n5,3800\n2,9\n", [[5, 3800], [2, 9]], "line 2 '#101,3750'"),
        ("a, b\n7, 10\n1, 40\n", [[7, 10], [1, 40]], "header on line 1"),
        ("a,b\n39.1 mm,5\n40 mm,2\n", [[39.1, 5], [40, 2]], "numbers in 'mm'"),
        ("who,b\nAnn,NA\nBo,7\n", [[np.nan], [7]], "line 2 with a missing value"),
        ("day,b\n03.01.2024,2\n04.01.2024,7\n", [[2], [7]], "column 'day'"),
    ],
)
def test_observations(write, text, expected, named):
    found = read_observations(write(text), None)
    np.testing.assert_array_equal(found.points, expected)
    assert named in found.form


@pytest.mark.parametrize("columns", [None, ["mass"]])
@pytest.mark.parametrize("word", ["unknown", "heavy"])
def test_a_faulty_first_observation_is_treated_as_any_other(write, columns, word):
    with pytest.raises(InputError, match=f"line 2, column 2: '{word}' is not a number"):
        read_observations(write(f"site,mass\nNorth,{word}\nSouth,3\nEast,4\n"), columns)


TITLES = (
    *("Run 3", "Results", "Table 2: 1,024 samples", "Measured 03.01.2024 at 12:30", "2024 results"),
    *("Lab 7; bench 12", "Smith, J. | v1.2", "Export\t20240105 123456", "Rows,4", "# seed 1,5"),
)
NAMES = "value", "|psi|^2", "Mass [g]", "CO2", "Sales 2024", "speed, mean", "f(x;t)"
UNITS = "{}", "{}", "{}", "{} mm", "${}", "{} €", "{}%", "{}kg"
LABELS = {
    "x": lambda k: f"{k}",
    "site": lambda k: ["North", "South", "East", "West", "Hill", "Dale", "Port", "Moor"][k],
    "week": lambda k: f"Week {k + 1}",
    "Date": lambda k: f"2024-01-{k + 3:02}",
    "Datum": lambda k: f"{k + 3:02}.01.2024",
    "bitstring": lambda k: f"{k:03b}",
}


def random_table(rng, key, width, *, whole=False):
    """The text of a table with a column of labels named `key`, and its values."""
    separator, digits = rng.choice(",,;\t| "), 0 if whole else rng.choice([0, 0, 1, 2, 4])
    point, group = rng.choice([(".", ""), (".", ""), (",", ""), (".", ","), (",", ".")])
    group = group if digits or (whole and group == ",") else ""  # else 1.234 is a fraction
    top, height = rng.choice([9, 99, 5000, 10**6]), rng.choice([4, 8])
    values = np.array([[rng.randint(1, top) for _ in range(width)] for _ in range(height)])
    values, unit = values / 10**digits, "{}" if whole else rng.choice(UNITS)

    def spelled(row):
        marks = str.maketrans({".": point, ",": group})
        return [unit.format(f"{value:,.{digits}f}".translate(marks)) for value in row]

    rows = [([LABELS[key](k)] if key else []) + spelled(row) for k, row in enumerate(values)]
    if key and rng.random() < 0.3:
        rows.append([rng.choice(["Total", "Sum", "TOTAL:"]), *spelled(values.sum(axis=0))])
    headed = key in ("x", "bitstring") or rng.random() < 0.7
    if headed:
        names = ["count"] if whole else rng.sample(NAMES, width)
        if key and width > 1 and rng.random() < 0.4:
            names = [str(2020 + k) for k in range(width)]
        elif rng.random() < 0.3:
            rows.insert(0, ["-"] * bool(key) + [rng.choice(["-", "mm", "[g]"])] * width)
        rows.insert(0, [key] * bool(key) + names)
    lines = [separator.join(f'"{c}"' if separator in c else c for c in row) for row in rows]
    titles = rng.sample(TITLES, rng.choice([0, 1, 1, 3]))
    return "\n".join([*titles, *[""] * rng.randint(0, bool(titles)), *lines, ""]), values


def as_values(path):
    table = as_target(path).tabulate()
    return table.reshape(len(table), -1)


def as_observations(path):
    points = read_observations(path, None).points
    return points[~np.isnan(points).any(axis=1)]


def as_counts(path):
    counts = read_counts(path, 3)
    return np.array([[counts[key]] for key in sorted(counts)])


@pytest.mark.parametrize(
    ("read", "keys", "widths", "least"),
    [
        (as_values, ["x"], [1], 0.9),
        (as_values, ["site", "week", "Date", "Datum", None], [1, 4], 0.7),
        (as_observations, ["site", "week", "Date", None], [1, 2, 3], 0.6),
        (as_counts, ["bitstring"], [1], 0.9),
    ],
    ids=["points", "values", "observations", "counts"],
)
def test_a_random_layout_gives_its_values_or_is_refused(write, read, keys, widths, least):
    rng, tries, loaded = random.Random(0), 300, 0
    for _ in range(tries):
        text, values = random_table(
            rng, rng.choice(keys), rng.choice(widths), whole=read is as_counts
        )
        try:
            found = read(write(text))
        except InputError:
            continue
        assert found.tolist() == values.tolist(), text
        loaded += 1
    assert loaded > least * tries
