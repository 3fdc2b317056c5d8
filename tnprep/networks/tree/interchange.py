"""Combs to and from quimb networks and plain arrays."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import count, takewhile
from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import InputError

if TYPE_CHECKING:
    from quimb.tensor import Tensor, TensorNetwork

Chain = tuple[np.ndarray, ...]
CombLayout = tuple[tuple[int, ...], ...]  # the qubits of each tooth, from the spine outwards
Parts = tuple[Chain, tuple[Chain, ...], CombLayout]  # a comb's spine, teeth and qubits
FORMAT_VERSION = 1


def to_arrays(spine: Chain, teeth: tuple[Chain, ...], qubits: CombLayout) -> dict[str, np.ndarray]:
    """The stored form: all tensors, the spine's first, as their shapes and one run of entries."""
    tensors = [*spine, *(tensor for tooth in teeth for tensor in tooth)]
    return {
        "comb_version": np.array(FORMAT_VERSION, np.int64),
        "tooth_lengths": np.array([len(row) for row in qubits], np.int64),
        "tooth_qubits": np.array([qubit for row in qubits for qubit in row], np.int64),
        "tensor_shapes": np.array([tensor.shape for tensor in tensors], np.int64),
        "tensor_entries": np.concatenate([tensor.reshape(-1) for tensor in tensors]),
    }


def from_arrays(arrays: Mapping[str, np.ndarray]) -> Parts:
    """The fields of the comb that `to_arrays` stored. Other keys are ignored."""

    def damaged(name: str) -> InputError:
        return InputError(f"The stored network has no valid {name!r}. Prepare the target again.")

    def read(name: str, axes: int, kinds: str = "iu") -> np.ndarray:
        array = np.asarray(arrays[name]) if name in arrays else None
        if array is None or array.ndim != axes or array.dtype.kind not in kinds:
            raise damaged(name)
        return array

    if (version := int(read("comb_version", 0))) != FORMAT_VERSION:
        raise InputError(
            f"The stored network has format {version}, and this tnprep reads {FORMAT_VERSION}. "
            "Upgrade tnprep."
        )
    lengths, qubits = read("tooth_lengths", 1).tolist(), read("tooth_qubits", 1).tolist()
    shapes, entries = read("tensor_shapes", 2), read("tensor_entries", 1, "fc")
    if not lengths or min(lengths) < 1 or sum(lengths) != len(qubits):
        raise damaged("tooth_lengths")
    if shapes.shape != (len(lengths) + len(qubits), 3) or shapes.min() < 1:
        raise damaged("tensor_shapes")
    sizes = [math.prod(shape) for shape in shapes.tolist()]
    if sum(sizes) != len(entries):
        raise damaged("tensor_entries")
    runs = np.split(entries, np.cumsum(sizes)[:-1])
    tensors = iter(run.reshape(shape) for run, shape in zip(runs, shapes, strict=True))
    labels = iter(qubits)
    spine = tuple(next(tensors) for _ in lengths)
    teeth = tuple(tuple(next(tensors) for _ in range(length)) for length in lengths)
    return spine, teeth, tuple(tuple(next(labels) for _ in range(length)) for length in lengths)


def to_quimb(spine: Chain, teeth: tuple[Chain, ...], qubits: CombLayout) -> TensorNetwork:
    """A copy of the tensors, tagged SPINE{t}, or TOOTH{t}_{j} and I{qubit}."""
    from quimb.tensor import Tensor, TensorNetwork, rand_uuid

    def tensor(data: np.ndarray, names: list[str | None], tags: list[str]) -> Tensor:
        shape = [size for size, name in zip(data.shape, names, strict=True) if name]
        return Tensor(data.reshape(shape).copy(), [name for name in names if name], tags)

    tensors = []
    along = [None, *(rand_uuid() for _ in spine[1:]), None]
    for t, (joint, tooth, row) in enumerate(zip(spine, teeth, qubits, strict=True)):
        down = [*(rand_uuid() for _ in tooth), None]
        tensors.append(tensor(joint, [along[t], down[0], along[t + 1]], [f"SPINE{t}"]))
        for j, (data, qubit) in enumerate(zip(tooth, row, strict=True)):
            names = [down[j], f"k{qubit}", down[j + 1]]
            tensors.append(tensor(data, names, [f"TOOTH{t}_{j}", f"I{qubit}"]))
    return TensorNetwork(tensors)


def from_quimb(network: TensorNetwork) -> Parts:
    """The fields of the comb for an open MPS of qubits, or for what `to_quimb` gave."""
    from quimb.tensor import MatrixProductState, Tensor, TensorNetwork

    refusal = InputError(
        "This is not a network that a comb can hold. Give a quimb MatrixProductState of qubits "
        "with open ends and one tensor per site, or a network from Comb.to_quimb."
    )
    if not isinstance(network, TensorNetwork):
        raise refusal
    network = network.fuse_multibonds()
    network.distribute_exponent()

    def tagged(prefix: str) -> list[Tensor]:
        tags = takewhile(network.tag_map.__contains__, (f"{prefix}{k}" for k in count()))
        return [network.select_tensors(tag)[0] for tag in tags]

    def array(tensor: Tensor, *sides: Tensor | dict[str, int] | None) -> np.ndarray:
        """The data with one axis for each neighbour or set of outer indices."""
        groups = [
            [name for name in tensor.inds if name in getattr(side, "inds", side or ())]
            for side in sides
        ]
        names = [name for group in groups for name in group]
        if sorted(names) != sorted(tensor.inds):
            raise refusal
        shape = [math.prod(map(tensor.ind_size, group)) for group in groups]
        return np.array(tensor.transpose(*names).data).reshape(shape)

    if isinstance(network, MatrixProductState):
        outer = {network.site_ind(site): site for site in range(network.L)}
        joints = [Tensor(np.array(1.0))]
        rows = [[t for site in range(network.L) for t in network.select_tensors(site)]]
    else:
        outer = {f"k{qubit}": qubit for qubit in range(network.num_tensors)}
        joints = tagged("SPINE")
        rows = [tagged(f"TOOTH{t}_") for t in range(len(joints))]
        if len(joints) + sum(map(len, rows)) != network.num_tensors:
            raise refusal
    if not rows or not all(rows):
        raise refusal
    along = [None, *joints, None]
    spine, teeth, qubits = [], [], []
    for t, row in enumerate(rows):
        down = [joints[t], *row, None]
        spine.append(array(joints[t], along[t], row[0], along[t + 2]))
        teeth.append(tuple(array(site, down[j], outer, down[j + 2]) for j, site in enumerate(row)))
        qubits.append(tuple(outer[name] for site in row for name in site.inds if name in outer))
    return tuple(spine), tuple(teeth), tuple(qubits)
