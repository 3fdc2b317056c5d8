"""Programs written against a release keep working: its names, commands, keys and examples."""

import json

import pytest

from tests import test_docs
from tests.release.frozen import each
from tests.release.surface import PARTS, losses
from tests.test_docs import PAGES, blocks


@each("surface.json")
@pytest.mark.parametrize("part", PARTS)
def test_everything_is_still_on_offer(stored, part):
    lost = losses(json.loads(stored.read_text("utf-8"))[part.__name__], part())
    assert not lost, "\n".join(lost)


@each("examples/*")
def test_the_examples_of_the_docs_still_work(stored, tmp_path, monkeypatch):
    test_docs.test_jobs_are_valid(stored)
    examples = blocks(stored, "python")
    # test_docs.py runs today's pages, so one that opens with the same examples has run these.
    if not any(blocks(page, "python")[: len(examples)] == examples for page in PAGES):
        test_docs.test_python_examples_run(stored, tmp_path, monkeypatch)
