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
from tnprep.methods.protocol import Problem
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.peaks import find_peaks
from tnprep.networks.tree.comb import Comb
from tnprep.targets.target import Target

Stage = dict[str, Array]

FORMAT = "tnprep checkpoint 1"
SECONDS_BETWEEN_WRITES = 1.0
SAME_TARGET = 1e-12  # the infidelity that rounding alone can put between two builds of a network
PROBED, PROBES = "probed", 256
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
    """One .npz file of plain arrays: the job's settings, its target, and the stages.

    The target is told by its network or, if it has none, by its values at some points.
    """

    def __init__(self, path: Path, settings: Mapping[str, object], problem: Problem) -> None:
        self._path, self._network = path, problem.lazy_network.built
        self._target = self._network.comb.to_arrays() if self._network else _probe(problem.target)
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
        arrays |= {f"target.{key}": value for key, value in self._target.items()}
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
            stored = groups.pop("target")
            target = stored[PROBED] if PROBED in stored else Comb.from_arrays(stored)
            stages = [groups[str(number)] for number in range(len(groups))]
        except Exception:  # NumPy and zipfile raise a dozen kinds for a file that is not theirs
            raise InputError(f"{self._path} is not a checkpoint, or is damaged. {CURE}") from None
        if difference := self._difference(settings, target):
            raise InputError(f"The checkpoint {self._path} is of another job: {difference}. {CURE}")
        return stages

    def _difference(self, settings: Mapping[str, object], target: Comb | Array) -> str | None:
        for key, value in json.loads(self._settings).items():
            if settings.get(key) != value:
                return f"its {key} is {settings.get(key)!r:.80}, not {value!r:.80}"
        return None if self._is_own(target) else "its target differs"

    def _is_own(self, target: Comb | Array) -> bool:
        if self._network is None:
            own = self._target[PROBED]
            return (
                not isinstance(target, Comb)
                and own.shape == target.shape
                and np.allclose(own, target, atol=0)
            )
        comb, allowed = self._network.comb, SAME_TARGET + 4 * self._network.error
        if not isinstance(target, Comb) or target.qubits != comb.qubits:
            return False
        return 1 - abs(comb.overlap(target)) ** 2 <= allowed


def holds_network(path: Path | None) -> bool:
    """Whether there is a checkpoint at `path` that tells its target by a network."""
    with suppress(Exception):  # reading it in full names whatever is wrong with it
        if path is not None:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                return f"target.{PROBED}" not in archive.files
    return False


def _probe(target: Target) -> Stage:
    """The values at the peaks and at uniform points, which a fixed seed picks."""
    box, rng = BlackBox(target), np.random.default_rng(0)
    return {PROBED: box(np.concatenate([find_peaks(box, rng, None), box.uniform(PROBES, rng)]))}
