"""The Bezout matrix, and from it the multiplication matrix by Barnett's formula."""

import numpy as np

from ..._arithmetic.arrays import Array, pad
from ..._arithmetic.exact import reciprocal
from ..._base.limits import check_matrix


def bezout(f: Array, g: Array) -> Array:
    """Entry (i, j) is the coefficient of x**i y**j in (f(x) g(y) - f(y) g(x)) / (x - y)."""
    size = max(len(f), len(g)) - 1
    check_matrix(size, size, words=8 if f.dtype == object else 1)
    f, g = pad(f, size + 1), pad(g, size + 1)
    rows = np.zeros((size + 1, size), dtype=np.result_type(f, g))
    for i in reversed(range(size)):
        rows[i] = g[:-1] * f[i + 1] - f[:-1] * g[i + 1]
        rows[i, 1:] += rows[i + 1, :-1]
    return rows[:-1]


def multiplication(f: Array, g: Array) -> Array:
    """Column j is x**j g modulo f, exactly: B(f, g) B(f, 1)**-1, for deg g <= deg f."""
    product, size = bezout(f, g), len(f) - 1
    matrix = np.zeros_like(product)
    for j in range(size):  # back substitution with the triangular B(f, 1)
        known = matrix[:, :j] @ f[size - j : size] if j else 0
        matrix[:, j] = (product[:, size - 1 - j] - known) * reciprocal(f[-1])
    return matrix
