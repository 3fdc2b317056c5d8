import os
import signal
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import tnprep
from tnprep.clock import Clock
from tnprep.engine.parallel import control
from tnprep.methods.search import driver

BELL = np.exp(-((np.arange(256) / 256 - 0.5) ** 2) / 0.02)


@pytest.fixture
def workers(monkeypatch):
    """Gives even a quick search one worker, which is ready at once. Lists each worker's answers."""
    started = []

    class Watched(control.Worker):
        def __init__(self, **options):
            super().__init__(**options)
            self.answered, self.ready = [], super().wait_until_ready()
            started.append(self)

        def wait_until_ready(self):
            return self.ready

        def ask(self, *request):
            self.answered.append(super().ask(*request))
            return self.answered[-1]

    monkeypatch.setattr(control, "Worker", Watched)
    monkeypatch.setattr(control, "WORTH_PROCESSES", 0)
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 2)
    monkeypatch.syspath_prepend(Path(__file__).parent)  # for the workers to find the tasks below
    yield started
    assert all(worker._process.poll() is not None for worker in started)


def die_unless_in(process, should_stop):
    if os.getpid() != process:
        os.kill(os.getpid(), signal.SIGKILL)
    return "done"


def wait_for_stop(should_stop):
    while not should_stop():
        time.sleep(0.01)
    return os.getpid()


def shared(search):
    search.expect(1, is_complex=False)
    while search._idle.empty():
        time.sleep(0.01)
    return search


@pytest.mark.parametrize("dense_qubits", [13, 0], ids=["walks", "windows"])
def test_a_worker_does_not_change_the_circuit(workers, monkeypatch, dense_qubits):
    monkeypatch.setattr(driver, "DENSE_QUBITS", dense_qubits)
    helped = tnprep.prepare(BELL, method="search", effort="quick")
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 1)
    alone = tnprep.prepare(BELL, method="search", effort="quick")
    (worker,) = workers
    assert worker.answered and all(worker.answered)
    assert helped.circuit.to_dict() == alone.circuit.to_dict()


def test_the_task_of_a_dead_worker_is_done_again(workers):
    with control.controlled(Clock()) as search:
        assert shared(search).map([partial(die_unless_in, os.getpid())] * 3) == ["done"] * 3
    assert workers[0].answered == [None]


def test_the_time_cap_reaches_a_worker(workers):
    with control.controlled(Clock(0.1)) as search:
        assert shared(search).map([wait_for_stop]) == [workers[0]._process.pid]


def test_ctrl_c_brings_back_a_worker_s_outcome(workers):
    with control.controlled(Clock()) as search:
        shared(search)
        main = threading.main_thread().ident
        threading.Timer(0.3, signal.pthread_kill, [main, signal.SIGINT]).start()
        processes = search.map([wait_for_stop] * 2)
    assert set(processes) == {os.getpid(), workers[0]._process.pid}
    assert search.clock.reason == "interrupted"
