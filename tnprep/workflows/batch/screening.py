"""Finds the faults of a job before any job runs. It reads no data and runs no user's code."""

from __future__ import annotations

from pathlib import Path

from tnprep.devices.description import device_of
from tnprep.noise.model import load_noise
from tnprep.targets.families.catalogue import FILE_PARAMETERS
from tnprep.workflows.job import Job, Settings, method_options
from tnprep.workflows.jobfile import job_target


def screen_settings(settings: Settings, folder: Path) -> None:
    """Raises InputError for a method's option, a device or a noise model that cannot be used."""
    if settings.method.model_extra:  # without any, the method need not be imported
        method_options(settings.method, folder)
    device_of(settings.device.model_dump(), 1, folder)
    if settings.goal.noise is not None:
        load_noise(settings.goal.noise, folder)


def screen_target(job: Job, folder: Path) -> None:
    """Raises InputError for an expression or a family that does not fit its grid."""
    stated = job.target
    has_data = not (stated.parameters or {}).keys().isdisjoint(FILE_PARAMETERS)
    if stated.expression is not None or (stated.family is not None and not has_data):
        job_target(job, folder, tabulate=False)
