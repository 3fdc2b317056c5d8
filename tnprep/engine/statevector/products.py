"""Inner products of rows. A block's matrices are too small to repay BLAS, or SciPy's import."""

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import Flag, leaf_kernel
from tnprep.engine.statevector.simd import LANES, add_products, load, sum_lanes, zero


@leaf_kernel
def row_products(kets: Array, bras: Array, out: Array, is_symmetric: Flag) -> None:
    """Write kets @ bras† to `out`. If `is_symmetric`, the real `bras` are the first kets."""
    size, last = kets.shape[1], len(bras) - 1
    whole = size - size % LANES
    for i in range(0, len(kets), 2):
        below = min(i + 1, len(kets) - 1)
        for j in range(0, min(i + 1, last) + 1 if is_symmetric else len(bras), 4):
            rows = j, min(j + 1, last), min(j + 2, last), min(j + 3, last)
            a = b = c = d = e = f = g = h = zero(kets)
            for k in range(0, whole, LANES):
                u, v = load(kets, i * size + k), load(kets, below * size + k)
                w, x = load(bras, rows[0] * size + k), load(bras, rows[1] * size + k)
                y, z = load(bras, rows[2] * size + k), load(bras, rows[3] * size + k)
                a, b = add_products(a, w, u), add_products(b, w, v)
                c, d = add_products(c, x, u), add_products(d, x, v)
                e, f = add_products(e, y, u), add_products(f, y, v)
                g, h = add_products(g, z, u), add_products(h, z, v)
            uppers = sum_lanes(a), sum_lanes(c), sum_lanes(e), sum_lanes(g)
            lowers = sum_lanes(b), sum_lanes(d), sum_lanes(f), sum_lanes(h)
            for column in range(4):
                upper, lower, row = uppers[column], lowers[column], rows[column]
                for k in range(whole, size):
                    upper += bras[row, k].conjugate() * kets[i, k]
                    lower += bras[row, k].conjugate() * kets[below, k]
                out[i, row], out[below, row] = upper, lower
    for i in range(len(bras) if is_symmetric else 0):
        for j in range(i):
            out[j, i] = out[i, j]
