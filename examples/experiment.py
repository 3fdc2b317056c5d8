"""From observations to a circuit, to noisy shots, and back to the mean of each column.

For a real machine, give `run` a device and a max_cost in place of the noise and the seed.
"""

from pathlib import Path

import tnprep

penguins = Path(__file__).parents[1] / "data" / "penguins.csv"
columns = ["flipper_length_mm", "body_mass_g"]
result = tnprep.prepare(
    samples=penguins, columns=columns, qubits=[3, 3], infidelity=1e-2, effort="quick"
)
print(result)

counts = tnprep.run(result, shots=2000, noise="H2-2-datasheet", seed=0)
analysis = tnprep.analyze(counts, result)
print(analysis)
for k, column in enumerate(columns):
    measured = f"{analysis.mean[k]:.1f} ± {analysis.mean_error[k]:.1f}"
    print(f"{column}: measured {measured}, target {analysis.target_mean[k]:.1f}")

result.save("out/experiment/state", overwrite=True)
analysis.save("out/experiment/analysis", overwrite=True)
