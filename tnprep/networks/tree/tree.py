"""The binary tree tensor network, with its canonical form, Schmidt values and SVD rounding."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from tnprep.networks.tree.linalg import NOISE_WEIGHT, Scale, exp_or_inf, svd

Value = TypeVar("Value")
UP = 2  # a step of `Tree.tour` to the parent, as 0 and 1 are steps to the two children


class Leaf(NamedTuple):
    """The end of a branch: one qubit on an axis of size 2, or none on an axis of size 1."""

    qubits: tuple[int, ...] = ()


Branch = int | Leaf  # a child: the number of a node, or a leaf


@dataclass(frozen=True, eq=False)
class Tree:
    """Nodes in depth-first order, children before their parent, so that the root is the last.

    A tensor has the axes (parent, first child, second child). In the canonical form every tensor
    is an isometry from its first axis, so the root is the orthogonality centre and the norm is 1.
    """

    tensors: tuple[np.ndarray, ...]
    children: tuple[tuple[Branch, Branch], ...]
    qubit_count: int

    @property
    def root(self) -> int:
        return len(self.tensors) - 1

    @cached_property
    def parents(self) -> dict[Branch, int]:
        return {child: node for node, pair in enumerate(self.children) for child in pair}

    def fold(
        self, leaf: Callable[[Leaf], Value], join: Callable[[int, Value, Value], Value]
    ) -> Value:
        """The root's value, where `join(node, first, second)` combines those of the children."""
        values: dict[int, Value] = {}
        for node, pair in enumerate(self.children):
            first, second = (values.pop(c) if isinstance(c, int) else leaf(c) for c in pair)
            values[node] = join(node, first, second)
        return values[self.root]

    def tour(self) -> Iterator[tuple[int, int]]:
        """The Euler tour as (node, step): to the first child, to the second, and then `UP`."""
        waiting = [(self.root, 0)]
        while waiting:
            node, step = waiting.pop()
            yield node, step
            if step != UP:
                waiting.append((node, step + 1))
                if isinstance(child := self.children[node][step], int):
                    waiting.append((child, 0))

    def canonical(self, isometries: Container[int] = ()) -> tuple[Tree, float]:
        """The canonical form by QR, and the log of the norm, which is -inf for the zero state.

        The nodes in `isometries` are left alone: they are isometries, as is every node below them.
        """
        tensors, scale = list(self.tensors), Scale()

        def join(
            node: int, first: np.ndarray | None, second: np.ndarray | None
        ) -> np.ndarray | None:
            if node in isometries:
                return None
            tensor = _absorbed(scale.taken_from(tensors[node]), first, second)
            basis, rest = np.linalg.qr(tensor.reshape(len(tensor), -1).T)
            tensors[node] = basis.T.reshape(-1, *tensor.shape[1:])
            return scale.taken_from(rest.T)

        rest = self.fold(lambda leaf: None, join)
        assert rest is not None
        log_norm = -math.inf
        if size := abs(rest[0, 0]):
            tensors[-1] = tensors[-1] * (rest[0, 0] / size)
            log_norm = scale.log + math.log(size)
        return Tree(tuple(tensors), self.children, self.qubit_count), log_norm

    def overlap(self, ket: Tree) -> float | complex:
        """<self|ket>, for two trees with the same `children`."""
        scale = Scale()

        def join(
            node: int, first: np.ndarray | None, second: np.ndarray | None
        ) -> np.ndarray | None:
            """The overlaps (ket, bra) of the states that the node's bond indexes."""
            lower = _absorbed(scale.taken_from(ket.tensors[node]), first, second)
            upper = scale.taken_from(self.tensors[node]).conj()
            return scale.taken_from(np.tensordot(lower, upper, ((1, 2), (1, 2))))

        overlaps = self.fold(lambda leaf: None, join)
        assert overlaps is not None
        value: float | complex = overlaps.item()
        return value * exp_or_inf(scale.log) if value else value

    def minus(self, other: Tree) -> Tree:
        """self − other as a direct sum of the bonds, for two trees with the same `children`."""
        tensors = []
        for node, (one, two) in enumerate(zip(self.tensors, other.tensors, strict=True)):
            is_bond = [node != self.root, *(isinstance(c, int) for c in self.children[node])]
            starts = np.multiply(is_bond, one.shape)
            tensor = np.zeros(starts + two.shape, np.result_type(one, two))
            tensor[tuple(map(slice, one.shape))] = one
            tensor[tuple(slice(start, None) for start in starts)] += two if is_bond[0] else -two
            tensors.append(tensor)
        return Tree(tuple(tensors), self.children, self.qubit_count)

    def to_dense(self) -> np.ndarray:
        """The flat statevector, with qubit 0 the most significant."""
        Part = tuple[tuple[int, ...], np.ndarray]  # some qubits, and their states (bond, 2^qubits)

        def join(node: int, first: Part, second: Part) -> Part:
            tensor = self.tensors[node]
            if not first[0] or () < second[0] < first[0]:  # rising qubits need no final transpose
                tensor, first, second = tensor.transpose(0, 2, 1), second, first
            states = np.tensordot(first[1].T @ tensor, second[1], 1)
            return first[0] + second[0], states.reshape(len(tensor), -1)

        qubits, state = self.fold(lambda leaf: (leaf.qubits, np.eye(2 ** len(leaf.qubits))), join)
        return state.reshape((2,) * len(qubits)).transpose(np.argsort(qubits)).reshape(-1)

    # The methods from here on need the canonical form.

    @cached_property
    def environments(self) -> tuple[np.ndarray, ...]:
        """For each node, the state outside it as a small matrix E with the axes (outside, bond).

        E†E is the reduced density matrix (bra, ket) of the bond to the parent. The rows of E are
        orthogonal, and their norms are the bond's Schmidt values.
        """
        found = [np.ones((1, 1))] * len(self.tensors)
        for node in reversed(range(len(found))):
            centre = _centre(found[node], self.tensors[node])
            for side, child in enumerate(self.children[node]):
                if isinstance(child, int):
                    _, values, basis = svd(_environment(centre, side, slack=4))
                    found[child] = values[:, None] * basis
        return tuple(found)

    @cached_property
    def weights(self) -> tuple[np.ndarray, ...]:
        """The Schmidt weights (squared Schmidt values) of each node's upper bond, falling."""
        return tuple((np.abs(rows) ** 2).sum(axis=1) for rows in self.environments)

    def truncate(self, project: Callable[[int, np.ndarray, np.ndarray], np.ndarray]) -> None:
        """A truncation sweep: each node in turn projects the state on a subspace of its children.

        `project(node, centre, tensor)` is given the node's tensor after the projections below it,
        and the unit-norm state with its orthogonality centre there, (outside, first, second). It
        returns the tensor's coefficients (parent, new bond) in an orthonormal basis of the
        subspace. The parent absorbs them, so the weights lost make up the infidelity exactly.
        """
        tensors, outside = dict(enumerate(self.tensors)), {self.root: np.ones((1, 1))}

        def centre(node: int) -> np.ndarray:
            state = _centre(outside[node], tensors[node])
            return np.asarray(state / np.linalg.norm(state))

        for node, step in self.tour():
            if step != UP:
                if isinstance(child := self.children[node][step], int):
                    outside[child] = _environment(centre(node), step)
                continue
            rest = project(node, centre(node), tensors[node])
            del tensors[node], outside[node]
            if node != self.root:
                parent, rest = self.parents[node], rest / np.linalg.norm(rest)
                sides = (rest, None) if self.children[parent][0] == node else (None, rest)
                tensors[parent] = _absorbed(tensors[parent], *sides)

    def rounded(self, tolerance: float, max_bond: int | None = None) -> tuple[Tree, float]:
        """The canonical tree after SVD rounding, and its infidelity. Its overlap is positive.

        The smallest Schmidt weights of all bonds together go first. Cutting one bond never raises
        the weights at another, so their sum bounds the infidelity.
        """
        spare = np.sort(np.concatenate([weights[1:] for weights in self.weights] + [np.ones(1)]))
        smallest_kept = max(spare[np.count_nonzero(np.cumsum(spare) <= tolerance)], NOISE_WEIGHT)
        tensors: list[np.ndarray] = []
        lost = 0.0

        def project(node: int, centre: np.ndarray, tensor: np.ndarray) -> np.ndarray:
            nonlocal lost
            if node == self.root:
                tensors.append(centre)
                return np.ones((1, 1))
            rank = max(1, int(np.count_nonzero(self.weights[node] >= smallest_kept)))
            rank = min(rank, max_bond or rank)
            columns, values, _ = svd(centre.reshape(len(centre), -1).T)
            lost += (1 - lost) * float(values[rank:] @ values[rank:])
            tensors.append(columns[:, :rank].T.reshape(-1, *tensor.shape[1:]))
            return np.asarray(tensor.reshape(len(tensor), -1) @ columns[:, :rank].conj())

        self.truncate(project)
        return Tree(tuple(tensors), self.children, self.qubit_count), lost

    def middle(self, costs: np.ndarray) -> int:
        """The node whose bond to its parent is halfway along the costliest path."""
        below = np.array(costs, float)
        for node, pair in enumerate(self.children):
            below[node] += max((below[c] for c in pair if isinstance(c, int)), default=0)
        above = np.zeros(len(below))
        for node, pair in reversed(list(enumerate(self.children))):
            for child, other in pair, pair[::-1]:
                if isinstance(child, int):
                    beside = below[other] if isinstance(other, int) else 0
                    above[child] = costs[node] + max(above[node], beside)
        return int(np.maximum(above, below)[:-1].argmin())

    def hung_from(self, start: int) -> Tree:
        """The same state, canonical about a new root on the bond from `start` to its parent."""
        tensors, children = list(self.tensors), list(self.children)
        path = [start]
        while path[-1] in self.parents:
            path.append(self.parents[path[-1]])
        carry = np.ones((1, 1))
        beyond: Branch = Leaf()
        for node, child in zip(path[:0:-1], path[-2::-1], strict=True):
            side = children[node].index(child)
            turned = np.moveaxis(_centre(carry, tensors[node]), side + 1, 2)
            basis, carry = np.linalg.qr(turned.reshape(-1, turned.shape[2]))
            tensors[node] = basis.T.reshape(-1, *turned.shape[:2])
            children[node], beyond = (beyond, children[node][1 - side]), node
        unordered = Tree((*tensors, carry[None]), (*children, (beyond, start)), self.qubit_count)
        order = [node for node, step in unordered.tour() if step == UP]
        number: dict[Branch, int] = {node: place for place, node in enumerate(order)}
        pairs = (unordered.children[node] for node in order)
        return Tree(
            tuple(unordered.tensors[node] for node in order),
            tuple((number.get(a, a), number.get(b, b)) for a, b in pairs),
            self.qubit_count,
        )


def _absorbed(
    tensor: np.ndarray, first: np.ndarray | None, second: np.ndarray | None
) -> np.ndarray:
    """The tensor with a matrix (old, new) on each child's axis. None stands for the identity."""
    tensor = tensor if second is None else tensor @ second
    return tensor if first is None else first.T @ tensor


def _centre(outside: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    """The tensor with a matrix (new, old) on its parent's axis."""
    return (outside @ tensor.reshape(len(tensor), -1)).reshape(-1, *tensor.shape[1:])


def _environment(centre: np.ndarray, side: int, slack: int = 1) -> np.ndarray:
    """The state outside a child, as a small matrix (outside, bond) with the same bond density.

    It has at most `slack` times as many rows as columns.
    """
    matrix = centre.swapaxes(side + 1, 2).reshape(-1, centre.shape[side + 1])
    is_small = len(matrix) <= slack * matrix.shape[1]
    return matrix if is_small else np.asarray(np.linalg.qr(matrix, mode="r"))
