"""How often each bit string was measured."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tnprep.experiments.output import check_file, write_file
from tnprep.targets.text import as_path


@dataclass(frozen=True, eq=False, repr=False)
class Counts(Mapping[str, int]):
    """A mapping from bit strings, with qubit 0 leftmost, to their counts.

    In tomography a key also names the basis of each data qubit, as in "XZ:01". `missing` is the
    number of shots that were asked of a device and have not come, and `notices` says why.

    >>> counts = Counts({"10": 3, "01": 1})
    >>> counts.shots, counts["10"], counts.to_csv()
    (4, 3, 'bitstring,count\\n01,1\\n10,3\\n')
    """

    tally: Mapping[str, int]
    source: str = "counts"
    missing: int = 0
    notices: tuple[str, ...] = ()

    def __getitem__(self, key: str) -> int:
        return self.tally[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.tally)

    def __len__(self) -> int:
        return len(self.tally)

    def __repr__(self) -> str:
        return f"<Counts: {self.shots} shots, {len(self)} outcomes, {self.source}>"

    @property
    def shots(self) -> int:
        """The number of shots, before any post-selection."""
        return sum(self.tally.values())

    def to_csv(self) -> str:
        """The columns bitstring,count, after a column basis for tomography."""
        header = "basis,bitstring" if any(":" in key for key in self) else "bitstring"
        rows = (f"{key.replace(':', ',')},{self[key]}\n" for key in sorted(self))
        return f"{header},count\n{''.join(rows)}"

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the counts file."""
        check_file(as_path(path, "a counts file"), overwrite=overwrite)
        write_file(Path(path), self.to_csv())


def keyed(basis: str, bitstring: str) -> str:
    """The key of an outcome. Outside tomography the basis is empty."""
    return f"{basis}:{bitstring}" if basis else bitstring


def tally_bits(bits: np.ndarray, basis: str = "") -> Counter[str]:
    """The counts of shots given as (shots, qubits)."""
    characters = np.ascontiguousarray(bits, np.uint8) + np.uint8(ord("0"))
    rows = Counter(characters.view(f"S{bits.shape[1]}").ravel().tolist())
    return Counter({keyed(basis, row.decode()): count for row, count in rows.items()})


def by_basis(counts: Counts) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each basis, its distinct outcomes as uint8 (outcomes, qubits) and their counts."""
    groups: dict[str, dict[str, int]] = {}
    for key, count in counts.items():
        basis, _, bitstring = key.rpartition(":")
        groups.setdefault(basis, {})[bitstring] = count
    return {
        basis: (
            np.frombuffer("".join(group).encode(), np.uint8).reshape(len(group), -1) - ord("0"),
            np.array(list(group.values()), np.int64),
        )
        for basis, group in groups.items()
    }
