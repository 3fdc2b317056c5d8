"""Depolarising noise models: a device's error rates, built in or read from a user's file."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from difflib import get_close_matches
from importlib.resources import files
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.documents import fold_keys, read_document

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

BUILT_IN = ("H2-1-datasheet", "H2-2-datasheet", "Helios-1", "H2-1", "H2-2")
_SPELLED = {name.lower(): name for name in BUILT_IN}
MAX_FILE_BYTES = 2**20  # a model is a handful of numbers
RADIANS_PER_UNIT = {"half-turns": math.pi, "radians": 1.0}
FULL_ANGLE = math.pi / 2  # the largest angle of a lowered ZZPhase, in radians
# The average infidelities at which a Pauli error becomes certain.
MAX_TWO_QUBIT_ERROR = 4 / 5
MAX_SINGLE_QUBIT_ERROR = 2 / 3


@dataclass(frozen=True, kw_only=True)
class NoiseModel:
    """Depolarising noise after each gate, and flips of the measured bits.

    A ZZPhase has the average infidelity `two_qubit_error + two_qubit_slope * |angle|`, with the
    angle in `angle_unit`. A PhasedX has `single_qubit_error`, and an Rz is free of error.
    After each two-qubit layer, every qubit has the average infidelity `memory_error`.
    `readout_error_0` is the probability that a 0 is read as 1, and `readout_error_1` the reverse.

    >>> model = load_noise("H2-2")
    >>> round(float(model.gate_error(math.pi / 2)), 6)
    0.000925
    """

    name: str
    two_qubit_error: float = 0.0
    two_qubit_slope: float = 0.0
    angle_unit: str = "half-turns"
    single_qubit_error: float = 0.0
    readout_error_0: float = 0.0
    readout_error_1: float = 0.0
    memory_error: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"name is {self.name!r}. Give the noise model a name in quotes.")
        if not isinstance(self.angle_unit, str) or self.angle_unit not in RADIANS_PER_UNIT:
            raise InputError(f'angle_unit is {self.angle_unit!r}. Use "half-turns" or "radians".')
        full_angle = FULL_ANGLE / RADIANS_PER_UNIT[self.angle_unit]
        self._check_rate("two_qubit_error", MAX_TWO_QUBIT_ERROR)
        headroom = MAX_TWO_QUBIT_ERROR - self.two_qubit_error
        self._check_rate("two_qubit_slope", headroom / full_angle)
        self._check_rate("single_qubit_error", MAX_SINGLE_QUBIT_ERROR)
        self._check_rate("readout_error_0", 1.0)
        self._check_rate("readout_error_1", 1.0)
        self._check_rate("memory_error", MAX_SINGLE_QUBIT_ERROR)

    def _check_rate(self, key: str, limit: float) -> None:
        rate = getattr(self, key)
        if isinstance(rate, bool) or not isinstance(rate, Real) or not 0 <= rate <= limit:  # type: ignore[operator]
            raise InputError(
                f"{key} is {rate!r}, which is no possible error rate. "
                f"Give a number from 0 to {limit:.4g}, such as 1e-3 for 0.1%."
            )
        object.__setattr__(self, key, float(rate))

    @property
    def slope_per_radian(self) -> float:
        """How much the error of a ZZPhase grows with each radian."""
        return self.two_qubit_slope / RADIANS_PER_UNIT[self.angle_unit]

    @property
    def single_qubit_pauli_rate(self) -> float:
        """The probability of each of X, Y and Z after a PhasedX."""
        return self.single_qubit_error / 2

    def gate_error(self, radians: ArrayLike) -> NDArray[np.float64]:
        """The average infidelity of ZZPhase gates, each folded into ±π/2 as lowering does."""
        return self.two_qubit_error + self.slope_per_radian * np.abs(folded(radians))

    def pauli_rate(self, radians: ArrayLike) -> NDArray[np.float64]:
        """The probability of each of X, Y and Z, on each qubit of a ZZPhase.

        It is (1 − √(1 − 5ε/4))/3 (Ballarín et al., Eq. 8), written without the cancellation.
        """
        failure = np.minimum(self.gate_error(radians) / MAX_TWO_QUBIT_ERROR, 1.0)
        return failure / (3 * (1 + np.sqrt(1 - failure)))

    def memory_pauli_rates(self, qubit_count: int, pairs: NDArray[np.int64]) -> NDArray[np.float64]:
        """The probability of each of X, Y and Z that a qubit gathers until its next gate.

        There is one for each qubit's start, and then one for each qubit of each gate in `pairs`.
        A gate lies in the earliest layer that it can, and every qubit waits for the last layer.

        >>> waiting = NoiseModel(name="slow", memory_error=2e-9)
        >>> (1e9 * waiting.memory_pauli_rates(3, np.array([[0, 1], [1, 2]]))).round().tolist()
        [0.0, 0.0, 1.0, 2.0, 1.0, 1.0, 1.0]
        """
        entered, waits = [1] * qubit_count, [0] * qubit_count  # by site
        latest, depths = list(range(qubit_count)), [0] * qubit_count  # by qubit
        for pair in pairs.tolist():
            layer = max(depths[qubit] for qubit in pair) + 1
            for qubit in pair:
                waits[latest[qubit]] = layer - entered[latest[qubit]]
                latest[qubit], depths[qubit] = len(waits), layer
                entered.append(layer)
                waits.append(0)
        end = max(depths, default=0) + 1
        for site in latest:
            waits[site] = end - entered[site]
        return (1 - (1 - 2 * self.memory_error) ** np.array(waits)) / 4

    def to_data(self) -> dict[str, Any]:
        """The model as a noise file holds it. Stored checkpoints have no `memory_error` of 0."""
        return {key: rate for key, rate in asdict(self).items() if rate or key != "memory_error"}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> NoiseModel:
        """The inverse of `to_data`."""
        known = [field.name for field in fields(cls)]
        for key in data:
            if key not in known:
                nearest = get_close_matches(str(key), [*known, "extends"], n=1)
                cure = f"Did you mean {nearest[0]}?" if nearest else f"Use {', '.join(known)}."
                raise InputError(f"A noise model has no key {key!r}. {cure}")
        return cls(**{"name": "custom", **data})


def folded(radians: ArrayLike) -> NDArray[np.float64]:
    """ZZPhase angles within ±π/2. A shift by π is a pair of Z gates, which cost nothing."""
    angles = np.asarray(radians, dtype=np.float64)
    return angles - math.pi * np.round(angles / math.pi)


def in_series(first: Any, second: Any) -> Any:
    """The rate of each Pauli in two depolarising channels, one after the other.

    A channel shrinks the Bloch vector by 1 − 4 × its rate, and these factors multiply.
    """
    return first + second * (1 - 4 * first)


def load_noise(name_or_path: str | Path | Mapping[str, Any], folder: Path = Path()) -> NoiseModel:
    """A built-in model's name, a .toml or .json file relative to `folder`, or a file's keys."""
    if isinstance(name_or_path, Mapping):
        return _of_keys(name_or_path, "noise", "custom")
    if str(name_or_path).lower() in _SPELLED:
        return NoiseModel.from_data(_built_in(str(name_or_path)))
    path = folder / name_or_path
    if path.suffix.lower() not in (".toml", ".json"):
        raise InputError(
            f"There is no noise model {str(name_or_path)!r}. "
            f"Use {', '.join(BUILT_IN)}, or the path of a .toml or .json file."
        )
    return _of_keys(read_document(path, limit=MAX_FILE_BYTES), str(path), path.stem)


def _of_keys(data: Mapping[str, Any], place: str, default_name: str) -> NoiseModel:
    try:
        keys = {str(key): value for key, value in data.items()}
        keys = fold_keys(keys, ("extends", *(field.name for field in fields(NoiseModel))))
        if not keys.keys() - {"name", "angle_unit"}:
            raise InputError("it holds no error rate. Give one, such as two_qubit_error = 1e-3.")
        return NoiseModel.from_data(_extended(keys, default_name))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _built_in(name: str) -> dict[str, Any]:
    resource = files("tnprep.noise") / "models" / f"{_SPELLED[name.lower()]}.toml"
    return tomllib.loads(resource.read_text(encoding="utf-8"))


def _extended(data: dict[str, Any], default_name: str) -> dict[str, Any]:
    """The file's keys over those of the model that it extends."""
    own = {"name": default_name, **data}
    if "extends" not in own:
        return own
    base = own.pop("extends")
    if not isinstance(base, str) or base.lower() not in _SPELLED:
        raise InputError(f"extends is {base!r}. Use one of: {', '.join(BUILT_IN)}.")
    inherited = _built_in(base)
    unit = inherited.get("angle_unit")
    if unit and own.get("angle_unit", unit) != unit and "two_qubit_slope" not in own:
        raise InputError(
            f"angle_unit differs from that of {base}, whose slope is in {unit}. "
            "Give two_qubit_slope too, or leave angle_unit out."
        )
    return inherited | own
