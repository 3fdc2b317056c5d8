import signal
import threading
import time

import pytest

import tnprep
from pipelines.benchmarks.targets import gaussian_chain
from tnprep.clock import Clock
from tnprep.engine.control import controlled
from tnprep.engine.optimise.moves import Moves


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 2)


def wait_for_stop(should_stop):
    while not should_stop():
        time.sleep(0.01)
    return threading.get_ident()


@pytest.mark.parametrize("variables", [1, 6], ids=["walks", "windows"])
def test_a_second_thread_does_not_change_the_circuit(monkeypatch, variables):
    threads, step = set(), Moves.step

    def watched(*arguments):
        threads.add(threading.current_thread().name)
        return step(*arguments)

    def prepare():
        target = gaussian_chain(variables)
        return tnprep.prepare(target, method="search", effort="quick").circuit.to_dict()

    monkeypatch.setattr(Moves, "step", watched)
    helped = prepare()
    assert len([name for name in threads if "search" in name]) == 2
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 1)
    assert helped == prepare()


def test_the_time_cap_reaches_every_thread():
    with controlled(Clock(0.3)) as search:
        assert len(search.map([wait_for_stop] * 2)) == 2
    assert search.clock.reason == "time_cap"


def test_ctrl_c_brings_back_every_thread_s_outcome():
    with controlled(Clock()) as search:
        main = threading.main_thread().ident
        threading.Timer(0.3, signal.pthread_kill, [main, signal.SIGINT]).start()
        threads = search.map([wait_for_stop] * 2)
    assert len(set(threads)) == 2
    assert search.clock.reason == "interrupted"
