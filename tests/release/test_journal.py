"""Jobs that a release sent to Nexus are collected, and none is paid for twice."""

import json
from collections import Counter
from importlib.util import find_spec

import pytest

import tnprep
from tests.experiments.test_nexus import nexus  # noqa: F401
from tests.release.frozen import each, working_copy

pytestmark = pytest.mark.skipif(find_spec("qnexus") is None, reason="qnexus is optional")


@each("nexus/*")
def test_jobs_in_flight_are_collected_and_not_sent_again(stored, nexus, tmp_path):  # noqa: F811
    for kind, resources in json.loads((stored / "server.json").read_text()).items():
        setattr(nexus, kind, resources)
    keywords = json.loads((stored / "run.json").read_text())
    prepared = stored.parents[1] / keywords.pop("prepared")
    jobs = json.loads((stored / "counts.csv.jobs/jobs.json").read_text())["jobs"]
    earlier = sum((Counter(job["counts"]) for job in jobs), Counter())
    shots, out = sum(job["shots"] for job in jobs), working_copy(stored, tmp_path) / "counts.csv"
    if keywords.get("feed_forward"):  # the stand-in cannot simulate it, so it ends with no shots
        nexus.shares[0], shots = 0, 0

    counts = tnprep.run(prepared, **keywords, out=out)

    assert {method for method, _ in nexus.requests} == {"GET"}
    assert {job["attributes"]["status"]["status"] for job in nexus.jobs.values()} == {"COMPLETED"}
    assert counts.shots == shots and Counter(counts) >= earlier
    if shots:
        assert out.read_text() == counts.to_csv()
        assert tnprep.analyze(out, prepared).classical_fidelity > 0.95
