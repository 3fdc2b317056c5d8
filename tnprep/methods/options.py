"""The base of every method's options: the keys that stand beside `name` under [method]."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo


def _plain(value: Any) -> Any:
    """A NumPy scalar as the Python number that it stands for."""
    return value.item() if getattr(value, "shape", None) == () else value


def _beside_job(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / path


Count = Annotated[int, BeforeValidator(_plain), Field(ge=0, lt=2**63)]
Number = Annotated[float, BeforeValidator(_plain), Field(allow_inf_nan=False)]
JobPath = Annotated[Path, Field(strict=False), AfterValidator(_beside_job)]


class MethodOptions(BaseModel):
    """A method with options subclasses this as `Options`. A validator may raise `InputError`."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    @property
    def fix_the_circuit(self) -> bool:
        """Whether nothing is left to choose, so that a job without a goal is built as asked."""
        return False
