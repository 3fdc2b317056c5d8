"""Each basis against its defining formula, written out here with plain NumPy."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tnprep.networks.series.fit import series_comb
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev, Piecewise
from tnprep.series.series import Series
from tnprep.series.walsh import Walsh
from tnprep.targets.grid import Grid


def functions(basis, qubits, endpoint, indices):
    """(indices, size), with exact integer arithmetic wherever an index is involved."""
    steps, rows = 2**qubits - endpoint, []
    for index in map(int, indices):
        if isinstance(basis, Fourier):
            period = steps * (1 if basis.extension == "periodic" else 2)
            turns = [k * index % period / period for k in range(-basis.degree, basis.degree + 1)]
            rows.append(np.exp(2j * np.pi * np.array(turns)))
        elif isinstance(basis, Chebyshev):
            rows.append(np.cos(np.arange(basis.size) * np.arccos((2 * index - steps) / steps)))
        elif isinstance(basis, Walsh):
            mirrored = int(f"{index:0{qubits}b}"[::-1], 2)
            rows.append([(-1) ** (int(order) & mirrored).bit_count() for order in basis.orders])
        else:
            edges = [0, *basis.starts, 2**qubits]
            piece = max(p for p, edge in enumerate(edges) if edge <= index)
            x = 2 * Fraction(index - edges[piece], max(1, edges[piece + 1] - 1 - edges[piece])) - 1
            row = np.zeros((len(edges) - 1, basis.degree + 1))
            row[piece] = np.cos(np.arange(basis.degree + 1) * np.arccos(float(x)))
            rows.append(row.ravel())
    return np.array(rows)


def bits(indices, qubits):
    columns = [indices[:, v] >> shift & 1 for v, n in enumerate(qubits) for shift in range(n)[::-1]]
    return np.stack(columns, axis=1)


@st.composite
def variables(draw):
    qubits = draw(st.integers(1, 4))
    indices = st.integers(0, 2**qubits - 1)
    basis = st.one_of(
        st.builds(Fourier, st.integers(0, 9), st.sampled_from(["periodic", "mirror", "zero"])),
        st.builds(Chebyshev, st.integers(0, 9)),
        st.builds(Walsh, st.integers(1, 2**qubits)),
        st.builds(Walsh, st.lists(indices, min_size=1, unique=True)),
        st.builds(Piecewise, st.integers(0, 3), st.sets(indices).map(lambda s: sorted(s - {0}))),
    )
    return qubits, draw(basis)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(variables(), min_size=1, max_size=3), st.booleans(), st.booleans())
def test_mixed_bases_give_their_formula_by_every_route(chosen, endpoint, is_complex):
    qubits, bases = zip(*chosen, strict=True)
    rng, sizes = np.random.default_rng(0), [basis.size for basis in bases]
    coefficients = rng.normal(size=sizes) + is_complex * 1j * rng.normal(size=sizes)
    series = Series.from_coefficients(coefficients, bases, Grid(qubits, endpoint=endpoint))
    expected = coefficients
    for n, basis in chosen:
        expected = np.tensordot(expected, functions(basis, n, endpoint, range(2**n)), (0, 1))
    everywhere = np.argwhere(np.ones(expected.shape))
    np.testing.assert_allclose(series.coefficients, coefficients, atol=1e-12)
    np.testing.assert_allclose(series.tabulate(), expected, atol=1e-10)
    np.testing.assert_allclose(series.values(everywhere), expected.ravel(), atol=1e-10)
    for shape in "comb", "mps":
        np.testing.assert_allclose(
            series_comb(series, shape).to_dense(), expected.ravel(), atol=1e-10
        )


BREAKS = [2**59 // 3, 2**59 // 3 + 1, 2**59 + 12345, 2**60 - 1]


@pytest.mark.parametrize("endpoint", [False, True])
@pytest.mark.parametrize(
    "basis",
    [
        Fourier(3),
        Fourier(300, "mirror"),
        Chebyshev(40),
        Walsh(100),
        Walsh([0, 5, 2**59, 2**59 + 2**31 + 1]),
        Piecewise(4, BREAKS),
    ],
    ids=repr,
)
def test_sixty_qubits_are_right_to_the_last_index(basis, endpoint):
    rng = np.random.default_rng(1)
    coefficients = rng.normal(size=basis.size) / np.sqrt(basis.size)
    series = Series.from_coefficients(coefficients, basis, Grid(60, endpoint=endpoint))
    edges = [0, 1, *BREAKS, *(start - 1 for start in BREAKS)]
    indices = np.concatenate([rng.integers(0, 2**60, 30), edges])
    expected = functions(basis, 60, endpoint, indices) @ coefficients
    np.testing.assert_allclose(series.values(indices[:, None]), expected, atol=1e-11)
    found = series_comb(series).amplitudes(bits(indices[:, None], [60]))
    np.testing.assert_allclose(
        found, expected, atol=1e-5 if isinstance(basis, Piecewise) else 1e-10
    )
