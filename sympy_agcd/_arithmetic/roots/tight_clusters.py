"""Proved balls around simple roots that crowd together, or whose sizes differ widely.

FLINT's finder for complex coefficients starts on the unit circle and takes a few dozen steps at
each precision. But on the way to a cluster, or to a root of another size, a step gains only about
one bit. Here Aberth's iteration starts from the Newton polygon, runs in multiprecision, and may
take as many steps as there are bits. Some root lies within n |f / f'| of any point, so if n such
discs are disjoint, each holds exactly one.
"""

from itertools import combinations
from typing import Any

import numpy as np
from flint import acb, acb_poly, arb

from ..arrays import Exacts
from ..exact import log2_vector
from ..multiprecision import ball_precision, balls, rising_precisions
from .aberth import starting_points

_DOUBLE_RANGE = 900  # binary orders of magnitude that doubles hold safely


def _starts(f: Exacts) -> list[Any]:
    """Aberth's starts. Their radii are found as some root of themselves, which fits in doubles."""
    logs = log2_vector(f)
    order = 1 + int(np.ptp(logs[np.isfinite(logs)])) // _DOUBLE_RANGE
    return [(acb(z / abs(z)) * arb(abs(z)) ** order).mid() for z in starting_points(logs / order)]


def _iterate(f: Any, points: list[Any], sweeps: int) -> None:
    """Move each point until f cannot be told from zero there."""
    slope, moving = f.derivative(), list(range(len(points)))
    for _ in range(sweeps):
        values = {i: f(points[i]) for i in moving}
        moving = [i for i in moving if not values[i].contains(0)]
        for i in moving:
            z = points[i]
            pull = sum(1 / (z - w) for j, w in enumerate(points) if j != i)
            moved = z - 1 / (slope(z).mid() / values[i].mid() - pull).mid()
            points[i] = moved.mid() if moved.is_finite() else z


def _proved(f: Any, points: list[Any], bits: int) -> list[Any] | None:
    slope = f.derivative()
    radii = [(len(points) * abs(f(z) / slope(z))).upper() for z in points]
    boxes = [z + acb(arb(0, r), arb(0, r)) for z, r in zip(points, radii, strict=True)]
    is_accurate = all(box.rel_accuracy_bits() >= bits for box in boxes)
    is_disjoint = not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    return boxes if is_accurate and is_disjoint else None


def enclose_crowded_roots(f: Exacts, bits: int) -> list[Any] | None:
    """Disjoint balls of `bits` bits around the roots of a square-free f with f(0) != 0.

    None if they are not told apart within the limit on extra digits.
    """
    points = _starts(f)
    for precision in rising_precisions(2 * bits + 2 * len(f)):
        with ball_precision(precision):
            poly = acb_poly(balls(f).tolist())
            _iterate(poly, points, precision)
            if found := _proved(poly, points, bits):
                return found
    return None
