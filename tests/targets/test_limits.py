"""Past a limit the refusal comes before the work."""

import tracemalloc
import zipfile

import numpy as np
import pytest

from tnprep import Grid, InputError, as_target
from tnprep.targets.tables.cells import MAX_CELLS
from tnprep.targets.tables.rows import MAX_ROWS
from tnprep.targets.text import MAX_TEXT_BYTES, read_bytes


@pytest.mark.parametrize(("piece", "count"), [(b"1\n", MAX_ROWS + 1), (b"1,", MAX_CELLS + 1)])
def test_too_many_cells(tmp_path, piece, count):
    (tmp_path / "a.csv").write_bytes(piece * count)
    with pytest.raises(InputError, match="more than 4,195,304 rows or 16,777,216 cells"):
        as_target(tmp_path / "a.csv")


def test_files_that_are_too_large_are_not_read(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="larger than 256 MB"):
        as_target(tmp_path / "a.csv")
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.uint8, (2**26 + 1,))
    with pytest.raises(InputError, match=r"more than 2\^26 values"):
        as_target(tmp_path / "a.npy")


@pytest.mark.parametrize(("name", "message"), [("a.xlsx", "unpacks to"), ("a.npz", "more than")])
def test_an_archive_is_measured_before_it_is_unpacked(tmp_path, name, message):
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        archive.writestr("a.npy", b"")
        archive.getinfo("a.npy").file_size = 2**31 - 2
    with pytest.raises(InputError, match=message):
        as_target(tmp_path / name)


@pytest.mark.parametrize(("qubits", "message"), [([1] * 1025, "1024 var"), ([62] * 34, "2048")])
def test_grids(qubits, message):
    with pytest.raises(InputError, match=message):
        Grid(qubits)


def test_a_small_file_reserves_little_memory(tmp_path):
    (tmp_path / "a.csv").write_text("1\n2\n")
    tracemalloc.start()
    try:
        assert read_bytes(tmp_path / "a.csv") == b"1\n2\n"
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()
