"""Every page in headless Chromium. Set TNPREP_SCREENSHOTS to a folder to keep a picture of each."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tnprep
from tnprep.workflows.batch.entries import Entry
from tnprep.workflows.batch.store import Ledger, Store

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on PATH")

MARKUP = "</code><b id=mine>a & b</b> {{ 7 * 7 }} $\\frac{$ <img src=mine.png>"
TARGETS = {
    "one": ("exp(-(x - 0.4)**2 / 0.03) * (x<1)", [5]),
    "complex": ("exp(-(x - 0.5)**2 / 0.1 + 6j*x)", [4]),
    "two": ("(1 + x*y) * exp(-8*(x - 0.5)**2)", [3, 3]),
    "three": ("1 + x*y + z", [2, 2, 2]),
    "many": ("*".join(f"exp(-{k % 4}*x{k})" for k in range(12)), [2] * 12),
}


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        yield driver.chromium.launch(executable_path=CHROMIUM, args=offline)


@pytest.fixture
def visit(browser):
    """Opens a page, and checks what must hold of every page, on a phone and on a desk."""
    tab = browser.new_page(offline=True)
    requests, complaints = [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("console", lambda message: complaints.append(message.text))  # as of a blocked request

    def open_page(path, name, images):
        requests.clear()
        tab.goto(path.as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        assert complaints == []
        assert tab.locator("script, #mine").count() == 0
        widths = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) >= images
        assert all(width >= 960 for width in widths)
        for width in (400, 1100):
            tab.set_viewport_size({"width": width, "height": 500})
            assert tab.evaluate("document.documentElement.scrollWidth") <= width
        hidden = (
            "[...document.querySelectorAll('.scroll')].some(e => e.scrollWidth > e.clientWidth)"
        )
        assert not tab.evaluate(hidden)
        if folder := os.environ.get("TNPREP_SCREENSHOTS"):
            tab.screenshot(path=Path(folder) / f"{name}.png", full_page=True)
        return tab

    yield open_page
    tab.close()


def marked(expression, qubits):
    target = tnprep.as_target(expression, tnprep.Grid(qubits))
    return replace(target, description=f"{expression} {MARKUP}", notices=(MARKUP,))


@pytest.mark.parametrize("name", TARGETS)
def test_a_result_and_its_analysis(name, visit, tmp_path):
    target = marked(*TARGETS[name])
    result = tnprep.prepare(target, method="exact", effort="quick")
    result.save(tmp_path / "state")
    tab = visit(tmp_path / "state/report.html", f"result-{name}", images=2)
    assert tab.inner_text("code") == target.description
    assert MARKUP in tab.locator("li").all_inner_texts()
    assert str(result.report.two_qubit_gates) in tab.locator(".headlines b").all_inner_texts()

    tnprep.analyze(tnprep.run(result, 500, seed=0), result).save(tmp_path / "shots")
    tab = visit(tmp_path / "shots/report.html", f"analysis-{name}", images=1)
    assert tab.inner_text("code") == target.description
    assert tab.locator(".variables tr").count() == 1 + target.grid.variables


def test_a_comparison(visit, tmp_path):
    target = marked("exp(-(x - 0.5)**2 / 0.05)", [4])
    methods = "exact,fsl,walsh,lcu-fourier,qsvt"
    found = tnprep.compare(target, methods=methods, breaks=MARKUP)
    found.save(tmp_path)
    tab = visit(tmp_path / "report.html", "comparison", images=1)
    assert tab.inner_text("code") == target.description
    assert tab.inner_text(".verdict").startswith(f"Use {found.best}:")
    assert "<b id=mine>" in tab.inner_text(".reason")
    assert tab.locator(".name").all_inner_texts()[::4] == [found.best, "qsvt"]
    kinds = dict(zip(*(tab.locator(k).all_inner_texts() for k in (".name", ".kind")), strict=True))
    assert (kinds["exact"], kinds["fsl"]) == ("network", "analytic")
    assert tab.inner_text("h2") == "Infidelity against gates per accepted shot"
    tab.click("text=lcu-fourier")
    assert tab.url == (tmp_path / "lcu-fourier/report.html").as_uri()
    assert tab.inner_text("h1") == "Prepared state"


def test_a_batch_index(visit, tmp_path):
    names = ["bell-infidelity=0.001-method=exact", "größe,1+2", "long-" + "x" * 115, "broken"]
    points = [{"goal.infidelity": 10.0**-k, "target.expression": MARKUP[k:40]} for k in range(4)]
    entries = [Entry(name, json.dumps(p), "exact") for name, p in zip(names, points, strict=True)]
    ledger = Ledger(entries, Store(tmp_path))
    met = tnprep.prepare(np.arange(8), method="exact")
    missed = tnprep.prepare(np.arange(8), method="fsl", degree=1, infidelity=1e-6)
    for name, result in zip(names, (met, met, missed), strict=False):
        result.save(tmp_path / name)
        ledger.finished.add(name)
    ledger.failures["broken"] = MARKUP
    ledger.close()
    tab = visit(tmp_path / "index.html", "batch", images=2)
    assert tab.locator(".swept").all_inner_texts()[2:4] == ["1.0", MARKUP[:40].strip()]
    assert tab.locator(".headlines b").all_inner_texts() == ["4", "2", "1", "1"]
    assert tab.locator(".name").all_inner_texts() == [names[3], *names[:3]]
    assert tab.inner_text(".reason") == MARKUP
    tab.click("text=größe")
    assert tab.inner_text("h1") == "Prepared state"
