"""One electron in a periodic Coulomb potential, in plane waves (Rosenkranz et al., Sec. 3.3)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.arrays import as_values, whole_number
from tnprep.targets.functions.expansion import ExpansionTarget, expansion_target
from tnprep.targets.grid import Grid
from tnprep.targets.target import Values

MAX_WAVES = 32  # per side; the register of 32³ coefficients already takes about 100,000 gates
MAX_STATE = 63
DENSE_WAVES = 8  # up to this many per side the whole matrix is diagonalised
SPARE_LEVELS = 6  # asked of the iterative solver, so that it finds all of a degenerate level
SAME_ENERGY = 1e-9  # relative
CENTRE = ((0.5, 0.5, 0.5),)
PUBLISHED_SIGN = (
    "The kinetic energy has the sign of Rosenkranz et al., so the lowest states are those of the "
    "highest momentum. kinetic_sign = 1 gives the physical ones."
)


@dataclass(frozen=True)
class Eigenstate:
    """Unit-norm coefficients of exp(iπ k·r), with each k from −⌊N/2⌋ upwards along its axis."""

    energy: float
    coefficients: Values
    is_degenerate: bool


def coulomb_target(
    grid: Grid,
    *,
    state: int = 0,
    waves: int = 8,
    nuclei: object = CENTRE,
    charges: object = 1.0,
    kinetic_sign: int = -1,
) -> ExpansionTarget:
    """An eigenstate's wavefunction. The grid's domain is the unit cell; see `eigenstate`."""
    if grid.variables != 3:
        raise InputError(
            f"The Coulomb family has 3 variables, but the grid has {grid.variables}. "
            "Give three numbers of qubits, such as [4, 4, 4]."
        )
    found = eigenstate(
        state=state, waves=waves, nuclei=nuclei, charges=charges, kinetic_sign=kinetic_sign
    )
    notices = [PUBLISHED_SIGN] if kinetic_sign < 0 else []
    if found.is_degenerate:
        notices.append(f"State {state} shares its energy, so it is one of several mixtures.")
    return replace(
        expansion_target(grid, coefficients=found.coefficients),
        description=f"Coulomb state {state} in {waves}³ plane waves, energy {found.energy:.5g}",
        notices=tuple(notices),
    )


def eigenstate(
    *,
    state: int = 0,
    waves: int = 8,
    nuclei: object = CENTRE,
    charges: object = 1.0,
    kinetic_sign: int = -1,
) -> Eigenstate:
    """Level `state`, from 0, of kinetic_sign·T − U (Eqs. 37 and 38) in `waves`³ plane waves.

    `nuclei` lists positions as shares of the cell, and `charges` is one number, or one each.
    """
    whole_number(waves, "The Coulomb family's waves", MAX_WAVES, least=2)
    whole_number(state, "The Coulomb family's state", min(waves**3 - 1, MAX_STATE))
    if kinetic_sign not in (-1, 1):
        raise InputError(f"The Coulomb family's kinetic_sign is 1 or -1, not {kinetic_sign!r}.")
    momenta = np.indices((waves,) * 3) - waves // 2
    kinetic = kinetic_sign * np.pi**2 / 2 * (momenta**2).sum(axis=0)
    energies, vectors = _lowest_levels(kinetic, _attraction(waves, nuclei, charges), state)
    vector = vectors[:, state]
    largest = vector[np.abs(vector).round(9).argmax()]
    same = np.abs(energies - energies[state]) <= SAME_ENERGY * np.abs(kinetic).max()
    coefficients = (vector * abs(largest) / largest).reshape(kinetic.shape)
    return Eigenstate(float(energies[state]), coefficients, bool(same.sum() > 1))


def _attraction(waves: int, nuclei: object, charges: object) -> Values:
    """U as a function of k − k′, each from 1 − N to N − 1. Its divergent mean is left out."""
    positions = np.atleast_2d(as_values(nuclei, "The Coulomb family's nuclei list"))
    weights = as_values(charges, "The Coulomb family's charges list")
    sound = all(np.isrealobj(array) and np.isfinite(array).all() for array in (positions, weights))
    if not sound or positions.shape[1:] != (3,) or weights.shape not in ((), (len(positions),)):
        raise InputError(
            "The Coulomb family needs finite real nuclei, such as [[0.5, 0.5, 0.5]], and charges "
            "that are one number, or one for each nucleus."
        )
    steps = np.moveaxis(np.indices((2 * waves - 1,) * 3) - (waves - 1), 0, -1)
    squares = (steps**2).sum(axis=-1)
    structure = (weights * np.exp(-1j * np.pi * steps @ positions.T)).sum(axis=-1)
    return 4 / np.pi * structure / np.where(squares, squares, np.inf)


def _lowest_levels(
    kinetic: NDArray[np.float64], attraction: Values, state: int
) -> tuple[NDArray[np.float64], Values]:
    """Rising energies up to beyond `state`, and their vectors as columns."""
    waves, size = len(kinetic), kinetic.size
    if waves <= DENSE_WAVES:
        places = np.indices(kinetic.shape).reshape(3, -1)
        matrix = attraction[tuple(places[:, :, None] - places[:, None] + waves - 1)]
        return np.linalg.eigh(np.diag(kinetic.reshape(-1)) - matrix)
    from scipy.signal import fftconvolve
    from scipy.sparse.linalg import LinearOperator, eigsh

    attract = partial(fftconvolve, attraction, mode="valid")

    def apply(vector: Values) -> Values:
        cube = vector.reshape(kinetic.shape)
        return (kinetic * cube - attract(cube)).reshape(-1)

    start = np.random.default_rng(0).normal(size=size).astype(complex)
    operator = LinearOperator((size, size), apply, dtype=complex)
    energies, vectors = eigsh(operator, state + SPARE_LEVELS, which="SA", v0=start)
    order = np.argsort(energies)
    return energies[order], vectors[:, order]
