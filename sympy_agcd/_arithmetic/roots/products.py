"""Products of many factors, in an order that keeps the partial products small.

Roots on one arc of the unit circle give exponentially large coefficients, which cancel when the
other arcs join. Every other root around the circle gives about the square root of the whole
product. So the roots are sorted by angle, and each half of the product takes every other one.
"""

from collections.abc import Callable

import numpy as np
from flint import acb, arb

from ..arrays import Array
from ..convolution import by_halves, convolve


def product_order(roots: Array) -> Array:
    """The places of the roots, in the order in which to multiply. Any first few are spread out."""
    roots = np.asarray(roots, dtype=complex)
    by_angle, places = np.lexsort((np.abs(roots), np.angle(roots))), np.arange(len(roots))
    bits = [places >> j & 1 for j in reversed(range(len(roots).bit_length() + 1))]
    return by_angle[np.lexsort(bits)]  # the lowest bit decides first


def expand_roots(
    roots: Array, leading: Array | None = None, multiply: Callable[[Array, Array], Array] = convolve
) -> Array:
    """The product of leading[i] * (x - roots[i]), lowest power first; monic by default.

    The roots are doubles, balls or exact numbers, and so is the product.
    """
    leading = roots * 0 + 1 if leading is None else leading
    lines = np.column_stack([-roots * leading, leading])
    if not len(lines):
        return np.ones(1, dtype=lines.dtype)
    is_rounded = roots.dtype != object or isinstance(roots[0], (arb, acb))
    return by_halves(list(lines[product_order(roots)] if is_rounded else lines), multiply)
