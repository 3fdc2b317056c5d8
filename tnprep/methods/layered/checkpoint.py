"""A run's finished stages, kept in a file so that the same job can go on from them.

A run is a fixed sequence of stages, each decided by the job and the stages before it. To resume
is to read stages instead of computing them, so the result is that of an unbroken run.
"""

from __future__ import annotations

import json
import os
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from tnprep.clock import Clock
from tnprep.engine.circuits.ansatz import Array
from tnprep.errors import InputError
from tnprep.networks.network import Network
from tnprep.networks.tree.comb import Comb

Stage = dict[str, Array]

FORMAT = "tnprep checkpoint 1"
SECONDS_BETWEEN_WRITES = 1.0
SAME_TARGET = 1e-12  # the infidelity that rounding alone can put between two builds of a network
CURE = "Give checkpoint another path, or delete the file to start afresh."


class Journal:
    """The stages so far. Without a checkpoint it only counts them."""

    def __init__(self, checkpoint: Checkpoint | None = None) -> None:
        self._checkpoint = checkpoint
        self._stages = checkpoint.open() if checkpoint else []
        self._stored = self._resumed = len(self._stages)
        self._pause = Clock(SECONDS_BETWEEN_WRITES)
        self._failure: str | None = None
        self.position = 0

    @property
    def is_kept(self) -> bool:
        return self._checkpoint is not None

    @property
    def first_stage(self) -> Stage | None:
        return self._stages[0] if self._stages else None

    @property
    def notices(self) -> tuple[str, ...]:
        resumed = f"Resumed from a checkpoint with {self._resumed} finished stages."
        return tuple(filter(None, [resumed if self._resumed else None, self._failure]))

    def stage(self, compute: Callable[[], Stage]) -> Stage:
        """The next stage: read if it is known, and otherwise computed and recorded."""
        if self.position < len(self._stages):
            stage = self._stages[self.position]
        else:
            stage = compute()
            if self._checkpoint:
                self._stages.append(stage)
                if self._pause.has_stopped():
                    self.save()
        self.position += 1
        return stage

    def save(self) -> None:
        """Writes what is new. A failure becomes a notice, since the run itself can go on."""
        if self._checkpoint and len(self._stages) > self._stored:
            try:
                self._checkpoint.write(self._stages)
                self._stored, self._failure = len(self._stages), None
            except OSError as error:
                self._failure = f"The checkpoint could not be updated: {error.strerror}."
            self._pause = Clock(SECONDS_BETWEEN_WRITES)


class Checkpoint:
    """One .npz file of plain arrays: the job's settings, its network, and the stages."""

    def __init__(self, path: Path, settings: Mapping[str, object], network: Network) -> None:
        self._path, self._network = path, network
        self._settings = json.dumps({"format": FORMAT, **settings})

    def open(self) -> list[Stage]:
        """The stored stages. A new file is written at once, so that a bad path is refused now."""
        try:
            if self._path.exists():
                return self._read()
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self.write([])
        except InputError:
            raise
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(
                f"The checkpoint {self._path} cannot be written: {cause}. Give another path."
            ) from None
        return []

    def write(self, stages: list[Stage]) -> None:
        """Replaces the file in one step, so that a kill leaves the old one or the new one."""
        arrays = {"settings": np.array(self._settings)}
        arrays |= {f"target.{key}": value for key, value in self._network.comb.to_arrays().items()}
        for number, stage in enumerate(stages):
            arrays |= {f"{number}.{key}": value for key, value in stage.items()}
        draft = self._path.with_name(f".tnprep-{uuid.uuid4().hex}.draft")
        try:
            with draft.open("wb") as file:
                np.savez(file, allow_pickle=False, **arrays)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
        finally:
            with suppress(OSError):
                draft.unlink()

    def _read(self) -> list[Stage]:
        groups: dict[str, Stage] = {}
        try:
            with self._path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                for name in archive.files:
                    group, _, key = name.partition(".")
                    groups.setdefault(group, {})[key] = archive[name]
            settings = dict(json.loads(str(groups.pop("settings")[""])))
            comb = Comb.from_arrays(groups.pop("target"))
            stages = [groups[str(number)] for number in range(len(groups))]
        except Exception:  # NumPy and zipfile raise a dozen kinds for a file that is not theirs
            raise InputError(f"{self._path} is not a checkpoint, or is damaged. {CURE}") from None
        if difference := self._difference(settings, comb):
            raise InputError(f"The checkpoint {self._path} is of another job: {difference}. {CURE}")
        return stages

    def _difference(self, settings: Mapping[str, object], comb: Comb) -> str | None:
        for key, value in json.loads(self._settings).items():
            if settings.get(key) != value:
                return f"its {key} is {settings.get(key)!r:.80}, not {value!r:.80}"
        own, allowed = self._network.comb, SAME_TARGET + 4 * self._network.error
        if comb.qubits != own.qubits or 1 - abs(own.overlap(comb)) ** 2 > allowed:
            return "its target differs"
        return None
