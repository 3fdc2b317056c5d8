"""Combs to and from quimb networks and plain arrays."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import count, takewhile
from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import InputError

if TYPE_CHECKING:
    from quimb.tensor import MatrixProductState, Tensor, TensorNetwork

Chain = tuple[np.ndarray, ...]
CombLayout = tuple[tuple[int, ...], ...]  # the qubits of each tooth, from the spine outwards
Parts = tuple[Chain, tuple[Chain, ...], CombLayout]  # a comb's spine, teeth and qubits
FORMAT_VERSION = 1
MAX_SITE_ENTRIES = 2**25  # of a tensor with the bonds that pass it: 512 MB if complex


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
    """The fields of the comb for an MPS, or for what `to_quimb` gave."""
    from quimb.tensor import MatrixProductState, TensorNetwork

    refusal = InputError(
        "This is not a network that a comb can hold. Give a quimb MatrixProductState, or a "
        "network from Comb.to_quimb."
    )
    if not isinstance(network, TensorNetwork):
        raise refusal
    if isinstance(network, MatrixProductState):
        chain = qubit_chain(quimb_sites(network))
        return (np.ones((1, 1, 1)),), (chain,), (tuple(range(len(chain))),)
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

    outer = {f"k{qubit}": qubit for qubit in range(network.num_tensors)}
    joints = tagged("SPINE")
    rows = [tagged(f"TOOTH{t}_") for t in range(len(joints))]
    if not rows or not all(rows) or len(joints) + sum(map(len, rows)) != network.num_tensors:
        raise refusal
    along = [None, *joints, None]
    spine, teeth, qubits = [], [], []
    for t, row in enumerate(rows):
        down = [joints[t], *row, None]
        spine.append(array(joints[t], along[t], row[0], along[t + 2]))
        teeth.append(tuple(array(site, down[j], outer, down[j + 2]) for j, site in enumerate(row)))
        qubits.append(tuple(outer[name] for site in row for name in site.inds if name in outer))
    return tuple(spine), tuple(teeth), tuple(qubits)


def quimb_sites(mps: MatrixProductState) -> list[np.ndarray]:
    """The tensors (left, physical, right) of an open MPS of the same state. Axes go by name."""
    from quimb.tensor import tensor_contract

    mps = mps.copy()
    mps.distribute_exponent()
    names = [mps.site_ind(site) for site in range(mps.L)]
    loose = {name for name in mps.outer_inds() if mps.ind_size(name) > 1} - set(names)
    if loose or not set(names) <= set(mps.outer_inds()):
        raise InputError(
            "The MPS is not one state: it needs one open index for each site, and no other of a "
            "size above 1. Contract or select the others first."
        )
    groups: list[list[Tensor]] = [[] for _ in names]
    for tensor in mps:
        # A gate that is not yet contracted joins the first site that it is tagged with.
        held = [site for site, name in enumerate(names) if name in tensor.inds]
        tagged = [site for site in range(mps.L) if mps.site_tag(site) in tensor.tags]
        groups[min(tagged or held or [0])].append(tensor)
    tensors = [tensor_contract(*group, preserve_tensor=True) for group in groups if group]
    return open_chain([(np.asarray(t.data), t.inds) for t in tensors], names)


def open_chain(
    tensors: Sequence[tuple[np.ndarray, Sequence[Hashable]]], physical: Sequence[Hashable]
) -> list[np.ndarray]:
    """The tensors (left, physical, right) of an open MPS, from tensors with labelled axes.

    Tensor k becomes the site of `physical[k]`. A label that leads elsewhere than to a neighbour,
    such as the bond that closes a ring, runs along the sites between and multiplies their bonds.
    """
    sizes: dict[Hashable, int] = {}
    places: dict[Hashable, list[int]] = {label: [site] for site, label in enumerate(physical)}
    for site, (array, labels) in enumerate(tensors):
        sizes.update(zip(labels, array.shape, strict=True))
        for label in labels:
            places.setdefault(label, []).append(site)
    sites: list[np.ndarray] = []
    left: list[Hashable] = []
    for site, outer in enumerate(physical):
        array, labels = tensors[site] if site < len(tensors) else (np.ones(()), ())
        if len(set(labels)) < len(labels):  # a ring of one site
            array, labels = np.einsum("iji->j", array), [outer]
        labels = [label for label in labels if sizes[label] > 1]
        met = dict.fromkeys([*left, *labels, outer])
        right = [label for label in met if sizes[label] > 1 and max(places[label]) > site]
        axes = [*left, outer, *right]
        if math.prod(sizes[label] for label in axes) > MAX_SITE_ENTRIES:
            raise InputError(
                f"With open ends, site {site} of the MPS would have over {MAX_SITE_ENTRIES:,} "
                "entries. Compress it to smaller bonds first."
            )
        # Each axis gets its index along a dimension of its own. A label that only passes is met
        # twice, and is a Kronecker delta.
        index: dict[Hashable, np.ndarray] = {}
        delta = np.ones([1] * len(axes), bool)
        for label, along in zip(axes, np.ix_(*(range(sizes[a]) for a in axes)), strict=True):
            delta = delta & (index.setdefault(label, along) == along)
        spread = array.squeeze()[tuple(index[label] for label in labels)] * delta
        sites.append(spread.reshape(math.prod(sizes[label] for label in left), sizes[outer], -1))
        left = right
    return sites


def qubit_chain(sites: Sequence[np.ndarray]) -> Chain:
    """A site of dimension d as ⌈log₂ d⌉ qubits, the most significant first. Spare levels are 0."""
    chain = []
    for site in sites:
        width = max(site.shape[1] - 1, 1).bit_length()
        rest = np.pad(site, ((0, 0), (0, 2**width - site.shape[1]), (0, 0)))
        for _ in range(width - 1):
            isometry, rest = np.linalg.qr(rest.reshape(2 * len(rest), -1))
            chain.append(isometry.reshape(-1, 2, len(rest)))
        chain.append(rest.reshape(len(rest), 2, -1))
    return tuple(chain)
