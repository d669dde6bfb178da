"""Values of long polynomials at many points, by baby steps and giant steps.

The coefficients are cut into blocks of about the square root of their number. One matrix product
evaluates every block at every point, and Horner's rule joins the blocks. In complex ball
arithmetic this also keeps the radii small: each step of Horner's rule can lose half a bit.
"""

import math
from collections.abc import Sequence

import numpy as np
from flint import acb_mat, acb_poly, arb_poly

from ..arrays import Rounded, has_complex_balls, objects

_HORNER_SIZE = 64  # up to here, FLINT's Horner rule is quicker, and loses 32 bits at most
_POINTS_AT_ONCE = 256  # bounds the memory that the table of powers takes


def _powers(points: Rounded, highest: int) -> Rounded:
    """Column j holds the j-th powers, each a product of few factors."""
    table = np.ones((len(points), highest + 1), dtype=points.dtype)
    table[:, 1], known = points, 1
    while known < highest:
        more = min(known, highest - known)
        table[:, known + 1 : known + more + 1] = table[:, 1 : more + 1] * table[:, known, None]
        known += more
    return table


def evaluate(polynomials: Sequence[Rounded], points: Rounded) -> Rounded:
    """Row i holds polynomial i at every point. All are doubles, or all are balls."""
    size = max(map(len, polynomials))
    if points.dtype == object and size <= _HORNER_SIZE:
        polys = [(acb_poly if has_complex_balls(f) else arb_poly)(f.tolist()) for f in polynomials]
        return objects(f(z) for f in polys for z in points).reshape(len(polys), len(points))
    width = math.isqrt(2 * size * len(polynomials))  # balances the two kinds of step
    count = -(-size // width)
    padded = np.zeros((len(polynomials), width * count), dtype=np.result_type(*polynomials))
    for row, f in zip(padded, polynomials, strict=True):
        row[: len(f)] = f
    blocks = padded.reshape(-1, width).T
    matrix = acb_mat(blocks.tolist()) if points.dtype == object else None
    values = np.zeros((len(polynomials), len(points)), dtype=np.result_type(points, blocks))
    for first in range(0, len(points), _POINTS_AT_ONCE):
        powers = _powers(points[first : first + _POINTS_AT_ONCE], width)
        if matrix is None:
            sums = powers[:, :-1] @ blocks
        else:
            sums = objects((acb_mat(powers[:, :-1].tolist()) * matrix).entries())
        sums = sums.reshape(len(powers), len(polynomials), count).T
        total = sums[-1]
        for block in sums[-2::-1]:
            total = total * powers[:, -1] + block
        values[:, first : first + len(powers)] = total
    return values
