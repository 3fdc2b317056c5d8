"""How the circuit of a correlated Gaussian grows with its variables, up to 32 qubits.

The method exact answers in seconds. Sweep "method.name" over ["exact", "auto"] for fewer gates.
"""

import tnprep

job = {
    "name": "chain",
    "target": {"family": "gaussian-chain", "encoding": "probability"},
    "grid": {"qubits": 4},
    "method": {"name": "exact"},
    "sweep": {"grid.variables": [2, 4, 8], "goal.infidelity": [1e-2, 1e-3]},
}
found = tnprep.batch(job, out="out/sweep")  # a second run skips what is finished
print(found)
