"""The prediction of a post-selected circuit."""

from __future__ import annotations

from dataclasses import replace

from tnprep.methods.protocol import Prediction
from tnprep.networks.tree.comb import Comb


def prediction_of(accepted: Comb) -> Prediction:
    """From the unnormalised state of the data qubits in the shots that are accepted."""
    norm = accepted.norm()
    unit = replace(accepted, spine=(accepted.spine[0] / norm, *accepted.spine[1:]))
    return Prediction(unit, min(norm**2, 1.0))
