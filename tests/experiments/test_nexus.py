"""The real qnexus client, pointed at a stand-in on loopback before it is imported or used."""

import json
import os
from importlib.util import find_spec

import pytest
from pytket.circuit import Circuit
from typer.testing import CliRunner

import tnprep
from tests.experiments.stand_in import StandIn
from tnprep.cli.app import app
from tnprep.experiments.nexus import checker, journal, session
from tnprep.experiments.nexus.service import Service

TOKEN = "made-up-token-4711"
CIRCUIT = Circuit(3).X(0).CX(0, 1)  # always 110
SUBMIT, LOOK = ("POST", "/api/jobs"), ("GET", "/api/jobs")

pytestmark = pytest.mark.skipif(find_spec("qnexus") is None, reason="qnexus is optional")


def log_in(server, token):
    """Writes the files that `qnx login` would, from another process."""
    (server.home / "id.json").write_text(json.dumps({"data": {"access_token": token}}))
    refresh = {"refresh_token": f"{token}-refresh", "delete_version_after": None}
    (server.home / "token.json").write_text(json.dumps({"data": refresh}))


@pytest.fixture(autouse=True)
def nexus(tmp_path_factory, monkeypatch):
    server, home = StandIn(TOKEN), tmp_path_factory.mktemp("nexus")
    for name in list(os.environ):
        if name.upper().startswith("NEXUS_"):
            monkeypatch.delenv(name)
    settings = {
        "protocol": "http",
        "websockets_protocol": "ws",
        "domain": "127.0.0.1",
        "port": server.port,
        "token_path": str(home),
        "managed_token_path": str(home),
    }
    for name, value in (settings | {"config_file": home / "config"}).items():
        monkeypatch.setenv(f"NEXUS_{name.upper()}", str(value))
    for name in "no_proxy", "NO_PROXY":
        monkeypatch.setenv(name, "127.0.0.1")
    server.home = home
    log_in(server, TOKEN)

    from qnexus.client import get_nexus_client
    from qnexus.config import CONFIG

    for name, value in settings.items():  # the client reads the environment only once
        setattr(CONFIG, name, value)
    assert str(get_nexus_client(reload=True).base_url) == f"http://127.0.0.1:{server.port}"
    monkeypatch.setattr(session, "FIRST_PAUSE", 0.0)
    monkeypatch.setattr(session, "MAX_FAILURES", 3)
    monkeypatch.setattr(checker, "PAUSE", 0.0)
    yield server
    server.close()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "counts.csv"


@pytest.fixture
def run(out):
    def call(shots=100, circuit=CIRCUIT, **options):
        return tnprep.run(
            circuit, shots, **{"device": "H2-2", "max_cost": 500, "out": out} | options
        )

    return call


def test_shots_are_split_and_the_caps_stay_within_the_whole_budget(nexus, run, out):
    counts = run(20_001)
    assert dict(counts) == {"110": 20_001}
    assert out.read_text() == "bitstring,count\n110,20001\n"
    items = [definition["items"][0] for definition in nexus.definitions]
    assert [item["n_shots"] for item in items] == [6667] * 3
    assert 499 < sum(item["max_cost"] for item in items) <= 500
    assert not any(d["backend_config"]["allow_implicit_swaps"] for d in nexus.definitions)
    assert counts.notices == ("Nexus reports a cost of 15.75 HQC.",)


def test_a_finished_run_is_repeated_without_a_request(nexus, run, out):
    run()
    out.unlink()
    nexus.requests.clear()
    assert dict(run(max_cost=None)) == {"110": 100}
    assert out.exists()
    assert not nexus.requests


def test_the_estimate_is_shown_and_must_be_covered(nexus, run, out):
    circuit = Circuit(2).PhasedX(0.3, 0, 0).ZZPhase(0.2, 0, 1)
    for max_cost in None, 133.9:  # two jobs of 5 + 10000 (1 + 10 + 5 · 4) / 5000
        with pytest.raises(tnprep.InputError, match=r"134\.00 HQC in 2 job"):
            run(20_000, circuit, max_cost=max_cost)
    assert not nexus.requests
    assert not list(out.parent.iterdir())
    assert run(20_000, circuit, max_cost=134).shots == 20_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"circuit": Circuit(57)}, "57 qubits, and H2-2 has 56"),
        ({"circuit": Circuit(33), "device": "H2-2E"}, "33 qubits, and H2-2E has 32"),
        ({"circuit": Circuit(27), "device": "H2-Emulator"}, "H2-Emulator has 26"),
        ({"circuit": Circuit(99), "device": "Helios-1"}, "Helios-1 has 98"),
        ({"device": "H2"}, "unknown"),
        ({"device": "H2-7"}, "unknown.*H2-2.*Helios-1"),
        ({"device": "H1-1"}, "retired"),
        ({"device": ["H2-2"]}, "Give its name"),
        ({"user_group": ""}, "Give its name"),
        ({"cancel": True}, "nothing to cancel"),
        ({"cancel": True, "device": None}, "Only jobs on Nexus"),
        ({"device": "H2-2SC", "max_cost": None}, r"0\.00 HQC.*free"),
        ({"device": "H2-Emulator", "max_cost": None}, "billed in seconds"),
        ({"noise": "H2-2"}, "own noise"),
        ({"out": None}, "needs out="),
        ({"max_cost": float("nan")}, "finite"),
        ({"shots": 10**8}, "more than 1000 jobs"),
    ],
)
def test_bad_runs_are_refused_offline(nexus, run, options, message):
    with pytest.raises(tnprep.InputError, match=message):
        run(**options)
    assert not nexus.requests


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("end", ["CANCELLED", "ERROR", "TERMINATED", "DEPLETED"])
def test_a_failed_job_gives_its_shots_and_is_not_sent_again(nexus, run, out, end, share):
    nexus.scripts[0] = ["SUBMITTED", "QUEUED", "RETRYING", "RUNNING", "CANCELLING", end]
    nexus.shares[0] = share
    for counts in run(), run():
        assert (counts.shots, counts.missing) == (100 * share, 100 - 100 * share)
        assert end in counts.notices[0]
    assert out.exists() == bool(share)
    assert len(nexus.jobs) == 1


def test_a_time_out_keeps_the_finished_jobs_and_resumes(nexus, run, out):
    nexus.scripts.update({0: ["COMPLETED"], 1: ["QUEUED"]})
    counts = run(10_002, timeout=0)
    assert (counts.shots, counts.missing) == (5001, 5001)
    assert "5001" in out.read_text()
    nexus.scripts[1] = ["COMPLETED"]
    assert run(10_002).missing == 0
    assert "10002" in out.read_text()
    assert len(nexus.jobs) == 2


def test_ctrl_c_before_the_id_is_saved_does_not_pay_twice(nexus, run, monkeypatch):
    import qnexus

    submit = Service.submit

    def interrupted(*arguments):
        sent = submit(*arguments)
        if nexus.jobs:
            raise KeyboardInterrupt
        return sent

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Service, "submit", interrupted)
        run()
    with qnexus.context.using_project(qnexus.projects.get_or_create("another")):
        assert run().shots == 100
    assert len(nexus.jobs) == 1


def test_ids_are_on_disk_before_the_first_look(nexus, run, out, monkeypatch):
    status = Service.status

    def crash(*arguments):
        if not nexus.jobs:  # it is the quote
            return status(*arguments)
        saved = journal.read_journal(journal.journal_folder(out))
        assert [job.id for job in saved.jobs] == list(nexus.jobs)
        raise SystemExit

    monkeypatch.setattr(Service, "status", crash)
    with pytest.raises(SystemExit):
        run(10_001)


def test_a_lost_answer_and_failed_looks_are_survived(nexus, run):
    nexus.faults.update({(*SUBMIT, 1): "drop", (*LOOK, 3): 503, ("GET", "/api/results", 1): 502})
    assert run().shots == 100
    assert len(nexus.jobs) == 1


def test_a_job_of_unknown_fate_is_sent_again_only_once_it_is_surely_absent(nexus, run, monkeypatch):
    nexus.faults[(*SUBMIT, 1)] = 503
    counts = run()
    assert counts.missing == 100
    assert "could not be reached" in counts.notices[0]
    assert nexus.requests.count(SUBMIT) == 1
    monkeypatch.setattr(session, "LISTING_SECONDS", 0)
    assert run().shots == 100


def test_a_refused_job_does_not_hold_up_those_that_were_sent(nexus, run):
    nexus.faults[(*SUBMIT, 2)] = 402
    counts = run(10_002)
    assert (counts.shots, counts.missing) == (5001, 5001)
    assert "refused" in counts.notices[0]
    with pytest.raises(tnprep.InputError, match="Nothing more was sent"):
        run(10_002, max_cost=260)
    assert run(10_002).missing == 0
    assert sum(definition["items"][0]["max_cost"] for definition in nexus.definitions) <= 500


def test_another_run_never_takes_over_a_journal(nexus, run, out):
    run()
    for options in {"shots": 7}, {"circuit": Circuit(3).X(2)}, {"device": "H2-1"}:
        with pytest.raises(tnprep.InputError, match="records another run"):
            run(**options, overwrite=True)
    folder = journal.journal_folder(out)
    with journal.claimed(folder), pytest.raises(tnprep.InputError, match="other run"):
        run()
    (folder / journal.JOURNAL).write_text("{")
    with pytest.raises(tnprep.InputError, match="may have been paid for"):
        run()
    assert len(nexus.jobs) == 1


def test_an_expired_login_says_what_to_do(nexus, run, out):
    nexus.token = "another"
    with pytest.raises(tnprep.InputError, match="qnx login"):
        run()
    assert not list(out.parent.iterdir())


def test_the_command_reports_missing_shots_and_never_shows_the_token(nexus, loaded, out):
    loaded([0, 1]).save(out.parent / "state")
    nexus.scripts[0], nexus.shares[0] = ["ERROR"], 0.5
    words = ["run", out.parent / "state", "--shots=10", "--device=H2-2", "--max-cost=9"]
    done = CliRunner().invoke(app, [*map(str, words), "--out", str(out), "--json"])
    assert done.exit_code == 3
    assert json.loads(done.stdout)["missing"] == 5
    assert "estimated cost 5.03 HQC" in done.stderr
    assert "[hidden] broke" in done.stderr
    assert TOKEN not in done.output
    files = [path for path in out.parent.rglob("*") if path.is_file()]
    assert not any(TOKEN.encode() in path.read_bytes() for path in files)


def test_tomography_on_a_device_finds_the_phase(nexus, loaded, run):
    result = loaded([1, 1j])
    assert tnprep.analyze(run(400, result, tomography=True), result).tomography.fidelity > 0.99
    assert len(nexus.jobs) == 3


@pytest.mark.parametrize(
    ("text", "overwrite"), [("my notes", False), ("my notes", True), ("bitstring,count\n", False)]
)
def test_a_file_that_appears_during_the_wait_is_kept_and_so_are_the_shots(
    nexus, run, out, text, overwrite
):
    with pytest.raises(tnprep.InputError, match=r"100 shots so far are safe.*the same name"):
        run(overwrite=overwrite, progress=lambda update: out.write_text(text))
    assert out.read_text() == text
    out.unlink()
    nexus.requests.clear()
    run()
    assert (out.read_text(), nexus.requests) == ("bitstring,count\n110,100\n", [])
