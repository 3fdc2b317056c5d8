"""An MPS as other libraries hold it, read as tensors (left, physical, right) with open ends."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.interchange import open_chain, qubit_chain
from tnprep.targets.arrays import as_values, describe_shape
from tnprep.targets.target import abbreviate

Sites = list[np.ndarray]
USUAL_AXES = ("lpr", "lrp", "plr")  # ours and TeNPy's, quimb's, and Qiskit Aer's
_NAMES = {"l": "left", "p": "physical", "r": "right"}
_SAME_STATE = 1e-12  # an infidelity between two readings


def describe_axes(axes: str) -> str:
    return f"({', '.join(_NAMES[letter] for letter in axes)})"


def array_sites(arrays: Sequence[Any], axes: object = None) -> tuple[Sites, str]:
    """The sites of an open or periodic MPS, and the order in which its axes were read.

    Unless `axes` states the order, the shapes must allow only one state among the usual orders.
    """
    tensors = [as_values(array, f"Tensor {k} of the MPS") for k, array in enumerate(arrays)]
    for site, tensor in enumerate(tensors):
        if not np.isfinite(tensor).all():
            raise InputError(f"Tensor {site} of the MPS is not finite. Give it finite entries.")
    if axes is not None and not (isinstance(axes, str) and sorted(axes.lower()) == list("lpr")):
        raise InputError(
            f"axes is {axes!r:.40}. Give the letters of left, physical and right in the order of "
            'the tensors\' axes, such as "lpr".'
        )
    orders = [axes.lower()] if isinstance(axes, str) else USUAL_AXES
    readings = [(sites, order) for order in orders if (sites := _read(tensors, order))]
    if not readings:
        shapes = abbreviate(", ".join(describe_shape(tensor.shape) for tensor in tensors), 120)
        raise InputError(
            f"Tensors of the shapes {shapes} are no MPS with the axes {describe_axes(orders[0])}. "
            "Give each a right bond as large as the next one's left, or state the order as axes."
        )
    if not all(_is_same_state(readings[0][0], sites) for sites, _ in readings[1:]):
        choices = " or ".join(
            f'axes = "{order}" for {describe_axes(order)}' for _, order in readings
        )
        raise InputError(f"The shapes do not tell the order of the MPS's axes. Give {choices}.")
    return readings[0]


def aer_sites(saved: Sequence[Any]) -> Sites:
    """From Aer's (Γ, λ). Its last qubit comes first, as it does in Qiskit's statevector."""
    gammas, weights = saved
    sites = array_sites(gammas, "plr")[0]
    lambdas = [as_values(values, "A λ of the MPS") for values in (*weights, [1])]
    if [values.shape for values in lambdas] != [site.shape[2:] for site in sites]:
        raise InputError("The λ of the MPS do not match its bonds. Give what Qiskit Aer saved.")
    return [(site * values).T for site, values in zip(sites, lambdas, strict=True)][::-1]


def numbered(arrays: Sequence[str], subject: str) -> list[str]:
    """The names of arrays that differ only in a running number, such as arr_0 or site_00, in order.

    >>> numbered(["A2", "energy", "A1"], "The file")
    ['A1', 'A2']
    """
    series: dict[tuple[str, str], list[tuple[int, str]]] = {}
    for name in arrays:
        if match := re.fullmatch(r"(.*?)([0-9]{1,9})([^0-9]*)", name):
            series.setdefault((match[1], match[3]), []).append((int(match[2]), name))
    if len(series) == 1:
        numbers, names = zip(*sorted(*series.values()), strict=True)
        if [number - min(numbers[0], 1) for number in numbers] == list(range(len(numbers))):
            return list(names)
    raise InputError(
        f"{subject} holds the arrays {abbreviate(', '.join(arrays))}, which are not one numbered "
        "run. Save an MPS with one tensor per site, as numpy.savez(path, *tensors) does."
    )


def sites_comb(sites: Sites) -> Comb:
    return Comb.from_mps(dict(enumerate(qubit_chain(sites))))


def _read(tensors: Sites, axes: str) -> Sites | None:
    """The sites, if the shapes allow this order. An end tensor may lack its outer bond."""
    sites = []
    for site, tensor in enumerate(tensors):
        outer = "l" * (site == 0) + "r" * (site == len(tensors) - 1)
        if tensor.ndim == 3 - len(outer):
            tensor = np.expand_dims(tensor, tuple(map(axes.index, outer)))
        if tensor.ndim != 3 or not tensor.size:
            return None
        sites.append(tensor.transpose([axes.index(letter) for letter in "lpr"]))
    pairs = zip(sites, sites[1:] + sites[:1], strict=True)
    if not sites or any(one.shape[2] != len(two) or one.shape[1] < 2 for one, two in pairs):
        return None
    if len(sites[0]) == 1:
        return sites
    count = len(sites)
    labelled = [(site, [k, ("site", k), (k + 1) % count]) for k, site in enumerate(sites)]
    return open_chain(labelled, [("site", k) for k in range(count)])


def _is_same_state(first: Sites, second: Sites) -> bool:
    if [site.shape[1] for site in first] != [site.shape[1] for site in second]:
        return False
    (one, log_one), (two, log_two) = (sites_comb(sites).canonical() for sites in (first, second))
    if -math.inf in (log_one, log_two):
        return log_one == log_two
    return 1 - abs(one.overlap(two)) ** 2 <= _SAME_STATE
