"""The infidelity of any lowered circuit under a noise model, by the best affordable estimator."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.circuits.native import NativeCircuit
from tnprep.networks.tree.comb import Comb
from tnprep.noise.circuit import NoisyCircuit, acceptance, accepted_density, noisy_circuit
from tnprep.noise.diagram import ClosedNetwork, close_network
from tnprep.noise.model import NoiseModel
from tnprep.noise.plan import ContractionPlan

# Work is counted, not timed, so that a seed repeats its figure. The unit is about a nanosecond.
WORK_LIMIT = 3e10
WORK_PER_ENTRY = 15.0
WORK_PER_MULTIPLICATION = 0.5
WORK_PER_STEP = 150.0  # for one run of a batch
WORK_PER_BATCH_STEP = 3e4  # NumPy's overhead, for a whole batch
PURIFIED_BATCHES = 12  # a step of the purified network has the overhead of this many
MEMORY_LIMIT = 2**31

KRAUS_SIZES = (4, 8, 16, 32)
NARROW_KRAUS_SIZES = (2, 1)  # for a network so wide that the first of those does not fit
RELATIVE_ERROR = 2e-3  # a truncation error below this share of the infidelity is good enough
MOST_RUNS = 2000
FEWEST_RUNS = 16  # fewer give no usable standard error
STANDARD_ERRORS = 2

DENSITY_QUBITS = 12  # 256 MB, and NumPy holds three at once
DENSITY_WORK = 5e9  # beyond this the purified network is quicker, where it applies
MOST_GATES = 30_000  # more leave no work for anything but that overhead
ACCEPTED_ERROR = 0.02  # share of the infidelity; a purified figure with more may be bettered


@dataclass(frozen=True)
class Case:
    """A circuit, its target and its figures without noise, as `noisy_check` takes them."""

    circuit: NoisyCircuit
    comb: Comb | None
    amplitudes: np.ndarray | None
    data: Sequence[int]
    postselect: Mapping[int, int]
    acceptances: Mapping[int, np.ndarray]
    ideal_hit: float  # |⟨target|accepted state⟩|² without noise
    ideal_weight: float  # the probability of acceptance without noise
    seed: int

    def target(self) -> np.ndarray:
        if self.amplitudes is not None:
            return self.amplitudes.ravel()
        assert self.comb is not None
        return self.comb.to_dense()

    def readings(self) -> tuple[np.ndarray, np.ndarray]:
        """For each ancilla, the probabilities that its right bit and its wrong bit pass."""
        rows = [self.acceptances[qubit][[bit, 1 - bit]] for qubit, bit in self.postselect.items()]
        right, wrong = np.reshape(rows, (-1, 2)).T
        return right, wrong

    @property
    def no_gate_fails(self) -> float:
        return float(np.prod(1 - 3 * self.circuit.rates))


@dataclass(frozen=True)
class NoisyFigure:
    """1 − ⟨target|ρ|target⟩ after post-selection, how far off it may be, and how it was found."""

    infidelity: float
    error: float
    checked_by: str


def _infidelity(hit: float, weight: float) -> float:
    return float(np.clip(1 - hit / weight, 0, 1)) if weight > 0 else 1.0


def _work(plan: ContractionPlan) -> float:
    """Of one contraction in a batch."""
    work = WORK_PER_ENTRY * plan.entries + WORK_PER_MULTIPLICATION * plan.multiplications
    return work + WORK_PER_STEP * len(plan.steps)


def by_density(case: Case) -> NoisyFigure:
    density, target = accepted_density(case.circuit, case.data, case.acceptances), case.target()
    infidelity = _infidelity(np.vdot(target, density @ target).real, np.trace(density).real)
    return NoisyFigure(infidelity, 0.0, "exact density matrix")


def by_purification(case: Case, network: ClosedNetwork) -> NoisyFigure | None:
    from tnprep.noise.purified import purified_bytes, purified_fidelity

    plan, bra, clean = network.plan, network.diagram.fixed, case.no_gate_fails

    def affordable(kraus: int) -> bool:
        passes = 9 * kraus + kraus**2  # the probes forward and twice back, and the merged index
        work = passes * _work(plan) + PURIFIED_BATCHES * WORK_PER_BATCH_STEP * len(plan.steps)
        return purified_bytes(plan, kraus) <= MEMORY_LIMIT and work <= WORK_LIMIT

    figure = None
    sizes = [*filter(affordable, KRAUS_SIZES)] or [*filter(affordable, NARROW_KRAUS_SIZES)][:1]
    for kraus in sizes:
        found = purified_fidelity(case.circuit, bra, plan, kraus=kraus, seed=case.seed)
        fidelity = found.fidelity
        if network.rounding:
            fidelity += clean * case.ideal_hit - found.error_free
        way = f"locally purified network with Kraus dimension {kraus}"
        error = found.error + (1 - clean) * math.sqrt(network.rounding)
        figure = NoisyFigure(_infidelity(fidelity, 1), error, way)
        if found.error <= RELATIVE_ERROR * figure.infidelity:
            break
    return figure


def by_trajectories(case: Case, network: ClosedNetwork) -> NoisyFigure | None:
    """The runs without a fault are known exactly, so only the others are sampled."""
    from tnprep.noise.trajectories import batch_size, faulty_runs

    diagram, plan = network.diagram, network.plan
    work = _work(plan) + WORK_PER_BATCH_STEP * len(plan.steps) / batch_size(plan)
    runs = int(min(MOST_RUNS, WORK_LIMIT / work))
    right, wrong = case.readings()
    if runs < FEWEST_RUNS or 64 * plan.largest > MEMORY_LIMIT or not (right + wrong).all():
        return None
    target = None
    if case.postselect:
        wires = [diagram.wires[qubit] for qubit in case.data]
        target = (
            case.target().reshape((2,) * len(wires)).transpose([*map(wires.index, plan.output)])
        )
    flips, rng = wrong / (right + wrong), np.random.default_rng(case.seed)
    hits, weights = faulty_runs(
        case.circuit, diagram.fixed, plan, flips=flips, target=target, runs=runs, rng=rng
    )
    clean = case.no_gate_fails * float(np.prod(1 - flips))
    weight = clean * case.ideal_weight + (1 - clean) * weights.mean()
    infidelity = _infidelity(clean * case.ideal_hit + (1 - clean) * hits.mean(), weight)
    spread = (1 - clean) * np.std(hits - (1 - infidelity) * weights, ddof=1) / math.sqrt(runs)
    doubt = STANDARD_ERRORS * spread + (1 - clean) * math.sqrt(network.rounding)
    error = min(1.0, float(doubt / weight)) if weight > 0 else 1.0
    return NoisyFigure(infidelity, error, f"{runs} sampled runs with Pauli errors")


def by_bound(case: Case) -> NoisyFigure:
    """At worst every run with a fault is accepted and is orthogonal to the target."""
    clean = case.no_gate_fails * float(np.prod(case.readings()[0]))
    weight = clean * case.ideal_weight + 1 - clean
    worst = _infidelity(clean * case.ideal_hit, weight)
    best = _infidelity(clean * case.ideal_hit + 1 - clean, weight)
    way = "an upper bound from the gates' error rates: the circuit is too large to simulate"
    return NoisyFigure(worst, worst - best, way)


def noisy_check(
    circuit: NativeCircuit,
    model: NoiseModel,
    comb: Comb | None,
    *,
    data: Sequence[int],
    postselect: Mapping[int, int],
    infidelity: float,
    success_probability: float,
    amplitudes: np.ndarray | None = None,
    seed: int = 0,
) -> NoisyFigure:
    """The circuit's infidelity under `model`, against the unit-norm target.

    The target's qubit k is the circuit's qubit `data[k]`. `infidelity` and `success_probability`
    are the circuit's figures without noise. The tabulated `amplitudes`, if given, stand in for
    `comb` wherever a dense state is compared. With neither, the figure is a bound.
    Readout errors act on post-selection alone.
    """
    noisy = noisy_circuit(circuit, model)
    acceptances = {qubit: acceptance(model, bit) for qubit, bit in postselect.items()}
    hit = (1 - infidelity) * success_probability
    case = Case(
        noisy, comb, amplitudes, data, postselect, acceptances, hit, success_probability, seed
    )
    if not noisy.rates.any() and not case.readings()[1].any():
        return NoisyFigure(infidelity, 0.0, "the check without noise: no gate has an error")
    density_work = math.inf
    if circuit.qubit_count <= DENSITY_QUBITS:
        density_work = WORK_PER_ENTRY * 4**circuit.qubit_count * len(noisy.pairs)
    if density_work <= (WORK_LIMIT if postselect else DENSITY_WORK):
        return by_density(case)

    if len(noisy.pairs) > MOST_GATES or comb is None:
        return by_bound(case)
    network = close_network(noisy, comb, data, postselect)
    if network is None:
        return by_bound(case)
    purified = None if postselect else by_purification(case, network)
    if purified and purified.error <= ACCEPTED_ERROR * purified.infidelity:
        return purified
    if density_work <= WORK_LIMIT:
        return by_density(case)
    figures = [purified, by_trajectories(case, network)]
    return min(filter(None, figures), key=lambda figure: figure.error, default=by_bound(case))
