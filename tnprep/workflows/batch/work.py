"""What a worker does with a task. The job itself runs in the worker's child process."""

from __future__ import annotations

import json
import os
import pickle
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from tnprep import __version__
from tnprep.errors import ResultWarning
from tnprep.methods.protocol import ProgressCallback
from tnprep.workflows.runner import Failure, Runner

# The cluster already has a job on every core.
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("NUMBA", "OMP", "OPENBLAS", "MKL", "RAYON")}

_thread = threading.local()


@dataclass(frozen=True)
class Order:
    """A job as JSON, and its time limit. With `infidelities`, only a network for them is built.

    `seconds` is then the longest time cap among the jobs that will share it.
    `network` stays pickled, so that neither the driver nor the worker imports the numerics.
    With a pickled `request` in place of the JSON, the answer is a pickled result.
    """

    sections: str
    limit: float | None
    network: bytes | None = None
    infidelities: tuple[float | None, ...] = ()
    seconds: float | None = None
    version: str = __version__
    request: bytes | None = None


def perform(order: Order, files: Mapping[str, bytes]) -> Any:
    """The Dask task: a result's files by name, a pickled network, or a `Failure`."""
    from distributed import get_worker

    if order.version != __version__:
        return Failure(f"A worker has tnprep {__version__}. Install {order.version} there.")
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    if not hasattr(_thread, "runner"):
        _thread.runner = Runner(ONE_THREAD | {"PYTHONPATH": _library_path()})
        runners_of(worker).append(_thread.runner)

    def is_wanted() -> bool:
        is_closing = worker.status.name in ("closing", "closed")
        return not is_closing and (task is None or task.state != "cancelled")

    def run() -> Any:
        with tempfile.TemporaryDirectory(
            dir=worker.local_directory, ignore_cleanup_errors=True
        ) as scratch:
            root = Path(scratch).resolve()
            call = partial(
                _prepare if order.request else _execute, order, root, _unpack(files, root)
            )
            return _thread.runner.run(call, order.limit, is_wanted=is_wanted)

    was_used = _thread.runner.is_started
    answer = run()
    if was_used and isinstance(answer, Failure) and answer.crashed:
        return run()  # what an earlier job left in the process may be to blame
    return answer


def runners_of(worker: object) -> list[Runner]:
    """The child processes of a worker's threads."""
    runners: list[Runner] = vars(worker).setdefault("tnprep_runners", [])
    return runners


def _library_path() -> str:
    """The worker's path without its current folder, whose modules would hide a job's own."""
    places = [Path(place).absolute() for place in sys.path]
    needed = [place for place in places if place != Path.cwd() or (place / "tnprep").is_dir()]
    return os.pathsep.join(map(str, needed))


def _unpack(files: Mapping[str, bytes], root: Path) -> Path:
    """The job's folder, deep enough below `root` for every name that starts with ../."""
    depth = max((Path(name).parts.count("..") for name in files), default=0)
    folder = root.joinpath(*[".job"] * (depth + 1))
    folder.mkdir(parents=True)
    for name, content in files.items():
        path = Path(os.path.normpath(folder / name))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return folder


def _execute(order: Order, root: Path, folder: Path, progress: ProgressCallback) -> Any:
    from tnprep.workflows.job import Job, validate
    from tnprep.workflows.pipeline import load_libraries, network_for, run
    from tnprep.workflows.request import job_request

    job = validate(Job, json.loads(order.sections))
    load_libraries(job.method.name)
    started = time.monotonic()
    with chdir(folder), _forgetting_modules(root):
        request = job_request(job, Path())
        if order.infidelities:
            shared = request.network or network_for(
                request.target, job, order.infidelities, order.seconds, progress, give_up=True
            )
            return pickle.dumps(shared)
        network = pickle.loads(order.network) if order.network else request.network
        with warnings.catch_warnings(action="ignore", category=ResultWarning):  # its row has them
            run(replace(request, network=network), started=started).save(root / ".result")
    return {file.name: file.read_bytes() for file in (root / ".result").iterdir()}


def _prepare(order: Order, root: Path, folder: Path, progress: ProgressCallback) -> bytes:
    from tnprep.workflows.pipeline import load_libraries, run

    places, pickled = pickle.loads(order.request or b"")
    with chdir(folder), _forgetting_modules(root):
        sys.path += [place for place in places if place not in sys.path]
        request = pickle.loads(pickled)
        load_libraries(request.settings.method.name)
        with warnings.catch_warnings(action="ignore", category=ResultWarning):  # the driver's task
            return pickle.dumps(run(request, started=time.monotonic()))


@contextmanager
def _forgetting_modules(root: Path) -> Iterator[None]:
    """The next job may bring other modules of the same names."""
    path, known = list(sys.path), set(sys.modules)
    try:
        yield
    finally:
        new = set(sys.modules) - known
        for name in [name for name in new if _lies_in(sys.modules[name], root)]:
            del sys.modules[name]
        sys.path[:] = path
        for place in [place for place in sys.path_importer_cache if place.startswith(str(root))]:
            del sys.path_importer_cache[place]


def _lies_in(module: object, root: Path) -> bool:
    spec = getattr(module, "__dict__", {}).get("__spec__")
    places = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
    return any(str(place).startswith(str(root)) for place in places)
