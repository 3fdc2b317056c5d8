"""Fuzzes the expression parser or the table reader. Needs atheris, and is no part of CI.

    python scripts/fuzz.py expression -max_total_time=60
    python scripts/fuzz.py table -max_total_time=60

Any outcome but values or an InputError is a finding, which libFuzzer saves as crash-*. So is an
expression that Python evaluates differently, or a plain table that NumPy reads differently.
"""

import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["tnprep"]):
    from tnprep.errors import InputError
    from tnprep.targets.files.values import reading_target
    from tnprep.targets.functions.expression import expression_target
    from tnprep.targets.grid import Grid, GridRequest
    from tnprep.targets.tables.reader import parse_table
    from tnprep.targets.tables.readings import table_reading

GRID = Grid([1, 1], domain=(1, 3))
PLAIN_EXPRESSION = re.compile(r"([-+*/() xy]|(?<![\w.])[1-9]\.\d)+")
PLAIN_TABLE = re.compile(rb"(-?\d+\.\d\d?[,\n])+")
SEEDS = {
    "expression": [
        "exp(-(x - 0.5)**2 / 0.02) * cos(3*y)",
        "where((x > 1) & ~(y <= 2 < x), 1j, eval_hermite(3, x)) ^ 2 % 3",
        "clip(jv(x, y), not x == y or x != 1, gamma(pi)) // -round(1e308)",
        "2.5*x - (y + 1.5)/x**-y",
    ],
    "table": [
        "1.5,2.25,3.0,4.0\n-1.5,2.0,3.5,4.5\n",
        'sep=;\nTitle\n\nx;"value"\n0;1.234,5\n0,5;"2"\n1;3\n',
        ",0,1\n0,(1+2j),3 - 4i\n1,1.0D+01,NA\n",
        "# x y value\n0 0 1\n0 1 2\n1 0 3\n1 1 4\n",
        'name\tre\tim\r\n"a\nb"\t1\t2\r\nc\t3\t4\r\n',
        "| t | f |\n|---|---|\n| 1 | 1,234 |\n| 2 | 999 |\n",
    ],
}


def try_expression(data: bytes) -> None:
    text = data.decode(errors="replace")
    with suppress(InputError):
        values = expression_target(text, GRID).tabulate()
        if PLAIN_EXPRESSION.fullmatch(text):  # only signs, brackets, x, y and decimals
            with suppress(ArithmeticError):
                expected = eval(text.strip(), {"__builtins__": {}, "x": 1.0, "y": 2.0})
                assert np.isclose(values[0, 1], expected), text


def try_table(data: bytes) -> None:
    if data.startswith(b"PK"):
        return  # a workbook, which openpyxl parses
    with suppress(InputError):
        table = parse_table(data, Path("fuzz.csv"))
        if PLAIN_TABLE.fullmatch(data) and b",\n" not in data and data.endswith(b"\n"):
            expected = np.loadtxt(data.decode().splitlines(), delimiter=",", ndmin=2)
            assert np.array_equal(table.numbers(range(table.width)), expected), data
        reading = table_reading(table, None, None)
        reading_target(reading, GridRequest(), "amplitude", "fuzz.csv").tabulate()


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in SEEDS:
        sys.exit(__doc__)
    kind, *options = sys.argv[1:]
    corpus = Path(tempfile.mkdtemp(prefix="tnprep-fuzz-"))
    for number, seed in enumerate(SEEDS[kind]):
        (corpus / str(number)).write_bytes(seed.encode())
    arguments = [sys.argv[0], "-max_len=300", "-timeout=5", *options, str(corpus)]
    atheris.Setup(arguments, try_expression if kind == "expression" else try_table)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
