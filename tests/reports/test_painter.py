import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tnprep.reports import painter, render
from tnprep.reports.content import Front, Page, Samples

X = np.arange(4.0)
PAGE = Page(
    target="caf\udce9 <ψ>.csv",  # a file name that is not valid Unicode
    met=True,
    outcome="Goal met",
    verdict="",
    headlines=(),
    notices=(),
    preview=Samples((X,), X, X, is_subgrid=False),
    front=Front(estimates=(), checked=(3, 0.0), goal_infidelity=1e-3, goal_gates=None),
    resources=(),
    run=(),
)


@pytest.fixture
def started(monkeypatch):
    """The processes that are started, as if matplotlib had not been loaded yet."""
    processes, start = [], subprocess.Popen

    def record(*arguments, **options):
        processes.append(start(*arguments, **options))
        return processes[-1]

    render.warm_up()
    monkeypatch.setattr(painter, "sys", type("Fresh", (), vars(sys) | {"modules": {}}))
    monkeypatch.setattr(subprocess, "Popen", record)
    return processes


def test_the_process_renders_the_same_page(started, monkeypatch):
    expected = render.render(PAGE)
    monkeypatch.setattr(render, "render", None)
    with painter.painter_ready():
        assert painter.paint(PAGE) == expected


def test_a_dead_process_costs_no_page(started):
    with painter.painter_ready():
        started[0].kill()
        assert painter.paint(PAGE) == painter.paint(PAGE) == render.render(PAGE)


def test_a_job_that_fails_leaves_no_process(started):
    with pytest.raises(ZeroDivisionError), painter.painter_ready():
        raise ZeroDivisionError
    assert started[0].returncode is not None


def test_the_command_leaves_matplotlib_to_the_process_and_needs_no_sympy(tmp_path):
    script = f"""
import sys
from tnprep.cli.app import app
app("prepare --expr x --qubits 2 --out".split() + [{str(tmp_path)!r}], standalone_mode=False)
sys.exit(" ".join({{"matplotlib", "sympy"}} & set(sys.modules)) or None)
"""
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)
    assert "data:image/png" in (tmp_path / "report.html").read_text()
