"""Whatever goes wrong on Nexus, no job is paid for twice and no finished shot is lost."""

# ruff: noqa: F811
import json
import warnings
from dataclasses import replace

import pytest
from pytket.circuit import Circuit
from typer.testing import CliRunner

import tnprep
from tests.experiments.test_nexus import (  # noqa: F401
    SUBMIT,
    log_in,
    nexus,
    out,
    pytestmark,
    run,
)
from tnprep.cli.app import app
from tnprep.devices.machines import MACHINES
from tnprep.errors import Doubt
from tnprep.experiments.nexus import journal, session
from tnprep.experiments.nexus.quote import plan_jobs

CHECK, CANCEL = ("POST", "/api/checks"), ("POST", "/api/cancel")


def items(nexus):
    return [definition["items"][0] for definition in nexus.definitions]


def edit_journal(out, **changes):
    folder = journal.journal_folder(out)
    journal.read_journal(folder).model_copy(update=changes).save(folder)


@pytest.mark.parametrize("share", [0, 0.5])
def test_a_job_that_nexus_retries_later_is_collected(nexus, run, out, share):
    nexus.scripts[0], nexus.shares[0] = ["ERROR"], share
    assert "retried on Nexus, repeat" in run().notices[0]
    nexus.retry(0)
    waiting = run(timeout=0, max_cost=None)
    assert (waiting.shots, "time-out" in waiting.notices[0]) == (100 * share, True)
    assert (dict(run(max_cost=None)), len(nexus.jobs)) == ({"110": 100}, 1)
    assert out.read_text() == "bitstring,count\n110,100\n"
    (job,) = journal.read_journal(journal.journal_folder(out)).jobs
    assert job.other_attempts == ([{"110": 50}] if share else [])


def test_a_job_that_is_retried_while_another_waits_is_collected(nexus, run):
    nexus.scripts.update({0: ["ERROR"], 1: ["QUEUED", "RUNNING", "COMPLETED"]})
    nexus.shares[0] = 0
    counts = run(10_002, progress=lambda update: "RUNNING" in update.stage and nexus.retry(0))
    assert (counts.shots, len(nexus.jobs)) == (10_002, 2)


def test_a_worse_retry_or_no_login_loses_no_shot(nexus, run):
    nexus.scripts[0], nexus.shares[0] = ["ERROR"], 0.5
    run()
    nexus.retry(0, share=0.1)
    assert run().shots == 50
    nexus.token = "another"
    counts = run()
    assert (counts.shots, len(nexus.jobs)) == (50, 1)
    assert "qnx login" in counts.notices[1]


@pytest.mark.parametrize("status", [403, 404, 410, 500])
def test_a_missing_job_hides_no_other(nexus, run, out, monkeypatch, status):
    monkeypatch.setattr(session, "LISTING_SECONDS", 0)
    nexus.job_faults[0], nexus.scripts[1] = status, ["QUEUED"] * 5 + ["COMPLETED"]
    counts = run(10_002)
    assert (counts.shots, counts.missing) == (5001, 5001)
    assert ("not be reached" if status == 500 else next(iter(nexus.jobs))) in counts.notices[0]
    assert "5001" in out.read_text()
    nexus.job_faults.clear()
    assert (run(10_002).missing, len(nexus.jobs)) == (0, 2)


def test_a_result_that_is_gone_hides_no_other(nexus, run, monkeypatch):
    monkeypatch.setattr(session, "LISTING_SECONDS", 0)
    nexus.faults["GET", "/api/results", 1] = 410
    assert (run(10_002).shots, len(nexus.jobs)) == (5001, 2)


def test_a_job_of_unknown_fate_hides_no_other(nexus, run):
    nexus.faults[(*SUBMIT, 2)] = 503
    assert (run(10_002).shots, nexus.requests.count(SUBMIT)) == (5001, 2)


@pytest.mark.parametrize("was_noticed", [True, False])
def test_a_new_login_takes_effect_in_a_live_process(nexus, run, monkeypatch, was_noticed):
    run(timeout=0)
    nexus.token = "renewed"
    with pytest.raises(tnprep.InputError, match="qnx login"):
        run()
    log_in(nexus, "renewed")
    if not was_noticed:  # as when the login came before tnprep's first request
        monkeypatch.setattr("tnprep.experiments.nexus.login._seen", {})
    nexus.requests.clear()
    assert (run().shots, len(nexus.jobs)) == (100, 1)
    assert (("POST", "/auth/tokens") not in nexus.requests) == was_noticed


def test_cancelling_keeps_the_shots_and_sends_nothing(nexus, run, out):
    nexus.scripts.update({0: ["COMPLETED"], 1: ["RUNNING"]})
    nexus.shares[1], nexus.faults[(*SUBMIT, 3)] = 0.5, 402
    run(20_004, timeout=0)
    nexus.faults[(*CANCEL, 1)] = 503
    nexus.requests.clear()
    counts = run(20_004, cancel=True, max_cost=None)
    assert (counts.shots, counts.missing) == (6668 + 3334, 3334 + 6668)
    assert "CANCELLED" in counts.notices[0] and "left unsent" in counts.notices[1]
    assert [route for route in nexus.requests if route[0] == "POST"] == [CANCEL] * 2
    assert "10002" in out.read_text()


def test_the_command_names_a_user_group_and_cancels(nexus, loaded, out):
    loaded([0, 1]).save(out.parent / "state")
    nexus.scripts[0], nexus.shares[0] = ["QUEUED"], 0
    words = ["run", str(out.parent / "state"), "--shots=10", "--device=H2-2", f"--out={out}"]
    CliRunner().invoke(app, [*words, "--max-cost=9", "--timeout=0", "--user-group=lab"])
    assert [definition["user_group"] for definition in nexus.definitions] == ["lab"]
    done = CliRunner().invoke(app, [*words, "--cancel"])
    assert (done.exit_code, "ended as CANCELLED" in done.stderr) == (3, True)


def test_the_quote_decides_before_anything_is_spent(nexus, run, out):
    circuit, nexus.markup = Circuit(2).PhasedX(0.3, 0, 0).ZZPhase(0.2, 0, 1), 2
    with pytest.raises(tnprep.InputError, match=r"quoted by Nexus at 268\.00 HQC"):
        run(20_000, circuit, max_cost=200, device="H2-2E")
    assert not nexus.jobs and not list(out.parent.iterdir())
    (check,) = nexus.checks.values()  # the two jobs are equal
    assert check["attributes"]["definition"]["backend_config"]["device_name"] == "H2-2SC"
    assert run(20_000, circuit, max_cost=268).shots == 20_000
    assert [item["max_cost"] for item in items(nexus)] == [134, 134]


def test_a_circuit_that_the_checker_rejects_is_not_paid_for(nexus, run):
    nexus.verdict = "ERROR"
    with pytest.raises(tnprep.InputError, match="H2-2SC ended as ERROR"):
        run()
    assert not nexus.jobs


@pytest.mark.parametrize("fault", [403, 503, "slow"])
def test_without_a_quote_the_caps_still_hold(nexus, run, monkeypatch, fault):
    monkeypatch.setattr(session, "QUOTE_SECONDS", (0, 0))
    nexus.faults[(*CHECK, 1)], nexus.verdict = fault, "QUEUED"
    counts = run(max_cost=7)
    assert (counts.shots, [item["max_cost"] for item in items(nexus)]) == (100, [7])
    assert "no quote" in counts.notices[0]


@pytest.mark.parametrize("name", ["H2-2SC", "Helios-1SC"])
def test_the_syntax_checker_is_free_and_leaves_no_counts(nexus, run, out, name):
    counts = run(1000, Circuit(2).ZZPhase(0.2, 0, 1), device=name, max_cost=0)
    assert (dict(counts), counts.missing, nexus.jobs) == ({}, 0, {})
    assert "quotes 11.00 HQC" in counts.notices[0]
    assert not list(out.parent.iterdir())


def test_zeros_in_a_syntax_checkers_old_journal_are_never_counts(nexus, run, out):
    run()
    edit_journal(out, device="H2-2SC")
    out.unlink()
    assert not run(device="H2-2SC") and not out.exists()
    assert run(7).shots == 7


def test_jobs_sent_before_a_machine_retired_are_collected(nexus, run, out):
    nexus.faults[(*SUBMIT, 2)] = 402
    run(10_002, timeout=0)
    edit_journal(out, device="H1-1")
    counts = run(10_002, device="H1-1")
    assert (counts.shots, len(nexus.jobs)) == (5001, 1)
    assert "retired" in counts.notices[0]


def test_an_emulator_that_is_billed_in_seconds_takes_no_credits(nexus, run):
    assert run(device="H2-Emulator", max_cost=0).shots == 100
    assert "max_cost" not in items(nexus)[0] and not nexus.checks


def test_a_shot_over_50_credits_is_refused_offline():
    circuit = Circuit(2)
    for _ in range(24_999):  # with the two preparations, 250,000 units at 5000 to the credit
        circuit.ZZPhase(0.2, 0, 1)
    assert plan_jobs({"": circuit}, 1, MACHINES["H2-2"])[0].cents == 5500
    with pytest.raises(tnprep.InputError, match="allows at most 50"):
        plan_jobs({"": circuit.measure_all()}, 1, MACHINES["H2-2"])


def test_a_budget_too_short_for_the_unsent_jobs_strands_no_paid_shot(nexus, run):
    nexus.faults[(*SUBMIT, 2)] = 402
    assert run(10_002, timeout=0).shots == 0
    nexus.requests.clear()
    counts = run(10_002, max_cost=None)
    assert (counts.shots, "Nothing more was sent" in counts.notices[0]) == (5001, True)
    assert SUBMIT not in nexus.requests and CHECK not in nexus.requests


@pytest.mark.parametrize("name", ["Helios-1", "Helios-1E"])
def test_helios_is_sent_qir_and_its_shots_are_read_by_label(nexus, run, name):
    nexus.faults.update({(*SUBMIT, 1): "drop", ("GET", "/api/qsys_results", 2): 502})
    assert dict(run(device=name, max_cost=8)) == {"110": 100}
    (definition,), (item,) = nexus.definitions, items(nexus)
    config = definition["backend_config"]
    assert (config["type"], config["system_name"], item["max_cost"]) == ("HeliosConfig", name, 8)
    assert ("emulator_config" in config) == (item.get("n_qubits") == 3) == name.endswith("E")
    assert len(nexus.qir) == 1 and not nexus.circuits


def test_helios_takes_98_qubits(run):
    with pytest.raises(tnprep.InputError, match=r"estimated at 24\.60 HQC"):
        run(100, Circuit(98), device="Helios-1", max_cost=None)


def test_angles_that_the_hardware_skips_are_named_and_warned_of_if_they_matter(nexus, run, out):
    circuit = Circuit(2).ZZPhase(3e-5, 0, 1)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "[0-9]+ gate")
        notice = run(1, circuit).notices[-1]
    assert "1 gate(s) have angles below" in notice and not isinstance(notice, Doubt)
    for _ in range(199):
        circuit.ZZPhase(3e-5, 0, 1)
    nexus.requests.clear()
    with pytest.warns(UserWarning, match="200 gate"), pytest.raises(tnprep.InputError):
        run(1, circuit, max_cost=None, out=out.with_name("other.csv"))
    assert not nexus.requests


def test_the_command_shows_such_a_warning_once(nexus, loaded, out, monkeypatch):
    device = replace(MACHINES["H2-2"].device, smallest_angles=(2.0, 2.0))
    monkeypatch.setitem(MACHINES, "H2-2", replace(MACHINES["H2-2"], device=device))
    loaded([3, 1]).save(out.parent / "state")
    words = ["run", str(out.parent / "state"), "--shots=10", "--device=H2-2", f"--out={out}"]
    done = CliRunner().invoke(app, [*words, "--max-cost=9", "--json"])
    assert done.stderr.startswith("warning: 1 gate(s)") and done.stderr.count("gate(s)") == 1
    assert "gate(s)" in json.loads(done.stdout)["notices"][-1]
