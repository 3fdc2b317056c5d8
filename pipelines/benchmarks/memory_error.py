"""The noisy infidelity of a search that knows of memory error, and of one that does not."""

from __future__ import annotations

import argparse
import time

import tnprep
from pipelines.benchmarks.process import peak_mb, warm_process
from pipelines.benchmarks.targets import gaussian_chain
from tnprep.noise.model import load_noise
from tnprep.results.noisy import measure_noisy
from tnprep.results.result import contents_of

CASES = {"H2-2-datasheet": (9, 9), "Helios-1": (16, 1)}  # variables, and the correlations' reach


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--effort", choices=("quick", "normal", "thorough"), default="normal")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warm_process()
    print(f"{'model':16}{'search':8}{'gates':>6}{'depth':>6}{'noisy':>8}{'±':>8}{'s':>6}{'MB':>6}")
    for name in arguments.models:
        (variables, reach), model, errors = CASES[name], load_noise(name), []
        for label, known in ("blind", model.to_data() | {"memory_error": 0.0}), ("aware", name):
            started = time.monotonic()
            result = tnprep.prepare(
                gaussian_chain(variables, reach=reach),
                noise=known,
                device="Helios-1" if name == "Helios-1" else None,
                effort=arguments.effort,
                seed=arguments.seed,
            )
            seconds, report = time.monotonic() - started, result.report
            noisy = measure_noisy(contents_of(result), model)
            errors.append(noisy.infidelity)
            print(
                f"{name:16}{label:8}{report.two_qubit_gates:6}{report.two_qubit_depth:6}"
                f"{noisy.infidelity:8.4f}{noisy.error or 0:8.1g}{seconds:6.0f}{peak_mb():6.0f}",
                flush=True,
            )
        print(f"{name:16}lower by {1 - errors[1] / errors[0]:.0%}")


if __name__ == "__main__":
    main()
