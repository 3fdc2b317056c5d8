"""States in the forms that people hold them, against each library's own dense vector."""

import json
from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
import quimb.tensor as qtn
from scipy import sparse

import tnprep
from tnprep import Grid, InputError
from tnprep.errors import Doubt
from tnprep.targets.terms import MAX_TERMS
from tnprep.workflows.request import read_request

PAIR = np.array([0, 0.6, 0.8j, 0])


def dense(value=None, **keywords):
    """The target's values, which its network must agree with."""
    request = read_request(value, None, **keywords)
    values = request.target.tabulate().ravel()
    if network := request.network:
        assert np.allclose(network.norm * network.comb.to_dense(), values)
    return values


def tensors(bonds, levels=2, seed=0):
    rng = np.random.default_rng(seed)
    shapes = [(a, levels, b) for a, b in pairwise(bonds)]
    return [rng.normal(size=shape) + 1j * rng.normal(size=shape) for shape in shapes]


def contracted(arrays):
    return np.einsum("i...i", reduce(lambda a, b: np.tensordot(a, b, 1), arrays))


def padded(state):
    gaps = [(0, (1 << (d - 1).bit_length()) - d) for d in state.shape]
    return np.pad(state, gaps).ravel()


@pytest.mark.parametrize(
    "mapping",
    [{"01": 0.6, "10": 0.8j}, {"|0 1>": 0.6, "1_0": 0.8j, "11": 0}, {(0, 1): 0.6, (1, 0): 0.8j}],
)
def test_a_mapping_has_qubit_0_leftmost(mapping):
    assert np.allclose(dense(mapping), PAIR)
    assert np.allclose(dense(state=mapping), PAIR)


def test_probabilities_are_loaded_as_their_roots():
    assert np.allclose(dense({"01": 36, "10": 64}, encoding="probability"), 10 * abs(PAIR))


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ({}, "empty"),
        ({3: 1.0}, "how many qubits"),
        ({"02": 1.0}, "not a bit string"),
        ({"01": 1, "100": 1}, "leading zeros"),
        ({"01": 1, "0 1": 1}, "twice"),
        ({"01": 0}, "zero"),
        ({"01": 1, "10": np.nan}, "not finite at 10"),
        ({"01": [1, 2]}, "one number"),
        ({f"{k:030b}": 1 for k in range(MAX_TERMS + 1)}, "limit is 10,000"),
        (tensors([1, 3, 1]) + tensors([2, 1]), "no MPS"),
        (tensors([2, 2, 2, 2]), 'axes = "lrp"'),
    ],
)
def test_bad_states_are_refused(value, words):
    with pytest.raises(InputError, match=words):
        read_request(value, None)


def test_a_wide_sparse_vector_adds_repeated_entries(tmp_path):
    vector = sparse.coo_array(([1, 2, 4], ([0, 0, 0], [5, 5, 2**39])), shape=(1, 2**40))
    sparse.save_npz(tmp_path / "vector.npz", vector)
    for value in vector, vector.T, tmp_path / "vector.npz":
        target = read_request(None, Grid([20, 20]), state=value).target
        assert target.amplitudes([[0, 5], [2**19, 0], [0, 4]]).tolist() == [3, 4, 0]


@pytest.mark.parametrize("levels", [2, 3, 4])
@pytest.mark.parametrize("bonds", [[1, 1, 1, 1], [1, 2, 5, 3, 1], [3, 2, 5, 3]])
def test_a_list_of_arrays_in_any_order(bonds, levels):
    arrays = tensors(bonds, levels)
    state = padded(contracted(arrays))
    assert np.allclose(dense(arrays), state)
    assert np.allclose(dense(state=[a.transpose(0, 2, 1) for a in arrays]), state)
    assert np.allclose(dense([a.T for a in arrays], axes="rpl"), state)
    if bonds[0] == 1:
        assert np.allclose(dense([arrays[0][0], *arrays[1:-1], arrays[-1][..., 0]]), state)


def test_arrays_of_one_shape_are_values_unless_they_look_like_a_ring():
    for shape in (2, 2), (4, 4, 4):
        stack = list(np.random.default_rng(0).random((2, *shape)))
        assert np.allclose(dense(stack), np.ravel(stack))
    ring = tensors([3, 3, 3, 3])
    assert np.allclose(dense(ring), contracted(ring).ravel())
    assert isinstance(read_request(ring, None).target.notices[0], Doubt)


def quimb_forms():
    yield from (
        qtn.MPS_rand_state(count, 3, cyclic=True, normalize=False, seed=1) for count in (2, 5)
    )
    yield qtn.MPS_rand_state(3, 2, phys_dim=3, seed=1)
    yield qtn.MatrixProductState(tensors([1, 2, 3, 1]), shape="lpr")
    mps = qtn.MPS_rand_state(5, 3, dtype="complex128", seed=1)
    yield mps.reindex({"k0": "k3", "k3": "k0"})
    yield mps.gate(np.random.default_rng(0).normal(size=(4, 4)), (1, 3), contract=False)
    mps.permute_arrays("prl")
    mps[0].new_ind("outer", 1)
    yield mps


def test_every_form_of_quimb():
    for mps in quimb_forms():
        names = [mps.site_ind(site) for site in range(mps.L)]
        state = qtn.tensor_contract(*mps, output_inds=names).data
        assert np.allclose(dense(mps), padded(state))


def test_the_objects_of_qiskit():
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import DensityMatrix, Statevector
    from qiskit_aer import AerSimulator

    circuit = QuantumCircuit(3)
    circuit.ry(0.7, 0), circuit.cx(0, 2), circuit.rx(0.4, 1), circuit.rxx(1.1, 1, 2)
    state = Statevector(circuit)
    circuit.save_matrix_product_state("mps")
    saved = AerSimulator(method="matrix_product_state").run(circuit).result().data()["mps"]
    for value in saved, state.to_dict(), DensityMatrix(state):
        assert abs(np.vdot(state.data, dense(value))) == pytest.approx(1)
    assert abs(np.vdot(state.data, dense(state=DensityMatrix(state).data))) == pytest.approx(1)
    with pytest.raises(InputError, match=r"mixed state, of purity 0\.5"):
        dense(DensityMatrix(np.eye(2) / 2))


def test_a_job_names_the_file_of_an_mps(tmp_path):
    arrays = tensors([1, *[2] * 10, 1])
    np.savez(tmp_path / "mps.npz", *arrays, energy=1.0)
    job = '[target]\nstate = "mps.npz"\n[method]\nname = "exact"\n[goal]\neffort = "quick"'
    (tmp_path / "job.toml").write_text(job)
    result, state = tnprep.prepare_job(tmp_path / "job.toml"), contracted(arrays).ravel()
    overlap = np.vdot(state, result.circuit.get_statevector()) / np.linalg.norm(state)
    assert abs(overlap) ** 2 >= 1 - 1e-3
    assert "left out: energy" in result.report.notices[0]


def test_files_of_terms_and_damaged_files(tmp_path):
    (tmp_path / "terms.json").write_text(json.dumps({"01": 0.6, "10": "0.8j"}))
    assert np.allclose(dense(state=tmp_path / "terms.json"), PAIR)
    (tmp_path / "terms.csv").write_text("bitstring,amplitude\n01,0.6\n10,0.8j")
    assert np.allclose(dense(state=tmp_path / "terms.csv"), PAIR)
    (tmp_path / "cut.npz").write_bytes(b"PK\x03\x04")
    np.savez(tmp_path / "gap.npz", a0=np.ones((2, 2)), a2=np.ones((2, 2)))
    for name, words in ("cut.npz", "damaged"), ("gap.npz", "numbered"):
        with pytest.raises(InputError, match=words):
            dense(state=tmp_path / name)


def test_a_wide_mps_of_few_terms_lists_them():
    bits = np.random.default_rng(0).integers(2, size=(40, 30))
    sites = [np.einsum("ab,ap->apb", np.eye(40), np.eye(2)[column]) for column in bits.T]
    sites[0], sites[-1] = np.tensordot(np.arange(1, 41), sites[0], 1), sites[-1].sum(axis=2)
    request = read_request(sites, None)
    assert np.array_equal(request.target.terms.bits, bits[::-1])
    assert np.allclose(request.target.terms.values, np.arange(40, 0, -1))
    assert request.network is None
    assert read_request(sites, None, method="search").network.comb.max_bond == 40
