"""Freezes this checkout as a release: `scripts/test -n0 tests/release/freeze.py`.

It writes the folder tests/release/<version>, and refuses to replace one. It is run by pytest for
the sake of the stand-in for Nexus, and is no part of the suite.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import tnprep
from tests.experiments.test_nexus import nexus  # noqa: F401
from tests.release.frozen import HERE
from tests.release.surface import PARTS
from tests.test_docs import PAGES, ROOT, blocks
from tnprep.cli.app import app

RELEASE = HERE / tnprep.__version__

BATCH_JOBS = {
    "values.csv": "1\n2\n-3\n5\n",
    "table.toml": '[target]\nfile = "values.csv"\n[method]\nname = "exact"\n'
    '[goal]\nnoise = "H2-2"\n[sweep]\n"goal.seed" = [1]\n',
    "mirror.toml": '[target]\nexpression = "(1 + x) * exp(-y)"\n[grid]\nqubits = [3, 2]\n'
    '[method]\nname = "fsl"\nextension = "mirror"\n[goal]\ninfidelity = 1e-3\n',
}
# The result in the batch that is measured, and the keywords of `run`.
EXPERIMENTS = {
    "plain": ("mirror", {"shots": 10_002}),
    "tomography": ("table-seed=1", {"shots": 200, "tomography": True}),
    "feed-forward": ("mirror", {"shots": 100, "feed_forward": True}),
}
TRAINED = '[target]\nexpression = "exp(-(x - 0.4)**2 / 0.03)"\n[grid]\nqubits = 5\n'
TRAININGS = {
    "iqsp": ('name = "iqsp"\nsteps = 4', ""),
    "iqsp-adam": ('name = "iqsp"\nsteps = 2\noptimizer = "adam"', ""),
    "iqsp-noise": ('name = "iqsp"\nsteps = 3\nblocks = "so4"', 'noise = "H2-2"\n'),
    "cci": ('name = "cci"\nsteps = 3', "infidelity = 5e-3\n"),
}


def test_freeze(nexus, monkeypatch):  # noqa: F811
    RELEASE.mkdir()
    monkeypatch.chdir(RELEASE)  # so that every path that is stored is relative
    freeze_examples()
    for name in TRAININGS:
        freeze_checkpoints(name)
    freeze_batch()
    for name in "plain", "tomography":
        freeze_counts(name)
    for name in EXPERIMENTS:
        freeze_journal(name, nexus)
    write_json(Path("surface.json"), {part.__name__: part() for part in PARTS})
    for path in filter(Path.is_file, RELEASE.rglob("*")):
        for place in ROOT, sys.prefix:
            if str(place).encode() in path.read_bytes():
                pytest.fail(f"{path} names {place}")


def freeze_examples():
    for page in PAGES:
        fenced = [
            f"```{language}\n{block}```\n"
            for language in ("python", "toml")
            for block in blocks(page, language)
        ]
        if fenced:
            name = "-".join(page.relative_to(ROOT).with_suffix(".txt").parts)
            write(Path("examples", name), "\n".join(fenced))


def freeze_checkpoints(name):
    """One of a whole run, and one of a run that was interrupted half way."""
    folder, (method, goal), updates = Path("checkpoints", name), TRAININGS[name], []
    job = folder / "job.toml"
    write(
        job,
        f'{TRAINED}[method]\n{method}\nlayers = 1\ncheckpoint = "run.npz"\n'
        f'[goal]\neffort = "quick"\n{goal}',
    )
    result = tnprep.prepare_job(job, progress=updates.append)
    (folder / "run.npz").rename(folder / "finished.npz")
    np.save(folder / "state.npy", result.circuit.get_statevector())
    write(folder / "report.json", result.report.to_json() + "\n")
    last_step = [update for update in updates if update.fraction][-1]

    def interrupt(update):
        if update == last_step:
            raise KeyboardInterrupt

    assert tnprep.prepare_job(job, progress=interrupt).report.stop_reason == "interrupted"
    (folder / "run.npz").rename(folder / "interrupted.npz")


def freeze_batch():
    for name, text in BATCH_JOBS.items():
        write(Path("batch/jobs", name), text)
    done = CliRunner().invoke(app, ["batch", "batch/jobs", "--out=batch/results", "--workers=1"])
    assert done.exit_code == 0, done.output


def freeze_counts(name):
    folder, (prepared, keywords) = Path("counts", name), EXPERIMENTS[name]
    write_json(folder / "run.json", {"prepared": f"batch/results/{prepared}"})
    tnprep.run(f"batch/results/{prepared}", **keywords, seed=0, out=folder / "counts.csv")
    analysis = tnprep.analyze(folder / "counts.csv", f"batch/results/{prepared}")
    write(folder / "analysis.json", analysis.to_json() + "\n")


def freeze_journal(name, server):
    """The last job is still in the queue, and any others have ended."""
    folder, (prepared, keywords) = Path("nexus", name), EXPERIMENTS[name]
    keywords = keywords | {"device": "H2-2", "max_cost": 5000}
    write_json(folder / "run.json", {"prepared": f"batch/results/{prepared}", **keywords})
    for stored in server.circuits, server.jobs, server.results, server.scripts:
        stored.clear()
    jobs = {"plain": 2, "tomography": 9, "feed-forward": 1}[name]
    server.scripts |= {number: ["COMPLETED"] for number in range(jobs - 1)} | {jobs - 1: ["QUEUED"]}
    counts = tnprep.run(
        f"batch/results/{prepared}", **keywords, timeout=0, out=folder / "counts.csv"
    )
    assert counts.missing and len(server.jobs) == jobs
    state = {kind: getattr(server, kind) for kind in ("projects", "circuits", "jobs")}
    write(folder / "server.json", json.dumps(state, separators=(",", ":")) + "\n")


def write_json(path, value):
    write(path, json.dumps(value, indent=1) + "\n")


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8", newline="\n")
