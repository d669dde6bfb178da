"""A matrix times a vector in doubles, as if in twice the precision.

Each product is split into its rounded value and its error (Dekker), and the values are added
without error. So a result that is small through cancellation keeps its digits.
"""

import math

import numpy as np

from ..._arithmetic.arrays import Array, Rounded, join_parts, real_form, stack_parts

_SPLITTER = 2.0**27 + 1  # cuts a double into halves whose products are exact


def _halves(a: Array) -> tuple[Array, Array]:
    high = a * _SPLITTER
    high = high - (high - a)
    return high, a - high


def compensated_product(matrix: Rounded, v: Rounded) -> Rounded:
    if np.iscomplexobj(matrix) or np.iscomplexobj(v):
        return join_parts(compensated_product(real_form(matrix), stack_parts(v)))
    (a, b), (c, d), products = _halves(matrix), _halves(v), matrix * v
    errors = a * c - products + a * d + b * c + b * d
    if not np.isfinite(errors).all():
        return matrix @ v
    return np.array([math.fsum(row[row != 0].tolist()) for row in products]) + errors.sum(axis=1)
