"""Noise-aware training: lowers −log ⟨target|ρ|target⟩ as the locally purified network gives it.

One gradient of that network costs as much as hundreds on the compiled engine. So each round
descends on a compiled guide, the noiseless loss plus the gates' price, tilted so that its gradient
is the purified one at the round's start. The purified network then accepts or rejects the round.

The network is the engine's, with a Kraus index on each of the circuit's tensors (Werner et al.,
2016). On purpose it shares only the order of contraction with `noise.purified`, which may grade
the circuit: training would turn a fault of a shared simulator into a figure that is too good.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from string import ascii_letters

import numpy as np
import torch
from torch import Tensor

from tnprep.engine.circuits.ansatz import PAULIS, Ansatz, Array
from tnprep.engine.contraction.comb_overlap import Contraction
from tnprep.engine.contraction.tape import TooWideError
from tnprep.engine.optimise.lbfgs import LossFunction, minimise
from tnprep.methods.layered.checkpoint import Stage
from tnprep.networks.tree.comb import Comb
from tnprep.noise.model import MAX_TWO_QUBIT_ERROR, NoiseModel, in_series
from tnprep.noise.plan import find_plan

KRAUS = 2  # follows changes of the fidelity far more finely than training needs
ERROR_FREE_WEIGHT = 10.0  # of the error-free environment among the probes: it must never be cut
MOST_ENTRIES = 4.8e6  # of a contraction: with the probes and the gradient, about 1 GB
WORKING_COPIES = 4  # of its largest tensor
GUIDE_ITERATIONS = 200
FIRST_STIFFNESS = 3e-4  # of the spring that holds a round near its start
STIFFENING, EASING = 5.0, 0.5  # after a rejected and an accepted round
TINY = 1e-30  # keeps the slope of a length finite at zero


def kraus_tensors(ansatz: Ansatz, parameters: Tensor, model: NoiseModel) -> list[Tensor]:
    """The qubits' starts (Kraus 4, out) and the gates' halves (Kraus 4, bond, out, in).

    The errors are those of the lowered circuit, in which a PhasedX follows each of these.
    """
    left, right = (torch.from_numpy(basis.astype(complex)) for basis in ansatz.bases)
    rotations = parameters[: ansatz.rotations.size].reshape(ansatz.rotations.shape)
    gates = parameters[ansatz.rotations.size :].reshape(ansatz.gates.shape)
    p, q = gates[:, : len(left)], gates[:, len(left) :]
    q = q if ansatz.is_complex else torch.ones_like(p[:, :1])
    identity = torch.eye(2, dtype=torch.complex128)

    def terms(vectors: Tensor, basis: Tensor, angle: Tensor) -> tuple[Tensor, Tensor]:
        half = angle[:, None, None] / 2
        return half.cos() * identity, half.sin() / (2 * half) * _combined(vectors, basis)

    even, odd = terms(rotations, right, (rotations.square().sum(1) + TINY).sqrt())
    angles = (p.square().sum(1) * q.square().sum(1) + TINY).sqrt()
    first = torch.stack(terms(p, left, angles), 1)
    second = torch.stack([identity.expand(len(q), 2, 2), _combined(q, right)], 1)

    folded = (angles - math.pi * torch.round(angles / math.pi)).abs()
    failure = (model.two_qubit_error + model.slope_per_radian * folded) / MAX_TWO_QUBIT_ERROR
    rates = ((1 - (1 - failure).clamp(min=TINY).sqrt()) / 3).repeat_interleave(2)
    rates = torch.cat([rates.new_zeros(ansatz.qubit_count), rates])
    memory = torch.from_numpy(model.memory_pauli_rates(ansatz.qubit_count, ansatz.pairs))
    rates = in_series(in_series(rates, model.single_qubit_pauli_rate), memory)
    roots = (torch.stack([1 - 3 * rates, rates, rates, rates], 1).abs() + TINY).sqrt()
    channels = roots[:, :, None, None] * torch.cat([identity[None], torch.tensor(PAULIS)])
    starts = torch.einsum("qpij,qj->qpi", channels[: len(even)], (even + odd)[:, :, 0])
    halves = torch.stack([first, second], 1).flatten(0, 1)
    return [*starts, *torch.einsum("spij,sbjk->spbik", channels[len(even) :], halves)]


def _combined(vectors: Tensor, basis: Tensor) -> Tensor:
    return torch.einsum("gk,kij->gij", vectors.to(basis.dtype), basis)


class PurifiedNetwork:
    """⟨comb|ρ|comb⟩ for circuits with the pairs of `ansatz`. Raises `TooWideError` if too wide."""

    def __init__(self, comb: Comb, ansatz: Ansatz) -> None:
        network = Contraction(comb, ansatz)
        labels, sizes = list(network.inputs), network.sizes.tolist()
        plan = find_plan(labels, sizes, qubits=ansatz.qubit_count, gates=ansatz.gate_count)
        if plan is None or plan.entries + WORKING_COPIES * plan.largest > MOST_ENTRIES:
            raise TooWideError
        self._bra = [torch.tensor(tensor, dtype=torch.complex128)[None] for tensor in network.fixed]
        self._path = [(left.index, right.index) for left, right in plan.steps]
        self._subscripts = []  # einsum's, of each step's operands and result; a and b are kept free
        for left, right in self._path:
            both = labels[left] + labels[right]
            labels.append([label for label in both if both.count(label) == 1])
            letters = dict(zip(dict.fromkeys(both), ascii_letters[2:], strict=False))
            terms = labels[left], labels[right], labels[-1]
            self._subscripts.append(["".join(letters[label] for label in term) for term in terms])

    def fidelity(self, sites: Sequence[Tensor]) -> Tensor:
        """Each merged Kraus index is cut to the KRAUS directions that its environment sees most."""
        tensors = [*sites, *self._bra]
        steps = zip(self._path, self._subscripts, self._environments(sites), strict=True)
        for (left, right), subscripts, environment in steps:
            equation = "a{},b{}->ab{}".format(*subscripts)
            merged = torch.einsum(equation, tensors[left], tensors[right]).flatten(0, 1)
            if len(merged) > KRAUS:
                seen = merged.detach().reshape(len(merged), -1) @ environment.T
                basis = torch.linalg.svd(seen, full_matrices=False)[0][:, :KRAUS]
                merged = torch.tensordot(basis.mH, merged, 1)
            tensors.append(merged)
        return torch.view_as_real(tensors[-1]).square().sum()

    def _environments(self, sites: Sequence[Tensor]) -> list[Tensor]:
        """The rest of the network (probes, entries) around the result of each step.

        A probe sums each site's Kraus operators with random phases. The first has no error.
        """
        probes = KRAUS + KRAUS // 2
        phases = np.exp(2j * math.pi * np.random.default_rng(0).random((len(sites), 1 + probes, 4)))
        phases[:, 0], phases[:, :, 0] = 0, 1
        pairs = zip(torch.from_numpy(phases), sites, strict=True)
        leaves = [*(torch.tensordot(phase, site.detach(), 1) for phase, site in pairs), *self._bra]
        tensors = [leaf.detach().requires_grad_() for leaf in leaves]
        for (left, right), subscripts in zip(self._path, self._subscripts, strict=True):
            equation = "a{},a{}->a{}".format(*subscripts)
            tensors.append(torch.einsum(equation, tensors[left], tensors[right]))
        weights = torch.tensor([ERROR_FREE_WEIGHT] + [probes**-0.5] * probes, dtype=torch.float64)
        slopes = torch.autograd.grad(weights @ tensors[-1].real, tensors[len(leaves) :])
        return [slope.conj().reshape(len(slope), -1) for slope in slopes]


class NoisyTraining:
    """For circuits with the pairs of `ansatz`. Raises `TooWideError` if they are too wide."""

    def __init__(self, comb: Comb, ansatz: Ansatz, model: NoiseModel, guide: LossFunction) -> None:
        self._ansatz, self._model, self._guide = ansatz, model, guide
        self._network = PurifiedNetwork(comb, ansatz)

    def loss_and_gradient(self, x: Array) -> tuple[float, Array]:
        parameters = torch.tensor(x, requires_grad=True)
        with torch.enable_grad():
            sites = kraus_tensors(self._ansatz, parameters, self._model)
            loss = -torch.log(self._network.fidelity(sites) + TINY)
        return loss.item(), torch.autograd.grad(loss, parameters)[0].numpy()

    def advance(self, stage: Stage) -> Stage:
        """One round. The first stage needs only its "parameters"."""
        if "loss" not in stage:
            stage = self._stage(stage["parameters"], FIRST_STIFFNESS)
        start, stiffness = stage["parameters"], float(stage["stiffness"])
        tilt = stage["gradient"] - self._guide(start)[1]

        def tilted(x: Array) -> tuple[float, Array]:
            (value, gradient), step = self._guide(x), x - start
            return value + (tilt + stiffness / 2 * step) @ step, gradient + tilt + stiffness * step

        trial = self._stage(minimise(tilted, start, GUIDE_ITERATIONS)[0], EASING * stiffness)
        if trial["loss"] < stage["loss"]:
            return trial
        return stage | {"stiffness": np.array(STIFFENING * stiffness)}

    def _stage(self, x: Array, stiffness: float) -> Stage:
        loss, gradient = self.loss_and_gradient(x)
        scalars = {"loss": np.array(loss), "stiffness": np.array(stiffness)}
        return {"parameters": x, "gradient": gradient, **scalars}
