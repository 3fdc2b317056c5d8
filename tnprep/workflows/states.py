"""A state that the user brings, as a target with its network: an MPS, terms, or a file of either.

Nothing heavy is imported until such a state is given.
"""

from __future__ import annotations

import math
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tnprep.errors import Doubt, InputError
from tnprep.targets.arrays import as_values, describe_shape, is_instance, pure_state
from tnprep.targets.grid import MAX_VARIABLES, WHOLE_GRID_QUBITS, GridRequest, Packing
from tnprep.targets.sources import as_target
from tnprep.targets.target import Encoding, Target, Terms, no_hints
from tnprep.targets.terms import MAX_TERMS, as_terms, state_grid, unit_terms
from tnprep.workflows.statefiles import read_state

if TYPE_CHECKING:
    from tnprep.networks.network import Network
    from tnprep.networks.tree.comb import Comb
    from tnprep.workflows.job import Settings

ROUNDING = 1e-26  # discarded weight: removes only the bond directions that hold rounding noise
TERMS_ROUNDING = 1e-20  # the weight that a sparse state's network may hold beside its terms
# A sparse state with a larger bond is cheaper term by term than any circuit read off its network.
SMALL_BOND = 32
_BY_TERMS = ("auto", "exact")  # the methods that need no network for a sparse state
_NETWORKS = (
    ("tnprep.networks.tree.comb", "Comb"),
    ("tnprep.networks.network", "Network"),
    ("quimb.tensor", "TensorNetwork"),
)


def is_mps(value: Any) -> bool:
    """Whether a target is a tensor network. No module is imported to find out.

    A list of arrays of one shape is a stack of values, unless that is a site's: (1, d, 1) or, in
    a ring of qubits, (χ, 2, χ).
    """
    if _is_network(value) or _is_from_aer(value):
        return True
    if not isinstance(value, list | tuple) or not all(hasattr(each, "shape") for each in value):
        return False
    shapes = {tuple(each.shape) for each in value}
    if len(shapes) != 1:
        return any(len(shape) > 1 for shape in shapes)
    (shape,) = shapes
    return len(shape) == 3 and shape[0] == shape[2] and (shape[1] == 2 or shape[0] == 1 < shape[1])


def given_state(
    value: Any,
    request: GridRequest,
    settings: Settings,
    encoding: Encoding | None = None,
    *,
    axes: object = None,
    **given: Any,
) -> tuple[Target, Network | None]:
    """The state as a target, and its network if it has one. The grid only groups its qubits."""
    notices: tuple[str, ...] = ()
    if isinstance(value, str | PathLike):
        columns = given.pop("columns", None)
        value, notices = read_state(Path(value), columns, request.counts, encoding or "amplitude")
    is_listed = isinstance(value, list | tuple) and any(hasattr(each, "__len__") for each in value)
    if is_listed or _is_network(value):
        if given or encoding not in (None, "amplitude") or _chooses_network(settings):
            raise InputError(
                "A tensor network is loaded as it is. Leave out encoding, hints, source and shape."
            )
        comb, levels, account = _read_network(value, axes)
        target, network = _network_target(comb, levels, request, settings)
        return replace(target, notices=notices + account), network
    if axes is not None:
        raise InputError("axes gives the order of the axes of an MPS's arrays. Remove it.")
    target = as_target(as_terms(value) or _vector(value), request, encoding=encoding, **given)
    return replace(target, notices=notices + target.notices), terms_network(target, settings)


def terms_network(target: Target, settings: Settings) -> Network | None:
    """The exact network of a sparse target, if that is small."""
    if target.terms is None or _chooses_network(settings):
        return None
    from tnprep.networks.given_terms import terms_mps

    terms, log_norm = unit_terms(target)
    comb = terms_mps(terms.bits, terms.values, SMALL_BOND)
    return None if comb is None else _exact_network(comb, log_norm)


def _chooses_network(settings: Settings) -> bool:
    return (settings.network.source, settings.network.shape) != ("auto", "auto")


def _is_network(value: object) -> bool:
    return any(is_instance(value, module, name) for module, name in _NETWORKS)


def _is_from_aer(value: Any) -> bool:
    """Whether it is what `save_matrix_product_state` gives: a pair of Γ per qubit, and the λ."""
    return (
        isinstance(value, list | tuple)
        and len(value) == 2
        and all(isinstance(part, list) for part in value)
        and len(value[0]) == len(value[1]) + 1
        and all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in value[0])
        and all(getattr(gamma, "ndim", 0) == 2 for pair in value[0] for gamma in pair)
    )


def _vector(value: object) -> np.ndarray:
    """A statevector, or the state of a pure density matrix."""
    values = as_values(value, "The state").squeeze()
    if values.ndim == 2 and len(values) == values.shape[1] > 0:
        return pure_state(values, "The state")
    if values.ndim != 1:
        raise InputError(
            f"The state is an array of {describe_shape(values.shape) or 1} values. Give a vector, "
            "a density matrix, or an MPS as a list of arrays."
        )
    return values


def _read_network(value: Any, axes: object) -> tuple[Comb, list[int], tuple[str, ...]]:
    """The comb, the dimension of each site of an MPS, and notices of how it was read."""
    from tnprep.networks.given_mps import aer_sites, array_sites, describe_axes, sites_comb
    from tnprep.networks.network import Network
    from tnprep.networks.tree.comb import Comb
    from tnprep.networks.tree.interchange import quimb_sites

    notices: tuple[str, ...] = ()
    if axes is not None and (_is_network(value) or _is_from_aer(value)):
        raise InputError("This network knows the order of its axes. Leave axes out.")
    if isinstance(value, Network):
        return value.comb.scaled(value.norm if 0 < value.norm < np.inf else 1), [], ()
    if is_instance(value, "quimb.tensor", "MatrixProductState"):
        sites = quimb_sites(value)
    elif _is_network(value):
        return value if isinstance(value, Comb) else Comb.from_quimb(value), [], ()
    elif _is_from_aer(value):
        sites = aer_sites(value)
        notices = ("The MPS was read as Qiskit Aer's, whose last qubit is qubit 0 here.",)
    else:
        sites, order = array_sites(value, axes)
        account = (
            f"The {len(sites)} arrays were read as an MPS with the axes {describe_axes(order)}"
        )
        notices = (f"{account}.",)
        if axes is None and len({np.shape(each) for each in value}) == 1 < sites[0].shape[2]:
            cure = f'Give axes = "{order}" to confirm it, or stack them into one array of values.'
            notices = (Doubt(f"{account}, closed into a ring. {cure}"),)
    levels = [site.shape[1] for site in sites]
    if set(levels) != {2}:
        notices += (
            "A site of dimension d takes ⌈log₂ d⌉ qubits, which hold its level in binary with the "
            "most significant bit first.",
        )
    return sites_comb(sites), levels, notices


def _network_target(
    comb: Comb, levels: list[int], request: GridRequest, settings: Settings
) -> tuple[Target, Network | None]:
    """A wide network of few terms also lists them, so that it is prepared and checked by them."""
    from tnprep.networks.given_terms import largest_terms

    count = comb.qubit_count
    if request.qubits is None and count > len(levels) > 0 and len(levels) <= MAX_VARIABLES:
        request = replace(request, qubits=[max(d - 1, 1).bit_length() for d in levels])
    grid = state_grid(count, request)
    unit, log_norm = comb.canonical()
    if log_norm == -np.inf:
        raise InputError("The network is zero, so it gives no state. Check its tensors.")
    packing = Packing(grid.qubits)
    target = Target(
        grid=grid,
        values=lambda indices: comb.amplitudes(packing.bits(indices)),
        description=f"a tensor network of {count} qubits",
        hints=no_hints(grid),
        cure="Normalise the network.",
    )
    is_wide = count > WHOLE_GRID_QUBITS and abs(log_norm) < math.log(1e100)
    if is_wide and (found := largest_terms(unit, MAX_TERMS, TERMS_ROUNDING)):
        target = replace(target, terms=Terms(found[0].bits, found[0].values * math.exp(log_norm)))
        if unit.max_bond > SMALL_BOND and settings.method.name in _BY_TERMS:
            return target, terms_network(target, settings)
    return target, _exact_network(unit, log_norm)


def _exact_network(comb: Comb, log_norm: float) -> Network:
    from tnprep.networks.network import Network
    from tnprep.networks.tree.linalg import exp_or_inf

    unit = comb.rounded(ROUNDING)
    return Network(unit, exp_or_inf(log_norm), log_norm, 0.0, "given", "converged", 0)
