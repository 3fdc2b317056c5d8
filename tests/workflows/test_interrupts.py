import signal

import tnprep


def test_ctrl_c_during_the_check_keeps_the_checked_circuit(tmp_path):
    def press(update):
        if update.stage == "checking the circuit":
            signal.raise_signal(signal.SIGINT)

    undisturbed = tnprep.prepare([1, 2, 3, 5], method="exact")
    tnprep.prepare([1, 2, 3, 5], method="exact", progress=press).save(tmp_path / "out")
    saved = tnprep.load(tmp_path / "out")
    assert (undisturbed.report.stop_reason, saved.report.stop_reason) == ("finished", "interrupted")
    assert saved.circuit == undisturbed.circuit
    assert tnprep.verify(tmp_path / "out").holds
