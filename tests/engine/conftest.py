"""Plain NumPy and torch twins of the engine's kernels."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import expm

from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.circuits.flat import flat, unflat, without
from tnprep.engine.optimise.gate_scoring import adjusted, score_insertions, score_removals
from tnprep.networks.svd import decompose

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def random_ansatz(rng, qubits, gates, is_complex):
    pairs = np.array([rng.choice(qubits, 2, replace=False) for _ in range(gates)]).reshape(-1, 2)
    return Ansatz(
        rng.normal(size=(qubits, 3 if is_complex else 1)),
        pairs.astype(np.int64),
        rng.normal(size=(gates, 6 if is_complex else 2)),
    )


def random_state(rng, shape, is_complex):
    state = rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)
    return state / np.linalg.norm(state)


def as_comb(state):
    qubits = tuple(range(state.size.bit_length() - 1))
    return decompose(state.reshape((2,) * len(qubits)), (qubits[:2], qubits[2:]), 1e-26)


def apply(matrix, qubits, cube):
    count = len(qubits)
    moved = np.tensordot(matrix.reshape((2,) * 2 * count), cube, (range(count, 2 * count), qubits))
    return np.moveaxis(moved, range(count), qubits)


def unitaries(ansatz):
    """Each rotation and gate as (matrix, qubits), from the table in `ansatz`'s docstring."""
    for qubit, r in enumerate(ansatz.rotations):
        r = r if ansatz.is_complex else [0, r[0], 0]
        yield expm(-0.5j * np.tensordot(r, PAULIS, 1)), (qubit,)
    for pair, x in zip(ansatz.pairs, ansatz.gates, strict=True):
        p, q = (x[:3], x[3:]) if ansatz.is_complex else ([x[1], 0, x[0]], [0, 1, 0])
        generator = np.kron(np.tensordot(p, PAULIS, 1), np.tensordot(q, PAULIS, 1))
        yield expm(-0.5j * generator), tuple(pair)


def simulate(ansatz, source=((1.0,),)):
    source = np.asarray(source)
    state = np.zeros((2**ansatz.qubit_count, source.shape[1]), complex)
    state[:: len(state) // len(source)] = source
    cube = state.reshape((2,) * ansatz.qubit_count + (-1,))
    for matrix, qubits in unitaries(ansatz):
        cube = apply(matrix, qubits, cube)
    return cube.reshape(-1)


def infidelity(ansatz, target, source=((1.0,),)):
    return 1 - abs(np.vdot(target, simulate(ansatz, source))) ** 2


def autograd(ansatz, target):
    """−log fidelity and its gradient, by torch."""
    import torch

    x = torch.tensor(ansatz.parameters, requires_grad=True)
    paulis, qubits = torch.tensor(PAULIS), ansatz.qubit_count
    rotations = x[: ansatz.rotations.size].reshape(qubits, -1) + 0j
    gates = x[ansatz.rotations.size :].reshape(ansatz.gates.shape) + 0j

    def along(vector, axes):
        return torch.tensordot(vector, paulis[axes], 1)

    cube = torch.ones((), dtype=torch.complex128)
    for r in rotations:
        turn = torch.matrix_exp(-0.5j * along(r, [0, 1, 2] if ansatz.is_complex else [1]))
        cube = torch.tensordot(cube, turn[:, 0], 0)
    for pair, g in zip(ansatz.pairs.tolist(), gates, strict=True):
        if ansatz.is_complex:
            generator = torch.kron(along(g[:3], [0, 1, 2]), along(g[3:], [0, 1, 2]))
        else:
            generator = torch.kron(along(g, [2, 0]), paulis[1])
        gate = torch.matrix_exp(-0.5j * generator).reshape(2, 2, 2, 2)
        cube = torch.tensordot(gate, cube, ([2, 3], pair)).movedim((0, 1), pair)
    loss = -2 * torch.vdot(torch.tensor(target + 0j), cube.reshape(-1)).abs().log()
    loss.backward()
    return loss.item(), x.grad.numpy()


@pytest.fixture(scope="session")
def twin():
    helpers = (
        random_ansatz,
        random_state,
        as_comb,
        apply,
        unitaries,
        simulate,
        infidelity,
        autograd,
    )
    return SimpleNamespace(PAULIS=PAULIS, **{helper.__name__: helper for helper in helpers})


@pytest.fixture(scope="session")
def scoring():
    def insertions(problem, ansatz, slots, damping):
        slots, damping = np.array(slots), max(damping, problem.least_damping)
        return score_insertions(flat(ansatz), problem.model(ansatz, slots), slots, damping)

    def removal(problem, ansatz, gate, damping):
        """The predicted loss, and the circuit without the gate."""
        circuit, model, chosen = flat(ansatz), problem.model(ansatz), np.array([gate])
        scores = score_removals(circuit, model, damping)
        rest = without(adjusted(circuit, model.free, scores, chosen, 1.0), chosen)
        return -scores.gains[gate], unflat(rest.pairs, rest.x, ansatz)

    return SimpleNamespace(insertions=insertions, removal=removal)


@pytest.fixture(params=[False, True], ids=["real", "complex"])
def is_complex(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(0)
