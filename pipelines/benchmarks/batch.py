"""`tnprep batch` on a real scheduler and worker processes.

Name the parts to run: kill, throughput (with the cost of a task), images and memory. The last
runs 2,200 jobs, and is left out unless it is named.
"""

from __future__ import annotations

import csv
import json
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from dask.system import cpu_count
from threadpoolctl import threadpool_limits

import tnprep
from pipelines.benchmarks.cluster import Cluster, cluster, wait_until
from tnprep.results.store.folder import FILES, POINTS, write_folder

QUBITS = 3
INFIDELITY = 1e-3
SPEED_UP = 1.7  # at least, of two workers over one
MEMORY_GROWTH = 1.1  # at most, for ten times the jobs
OVERHEAD = 1.3  # at most, of prepare_many over a warm process's time divided by the cores
WARM_UP_JOBS = 8  # every worker has imported its libraries after these
WRITES = 50
# The smallest jobs show the cost of a task. On two cores that cost also comes out of the workers'.
TINY = f'[grid]\nqubits = {QUBITS}\n[method]\nname = "exact"\n[goal]\ninfidelity = {INFIDELITY}\n'
SEARCHES = '[grid]\nqubits = 12\n[goal]\ninfidelity = 1e-6\neffort = "quick"\n'


@dataclass(frozen=True)
class Usage:
    """Seconds from the first result to the last; the processors' seconds in that time; bytes."""

    seconds: float
    driver_seconds: float
    scheduler_seconds: float
    driver_peak: int


def write_jobs(folder: Path, count: int, settings: str = TINY) -> Path:
    """A sweep over `count` different targets, exp(-k x² / count) for k = 1, 2, ..."""
    folder.mkdir(parents=True, exist_ok=True)
    expressions = json.dumps([f"exp(-{k + 1} * x**2 / {count})" for k in range(count)])
    path = folder / f"jobs{count}.toml"
    path.write_text(f'{settings}[sweep]\n"target.expression" = {expressions}\n')
    return path


def written(out: Path) -> int:
    return sum(not path.name.startswith(".") for path in out.glob(".tnprep-batch/*"))


def complete_results(out: Path, count: int) -> int:
    """How many rows have a whole folder whose circuit, simulated by pytket, is their own target."""
    with (out / "results.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    expected = {row["name"] for row in rows} | {"results.csv", "index.html", ".tnprep-batch"}
    if len(expected) != count + 3 or {path.name for path in out.iterdir()} != expected:
        return 0
    complete, x = 0, np.arange(2**QUBITS) / 2**QUBITS
    for k, row in enumerate(rows):
        folder, target = out / row["name"], np.exp(-(k + 1) * x**2 / count)
        result = tnprep.load(folder)
        error = 1 - abs(result.circuit.get_statevector() @ target) ** 2 / (target @ target)
        whole = {path.name for path in folder.iterdir()} == set(FILES) - {POINTS}
        complete += whole and error <= INFIDELITY and abs(error - float(row["infidelity"])) < 1e-9
    return int(complete)


def kill_trial(scratch: Path, count: int = 200) -> bool:
    """Kills a worker after a quarter of the jobs and the driver after half, then runs again."""
    jobs, out = write_jobs(scratch, count), scratch / "out"
    with cluster(scratch / "cluster", workers=2) as running:
        driver = running.batch(jobs, out)
        try:
            wait_until(lambda: written(out) >= count // 4)
            running.workers[0].kill()
            wait_until(lambda: written(out) >= count // 2)
        finally:
            driver.kill()
            driver.communicate()
        before = written(out)
        summary = json.loads(running.batch(jobs, out).communicate()[0])
    complete = complete_results(out, count)
    print(
        f"kill: {before} of {count} jobs were finished when the driver died; the second run "
        f"skipped {summary['skipped']}; {complete} have exactly one complete result"
    )
    return complete == summary["met"] == count and summary["skipped"] == before < count


def measure(running: Cluster, scratch: Path, count: int, settings: str = TINY) -> Usage:
    out = scratch / f"out{count}"
    driver = running.batch(write_jobs(scratch, count, settings), out)

    def clocks() -> np.ndarray:
        used = (sum(process.cpu_times()[:2]) for process in (driver, running.scheduler))
        return np.array([time.monotonic(), *used])

    wait_until(lambda: written(out) > 0)
    first, last, peak = clocks(), None, 0
    while driver.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, driver.memory_info().rss)
            if last is None and written(out) == count:
                last = clocks()
        time.sleep(0.05 if count <= 200 else 0.2)
    if json.loads(driver.communicate()[0])["met"] != count or last is None:
        raise RuntimeError("The batch did not finish every job.")
    seconds, driver_seconds, scheduler_seconds = last - first
    return Usage(seconds, driver_seconds, scheduler_seconds, peak)


def speed_up(scratch: Path, name: str, settings: str, count: int) -> tuple[float, Usage]:
    """The throughput of two workers over that of one, and the usage with two."""
    usages = []
    for workers in (1, 2):
        place = scratch / f"{name}{workers}"
        with cluster(place / "cluster", workers) as running:
            measure(running, place, WARM_UP_JOBS, settings)
            usages.append(measure(running, place, count, settings))
    one, two = ((count - 1) / usage.seconds for usage in usages)
    print(f"{name}: {one:.2f} jobs/s on one worker, {two:.2f} on two: {two / one:.2f} times")
    return two / one, usages[1]


def throughput(scratch: Path, count: int = 100) -> bool:
    tiny, usage = speed_up(scratch, "tiny", TINY, count)
    task_cost(usage, count - 1, next(scratch.glob(f"tiny2/out{count}/jobs*")), scratch)
    searches, _ = speed_up(scratch, "searches", SEARCHES, count // 2)
    return min(tiny, searches) >= SPEED_UP


def task_cost(usage: Usage, jobs: int, result: Path, scratch: Path) -> None:
    """Prints what one job costs the two processes that all workers share."""
    files = {path.name: path.read_bytes() for path in result.iterdir()}
    wall, processor = time.monotonic(), time.process_time()
    for index in range(WRITES):
        write_folder(scratch / f"write{index}", files, overwrite=False)
    disk = ((time.monotonic() - wall) - (time.process_time() - processor)) / WRITES
    driver, scheduler = usage.driver_seconds / jobs, usage.scheduler_seconds / jobs
    cost = max(driver + disk, scheduler)
    print(
        f"a task: {1e3 * driver:.1f} ms in the driver and {1e3 * disk:.1f} ms waiting for its "
        f"disk, {1e3 * scheduler:.1f} ms in the scheduler, {sum(map(len, files.values())) >> 10} "
        f"kB of result; at most {1 / cost:.0f} jobs/s, so 1,000 workers need jobs of "
        f"{1000 * cost:.0f} s or more"
    )


def memory(scratch: Path, count: int = 200) -> bool:
    with cluster(scratch / "cluster", workers=2) as running:
        few, many = (measure(running, scratch, n).driver_peak for n in (count, 10 * count))
    print(
        f"memory: the driver's peak is {few / 2**20:.0f} MB for {count} jobs and "
        f"{many / 2**20:.0f} MB for {10 * count}: {many / few:.2f} times"
    )
    return many / few <= MEMORY_GROWTH


def images(scratch: Path) -> bool:
    """`prepare_many` against one warm process on one thread. Start-up is one image per core."""
    stack = np.load(Path(__file__).parents[2] / "data" / "fashion-mnist-100.npz")["images"]
    keywords: dict[str, Any] = {"method": "exact", "infidelity": 1e-2, "effort": "quick"}
    cores = cpu_count()

    def timed(call: Callable[[], list[Any]]) -> float:
        started = time.monotonic()
        if not all(result and result.report.met for result in call()):
            raise RuntimeError("An image missed its goal.")
        return time.monotonic() - started

    with threadpool_limits(1):
        tnprep.prepare(stack[0], **keywords)
        alone = timed(lambda: [tnprep.prepare(image, **keywords) for image in stack])
    start_up = timed(lambda: tnprep.prepare_many(stack[:cores], **keywords))
    together = timed(lambda: tnprep.prepare_many(stack, **keywords))
    ratio = (together - start_up) / (alone * (1 - cores / len(stack)) / cores)
    print(
        f"images: {alone:.1f} s in one process, {together:.1f} s on {cores} cores with "
        f"{start_up:.1f} s of start-up: {ratio:.2f} times the ideal"
    )
    return ratio <= OVERHEAD


def main() -> int:
    parts = {"kill": kill_trial, "throughput": throughput, "images": images, "memory": memory}
    chosen = sys.argv[1:] or ["kill", "throughput", "images"]
    if unknown := set(chosen) - parts.keys():
        sys.exit(f"There is no part {unknown.pop()}. Use {', '.join(parts)}.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        passed = [parts[name](Path(scratch) / name) for name in chosen]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
