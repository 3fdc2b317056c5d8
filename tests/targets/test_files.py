import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

from tnprep import InputError
from tnprep.targets.files.values import file_target

SQUARE = [[0.5, -2.0], [3.0, 4.25]]


def read(folder, text, name="values.csv", encoding="utf-8", **grid):
    (folder / name).write_bytes(text.encode(encoding))
    return file_target(folder / name, **grid).tabulate().tolist()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(tmp_path, encoding):
    assert read(tmp_path, "# höhe\r\n0.5,-2\r\n3,4.25\r\n", encoding=encoding) == SQUARE


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5\t-2\n3\t4.25", SQUARE),
        ("  0.5   -2\r  3  4.25\r", SQUARE),
        ("0,5;-2\n3;4,25\n", SQUARE),
        ('"0,5","-2"\n"3","4,25"\n', SQUARE),
        ("0.5,\t-2,\n\n3,\t4.25,\n,,\n", SQUARE),
        (",0,1,2,3\n0,1,2,3,4\n1,5,6,7,8\n", [[1, 2, 3, 4], [5, 6, 7, 8]]),
        (",a,b,c,d\nu,1,2,3,4\nv,5,6,7,8\n", [[1, 2, 3, 4], [5, 6, 7, 8]]),
        (",0\n0,5\n1,6\n", [5, 6]),
        ("1,0\n0,1\n", [[1, 0], [0, 1]]),
        ("Survey 12\nheight\n1\n2\n", [1, 2]),
        ("height\n1\n2\n2\n", [1, 2, 2, 0]),
        ("1,2,3,4", [1, 2, 3, 4]),
        (" (1+2j)\n (3-4j)\n", [1 + 2j, 3 - 4j]),
        ("1 + 2i\n3 - 4e0i\n", [1 + 2j, 3 - 4j]),
        ("1.0D+01 \N{MINUS SIGN}2", [10, -2]),
    ],
)
def test_tables(tmp_path, text, expected):
    assert read(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of numbers"),
        ("1,2\n3\n", "line 2, has 1 value"),
        ("1,2\n,4\n", "line 2, column 1: the cell is empty"),
        ("1,2,3,\n4,5,6,\n", "column 4: the cell is empty"),
        ("1\n\n3\n4\n", "line 2, holds no plain number"),
        ("value\n\n2\n3\n4\n", "line 2, holds no plain number"),
        ("about 1\n2\n3\n4\n", "line 1, holds no plain number"),
        ("1,2.5\n,\n5,6\n7,8\n", "line 2, holds no plain number"),
        ("#N/A\n2\n3\n4\n", "'#N/A' is not a number"),
        ("NA\n2\n3\n4\n", "'NA' is not a number"),
        ("1.O\n2\n3\n4\n", "'1.O' is not a number"),
        ("1,234\t5\n6\t7\n", "may group thousands"),
        ("1.234;5\n6;7\n", "may group thousands"),
        ("0,5\n0,25\n1,75\n2,5\n", "decimal commas"),
        ("a,b\n0.0,1.5\n0.5,2.5\n0.2,1\n", "points beside their values"),
        ("0,1,2,3\n5,5,5,5\n6,6,6,6\n", "number the columns"),
        ("".join(f"{k},5,5,5,5\n" for k in range(4)), "number the rows"),
    ],
)
def test_faulty_and_ambiguous_tables_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, text)


def test_qubits_settle_a_doubt(tmp_path):
    assert read(tmp_path, "a,b\n0.5,-2\n3,4.25\n", qubits=[1, 1]) == SQUARE


@settings(max_examples=40)
@given(
    arrays(complex, (2, 4), elements=st.complex_numbers(min_magnitude=1e-9, max_magnitude=1e99)),
    st.sampled_from([",", ";", "\t", " "]),
    st.booleans(),
)
def test_what_numpy_writes_is_read_exactly(tmp_path_factory, values, separator, real):
    values = np.abs(values) if real else values
    path = tmp_path_factory.getbasetemp() / "written.txt"
    np.savetxt(path, values, delimiter=separator, header="saved by NumPy")
    np.testing.assert_array_equal(file_target(path).tabulate(), values)


def test_numpy_and_json_files(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(SQUARE, dtype=">f4"))
    np.savez_compressed(tmp_path / "a.npz", heights=SQUARE)
    assert file_target(tmp_path / "a.npy").tabulate().tolist() == SQUARE
    assert file_target(tmp_path / "a.npz").tabulate().tolist() == SQUARE
    assert read(tmp_path, str(SQUARE), "a.JSON") == SQUARE
    assert read(tmp_path, f'{{"heights": {SQUARE}}}', "a.json") == SQUARE


def test_pickles_and_several_arrays_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([1, 2], dtype=object))
    np.savez(tmp_path / "a.npz", x=[1, 2], y=[3, 4])
    with pytest.raises(InputError, match="pickled"):
        file_target(tmp_path / "a.npy")
    with pytest.raises(InputError, match="2 arrays"):
        file_target(tmp_path / "a.npz")


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.json", "a.png", "a.xlsx", "a.csv"])
@pytest.mark.parametrize("text", ["", "PK\x03\x04\0\0damaged"])
def test_damaged_files_are_refused_by_name(tmp_path, name, text):
    with pytest.raises(InputError, match=name):
        read(tmp_path, text, name)


@pytest.mark.parametrize(
    ("pixels", "expected"),
    [
        (np.array([[0, 255], [16, 32]], np.uint8), [[0, 255], [16, 32]]),
        (np.array([[0, 60000], [300, 1]], np.uint16), [[0, 60000], [300, 1]]),
        (np.array([[[100, 0, 0], [0, 100, 100]]], np.uint8), [29.9, 70.1]),
        (np.array([[[9, 9, 9, 255], [9, 9, 9, 0]]], np.uint8), [9, 0]),
    ],
)
def test_images(tmp_path, pixels, expected):
    Image.fromarray(pixels).save(tmp_path / "a.png")
    np.testing.assert_allclose(file_target(tmp_path / "a.png").tabulate(), expected)


def test_an_image_is_turned_as_a_viewer_shows_it(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6  # to be shown a quarter turn clockwise
    Image.fromarray(np.array([[1, 2], [3, 4]], np.uint8)).save(tmp_path / "a.png", exif=exif)
    assert file_target(tmp_path / "a.png").tabulate().tolist() == [[3, 1], [4, 2]]
