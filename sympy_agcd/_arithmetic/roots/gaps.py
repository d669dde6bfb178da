"""Proved distances between many complex balls, mostly at the speed of doubles."""

import numpy as np
from flint import arb

from ..arrays import Rounded, objects
from ..multiprecision import balls
from .aberth import DOUBLE_RANGE, nearest_distances


def _through_doubles(roots: Rounded) -> list[arb]:
    """Let each ball lie within e |p| of a double p.

    Since |q| <= |p| + |p - q|, two balls are at least (1 - e) |p - q| - 2 e |p| apart.
    """
    points = roots.astype(complex)
    if not np.isfinite(np.abs(points) * 4).all():
        return [arb(0)] * len(roots)
    doubles = balls(points)
    spreads = [
        (abs(z - p) / abs(p)).upper()
        for z, p in zip(roots, doubles, strict=True)
        if not z.is_zero()
    ]
    if not all(spread < 1 for spread in spreads):
        return [arb(0)] * len(roots)
    e = max(spreads, default=arb(0))
    distances = np.minimum(nearest_distances(points), 2.0**DOUBLE_RANGE)
    distances[distances < 2.0**-DOUBLE_RANGE] = 0  # their relative error is not bounded
    shrink = (1 - e) * (1 - arb((1, -50)))
    pairs = zip(distances.tolist(), doubles, strict=True)
    return [(shrink * d - 2 * e * abs(p)).lower() for d, p in pairs]


def proved_gaps(roots: Rounded) -> Rounded:
    """Per ball, a lower bound on its distance from all the others. It may be zero."""
    gaps = _through_doubles(roots)
    for i, gap in enumerate(gaps):
        if not gap > 0:  # doubles cannot hold these balls, or tell them apart
            distances = (each.abs_lower() for each in roots[i] - np.delete(roots, i))
            gaps[i] = min(distances, default=arb(0))
    return objects(gaps)
