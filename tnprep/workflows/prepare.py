"""The Python entry points: `prepare` for an object, and `prepare_job` for a job file."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

from tnprep.targets.text import as_path
from tnprep.workflows.job import Job, validate
from tnprep.workflows.jobfile import naming, read_sections
from tnprep.workflows.pipeline import run, run_job
from tnprep.workflows.request import read_request

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from tnprep.methods.protocol import Effort, ProgressCallback
    from tnprep.results.result import Result
    from tnprep.targets.grid import Grid
    from tnprep.targets.target import Encoding
    from tnprep.workflows.job import Minimise, Shape, Source, Spacing
    from tnprep.workflows.keywords import MethodName


def prepare(
    target: object = None,
    grid: Grid | None = None,
    *,
    expression: str | None = None,
    file: str | PathLike[str] | None = None,
    python: str | Callable[..., Any] | None = None,
    samples: object = None,
    family: str | None = None,
    state: object = None,
    axes: str | None = None,
    parameters: Mapping[str, object] | None = None,
    columns: str | Sequence[str | int] | None = None,
    bandwidth: float | None = None,
    model: str | None = None,
    encoding: Encoding | None = None,
    hints: ArrayLike | None = None,
    qubits: int | Sequence[int] | None = None,
    variables: int | None = None,
    domain: Sequence[float] | Sequence[Sequence[float]] | None = None,
    endpoint: bool | None = None,
    spacing: Spacing | None = None,
    source: Source = "auto",
    shape: Shape = "auto",
    method: MethodName | str = "auto",
    device: object = None,
    connectivity: str | Sequence[Sequence[int]] | None = None,
    gate: Literal["zzphase", "cz", "cx", "ecr", "ms"] | None = None,
    infidelity: float | None = None,
    max_two_qubit_gates: int | None = None,
    minimise: Minimise = "gates",
    max_two_qubit_depth: int | None = None,
    noise: str | PathLike[str] | Mapping[str, object] | None = None,
    effort: Effort = "normal",
    seconds: float | None = None,
    seed: int = 0,
    expectations: Mapping[Any, float] | None = None,
    progress: ProgressCallback | None = None,
    **options: object,
) -> Result:
    """A checked native circuit that prepares the target.

    `target` is anything that `as_target` takes, an MPS (a list of arrays, quimb's or Qiskit Aer's),
    a `Comb`, a `Series` or what `build_network` returns; `samples`, a `family` or a `state` may
    stand in its place. The keywords are a job file's keys, so `qubits` and `domain` may stand for
    the grid.

    Give `infidelity` for the fewest two-qubit gates within that error, or `max_two_qubit_gates` for
    the lowest error within that budget, or `noise` for the lowest error under that model.
    `minimise="depth"` puts the depth before the gates, and `max_two_qubit_depth` limits it.
    `device` is a name, a file, a mapping such as {"connectivity": "line", "gate": "cz"}, a Qiskit
    `Target` or backend, or a pytket `BackendInfo`.
    `expectations` maps expressions or functions to the largest relative error of their means.
    `progress` is called with each stage and the best figures so far; `print` will do.
    Any other keyword is an option of the method.

    A missed goal raises nothing: see `report.met`. After Ctrl-C the best circuit so far is
    returned, and `report.stop_reason` is "interrupted". Bad input raises `InputError`.
    """
    started = time.monotonic()
    request = read_request(
        target,
        grid,
        expression=expression,
        file=file,
        python=python,
        samples=samples,
        family=family,
        state=state,
        axes=axes,
        parameters=parameters,
        columns=columns,
        bandwidth=bandwidth,
        model=model,
        encoding=encoding,
        hints=hints,
        qubits=qubits,
        variables=variables,
        domain=domain,
        endpoint=endpoint,
        spacing=spacing,
        source=source,
        shape=shape,
        method=method,
        device=device,
        connectivity=connectivity,
        gate=gate,
        infidelity=infidelity,
        minimise=minimise,
        max_two_qubit_depth=max_two_qubit_depth,
        max_two_qubit_gates=max_two_qubit_gates,
        noise=noise,
        effort=effort,
        seconds=seconds,
        seed=seed,
        expectations=expectations,
        **options,
    )
    return run(request, started=started, progress=progress)


def prepare_job(path: str | PathLike[str], *, progress: ProgressCallback | None = None) -> Result:
    """Runs a job file, as `tnprep prepare` does, but writes nothing."""
    file = as_path(path, "a job file")
    sections = read_sections(file)
    with naming(file):
        return run_job(validate(Job, sections), file.parent, progress)
