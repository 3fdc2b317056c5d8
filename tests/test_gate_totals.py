"""Two-qubit gate totals at quick effort stay within 3% of those of release 0.1.0.

The searches are chaotic: a change in rounding acts like another seed, and moves one circuit by
about 5%. So only totals are held, over enough runs that their standard deviation over seeds is
about 1%, or 1.5% for the groups `noisy` and `many_variables`.

`python -m tests.test_gate_totals [GROUP ...] [--first-seed N]` prints the totals and CPU times.
If a total fails after a change that should be neutral, compare old and new on other seeds.
"""

import argparse
import time
from dataclasses import dataclass, replace

import numpy as np
import pytest

import tnprep
from pipelines.benchmarks.targets import HELD_OUT, TWELVE_QUBITS, gaussian_chain, photograph

MARGIN = 1.03
FORMULAS = TWELVE_QUBITS | HELD_OUT

# Each group yields (target, keywords of `prepare`, number of seeds).


def smooth():
    for name in "gaussian", "lognormal", "sinc", "bimodal", "packet", "ricker", "student":
        yield FORMULAS[name].target(), {"infidelity": 1e-3}, 3


def correlated():
    for name in "correlated", "ring", "front", "hydrogen":
        yield FORMULAS[name].target(), {"infidelity": 1e-3}, 3


def rough():
    """The white noise is grown afresh on a statevector; the photograph's blocks are fitted."""
    yield np.random.default_rng(0).normal(size=256), {"infidelity": 1e-3}, 4
    yield photograph(16), {"infidelity": 1e-3}, 2


def noisy():
    """The Gaussian's 24 qubits are searched in windows, and the others whole."""
    for name in "sinc", "bimodal":
        yield replace(FORMULAS[name], qubits=(8,)).target(), {"noise": "H2-2"}, 4
    yield gaussian_chain(4), {"noise": "H2-2"}, 1


def many_variables():
    """36 qubits, searched in windows."""
    yield gaussian_chain(6), {"infidelity": 6e-3}, 3


def exact():
    """The packet is complex."""
    for name in "gaussian", "lognormal", "sinc", "packet", "ricker", "student", "correlated":
        yield FORMULAS[name].target(), {"method": "exact", "infidelity": 1e-5}, 2
    yield photograph(16), {"method": "exact", "infidelity": 1e-3}, 2


def exact_budget():
    for name, budget in ("gaussian", 8), ("sinc", 9), ("packet", 10), ("student", 15):
        yield FORMULAS[name].target(), {"method": "exact", "max_two_qubit_gates": budget}, 2


@dataclass(frozen=True)
class Totals:
    """`error` sums the infidelities, noisy ones under noise. It is held where it is the aim."""

    gates: int | None
    error: float | None = None


RELEASE = {
    smooth: Totals(331),
    correlated: Totals(344),
    rough: Totals(635),
    noisy: Totals(151, 0.07239),
    many_variables: Totals(183),
    exact: Totals(794),
    exact_budget: Totals(None, 0.10478),  # the budgets hold its gates
}


def measure(group, first_seed=0):
    """The group's totals. Every run must meet its goal."""
    gates, error = 0, 0.0
    for target, keywords, seeds in group():
        for seed in range(first_seed, first_seed + seeds):
            report = tnprep.prepare(target, effort="quick", seed=seed, **keywords).report
            assert report.met, f"{report.target} misses {keywords} with seed {seed}"
            gates += report.two_qubit_gates
            error += report.noisy_infidelity if "noise" in keywords else report.infidelity
    return Totals(gates, error)


@pytest.mark.parametrize("group", RELEASE)
def test_totals_are_within_three_percent_of_the_release(group):
    found, release = measure(group), RELEASE[group]
    if release.gates is not None:
        assert found.gates <= MARGIN * release.gates
    if release.error is not None:
        assert found.error <= MARGIN * release.error


def main():
    groups = {group.__name__: group for group in RELEASE}
    parser = argparse.ArgumentParser(description="Gate totals beside those of the release.")
    parser.add_argument("groups", nargs="*", default=list(groups), help=", ".join(groups))
    parser.add_argument("--first-seed", type=int, nargs="+", default=[0])
    arguments = parser.parse_args()
    print(f"{'group':16}{'seed':>5}{'gates':>7}{'release':>9}{'error':>10}{'release':>10}  CPU s")
    for name in arguments.groups:
        for seed in arguments.first_seed:
            started = time.process_time()
            found, release = measure(groups[name], seed), RELEASE[groups[name]]
            print(
                f"{name:16}{seed:5}{found.gates:7}{release.gates or '':>9}{found.error:10.5f}"
                f"{release.error or '':>10}{time.process_time() - started:7.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
