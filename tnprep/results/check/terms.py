"""How near a circuit's state is to a sparse target, by a sparse simulation."""

from __future__ import annotations

import numpy as np

from tnprep.circuits.native import NativeCircuit
from tnprep.results.check.contraction import TooCostlyError
from tnprep.results.check.fidelity import Measurement, QubitRoles, measure_on_grid
from tnprep.results.check.sparse import sparse_state
from tnprep.results.points import Points

ON_TERMS = "sparse simulation against the target's terms"


def measure_on_terms(
    circuit: NativeCircuit, roles: QubitRoles, terms: Points
) -> tuple[Measurement, Points]:
    """The figures, and the circuit's own terms. Raises TooCostlyError if it has too many."""
    if roles.postselect:
        raise TooCostlyError("A post-selected circuit cannot be checked term by term.")
    bits, amplitudes = sparse_state(circuit)
    state = Points(bits[:, roles.data], amplitudes)
    packed = np.packbits(np.concatenate([terms.bits, state.bits]), axis=1)
    union, rows = np.unique(packed, axis=0, return_inverse=True)
    wanted, found = np.zeros((2, len(union)), complex)
    wanted[rows[: len(terms.bits)]], found[rows[len(terms.bits) :]] = terms.amplitudes, amplitudes
    return measure_on_grid(found, wanted, roles), state
