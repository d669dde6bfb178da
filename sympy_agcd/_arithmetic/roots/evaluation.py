"""Values of polynomials at many points; of long ones, by baby steps and giant steps.

The coefficients are cut into blocks of about the square root of their number. One matrix product
evaluates every block at every point, and Horner's rule joins the blocks. In complex ball
arithmetic this also keeps the radii small: each step of Horner's rule can lose half a bit.
"""

import math
from collections.abc import Sequence

import numpy as np
from flint import acb_mat, acb_poly, arb_poly

from ..arrays import Rounded, has_complex_balls, objects, pad

_SHORT = 64  # so few coefficients do not repay the blocks, and lose 32 bits at most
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


def _directly(table: Rounded, points: Rounded) -> Rounded:
    if points.dtype != object:
        return table @ np.vander(points, table.shape[1], increasing=True).T
    polys = map(acb_poly if has_complex_balls(table) else arb_poly, table.tolist())
    return objects(f(z) for f in polys for z in points).reshape(len(table), len(points))


def _in_blocks(table: Rounded, points: Rounded) -> Rounded:
    width = math.isqrt(2 * table.size)  # balances the two kinds of step
    count = -(-table.shape[1] // width)
    blocks = np.vstack([pad(f, width * count).reshape(count, width) for f in table]).T
    matrix = acb_mat(blocks.tolist()) if points.dtype == object else None
    values = np.zeros((len(table), len(points)), dtype=np.result_type(points, blocks))
    for first in range(0, len(points), _POINTS_AT_ONCE):
        powers = _powers(points[first : first + _POINTS_AT_ONCE], width)
        if matrix is None:
            sums = powers[:, :-1] @ blocks
        else:
            sums = objects((acb_mat(powers[:, :-1].tolist()) * matrix).entries())
        sums = sums.reshape(len(powers), len(table), count).T
        total = sums[-1]
        for block in sums[-2::-1]:
            total = total * powers[:, -1] + block
        values[:, first : first + len(powers)] = total
    return values


def evaluate(polynomials: Sequence[Rounded], points: Rounded) -> Rounded:
    """Row i holds polynomial i at every point. All are doubles, or all are balls."""
    size = max(map(len, polynomials))
    table = np.array([pad(f, size) for f in polynomials])
    return (_directly if size <= _SHORT else _in_blocks)(table, points)
