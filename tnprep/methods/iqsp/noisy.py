"""Noise-aware training: lowers −log ⟨target|ρ|target⟩ as the locally purified network gives it.

One gradient of that network costs as much as hundreds on the compiled engine. So each round
descends on a compiled guide, the noiseless loss plus the gates' price, tilted so that its gradient
is the purified one at the round's start. The purified network then accepts or rejects the round.
"""

from __future__ import annotations

import math

import numpy as np
import torch
from torch import Tensor

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.optimise.lbfgs import LossFunction, minimise
from tnprep.methods.layered.checkpoint import Stage
from tnprep.networks.tree.comb import Comb
from tnprep.noise.circuit import NoisyCircuit
from tnprep.noise.diagram import Diagram
from tnprep.noise.model import MAX_TWO_QUBIT_ERROR, NoiseModel
from tnprep.noise.plan import find_plan
from tnprep.noise.purified import purified_bytes, purified_fidelity

KRAUS = 2  # follows changes of the fidelity far more finely than training needs
MEMORY_LIMIT = 2**29  # before the gradient, which takes about as much again
GUIDE_ITERATIONS = 200
FIRST_STIFFNESS = 3e-4  # of the spring that holds a round near its start
STIFFENING, EASING = 5.0, 0.5  # after a rejected and an accepted round
TINY = 1e-30  # keeps the slope of a length finite at zero


def differentiable_circuit(ansatz: Ansatz, parameters: Tensor, model: NoiseModel) -> NoisyCircuit:
    """The circuit with these parameters as it is lowered: a PhasedX follows every site."""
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
    rates = rates + model.single_qubit_pauli_rate * (1 - 4 * rates)
    return NoisyCircuit((even + odd)[:, :, 0], ansatz.pairs, torch.stack([first, second], 1), rates)


def _combined(vectors: Tensor, basis: Tensor) -> Tensor:
    return torch.einsum("gk,kij->gij", vectors.to(basis.dtype), basis)


class NoisyTraining:
    """For circuits with the pairs of `ansatz`. One too wide for memory is left as it is."""

    def __init__(self, comb: Comb, ansatz: Ansatz, model: NoiseModel, guide: LossFunction) -> None:
        self._ansatz, self._model, self._guide = ansatz, model, guide
        self._diagram = Diagram.of_circuit(ansatz.qubit_count, ansatz.pairs)
        self._diagram.close_with_comb(comb, range(ansatz.qubit_count))
        self._plan = find_plan(self._diagram)

    def loss_and_gradient(self, x: Array) -> tuple[float, Array]:
        assert self._plan is not None
        parameters = torch.tensor(x, requires_grad=True)
        with torch.enable_grad():
            circuit = differentiable_circuit(self._ansatz, parameters, self._model)
            found = purified_fidelity(circuit, self._diagram.fixed, self._plan, kraus=KRAUS)
            loss = -torch.log(found.fidelity + TINY)
        return loss.item(), torch.autograd.grad(loss, parameters)[0].numpy()

    def advance(self, stage: Stage) -> Stage:
        """One round. The first stage needs only its "parameters"."""
        if self._plan is None or purified_bytes(self._plan, KRAUS) > MEMORY_LIMIT:
            return stage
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
