"""A matrix times a vector in doubles, as if in twice the precision.

Each product is split into its rounded value and its error (Dekker), and the values' leading parts
are added without error (Rump, Ogita and Oishi). So a result that is small through cancellation
keeps its digits.
"""

import numpy as np

from ...._arithmetic.arrays import Array, Rounded, join_parts, real_form, stack_parts

_SPLITTER = 2.0**27 + 1  # cuts a double into halves whose products are exact


def _halves(a: Array) -> tuple[Array, Array]:
    high = a * _SPLITTER
    high = high - (high - a)
    return high, a - high


def two_sum(a: Rounded, b: Rounded) -> tuple[Rounded, Rounded]:
    """The rounded sum, and its exact error (Knuth)."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


def compensated_product(matrix: Rounded, v: Rounded) -> Rounded:
    if np.iscomplexobj(matrix) or np.iscomplexobj(v):
        return join_parts(compensated_product(real_form(matrix), stack_parts(v)))
    (a, b), (c, d), products = _halves(matrix), _halves(v), matrix * v
    errors = a * c - products + a * d + b * c + b * d
    if not np.isfinite(errors).all():
        return matrix @ v
    # Rounded to a grid that is coarse enough for its row's sum, the products add up exactly.
    grid = np.ldexp(2.0, np.frexp(np.abs(products).sum(axis=1, keepdims=True))[1])
    high = (products + grid) - grid
    return high.sum(axis=1) + (products - high + errors).sum(axis=1)
