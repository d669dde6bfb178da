"""Proved distances between many complex balls, mostly at the speed of doubles."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb

from ..arrays import Array, Rounded, objects
from .aberth import DOUBLE_RANGE, differences

SLACK = 2.0**-48  # 32 roundings; no entry of a `Pairs`, nor its reciprocal, takes 10
_LARGEST = 2.0**DOUBLE_RANGE


class Pairs(NamedTuple):
    """Doubles, with a row for each of some balls and a column for every ball."""

    differences: Rounded  # of the centres
    errors: Rounded  # by which the difference of any two points of the balls is off from that
    distances: Rounded  # lower bounds: zero where nothing is proved, infinite for a ball and itself


def pairs(roots: Rounded, chosen: Array) -> Iterator[Pairs]:
    """The rows of the chosen balls, a few at a time."""
    points, radii = roots.astype(complex), np.array([float(z.rad()) for z in roots])
    with np.errstate(all="ignore"):
        moduli = np.abs(points)
        offsets = (radii + SLACK * moduli + 1 / _LARGEST) * (1 + SLACK)
    is_held = moduli < _LARGEST
    points, offsets = np.where(is_held, points, 0), np.where(is_held, offsets, np.inf)
    for rows, block in differences(points, chosen):
        with np.errstate(all="ignore"):
            errors = offsets[rows, None] + offsets
            distances = np.fmax(np.abs(block) - errors, 0)
        yield Pairs(block, errors, distances)


def _gap_in_balls(roots: Rounded, place: int) -> Any:
    distances = (each.abs_lower() for each in roots[place] - np.delete(roots, place))
    return min(distances, default=arb(0))


def proved_gaps(roots: Rounded) -> Rounded:
    """Per ball, a lower bound on its distance from all the others. It may be zero."""
    blocks = pairs(roots, np.arange(len(roots)))
    gaps = [gap for each in blocks for gap in each.distances.min(axis=1, initial=_LARGEST).tolist()]
    return objects(arb(gap) if gap else _gap_in_balls(roots, i) for i, gap in enumerate(gaps))


def proved_pulls(roots: Rounded, chosen: Array) -> Rounded:
    """Per chosen ball, one around the sum of 1 / (z - w), for z in it and a w in each other ball.

    It is finite only if the ball meets no other. Where a difference is off by e and at least d
    long, its reciprocal is off by at most e / d**2.
    """
    sums, radii, rounding = [], [], len(roots) * SLACK
    for each in pairs(roots, chosen):
        with np.errstate(all="ignore"):
            sums += np.reciprocal(each.differences).sum(axis=1).tolist()
            terms = (each.errors / each.distances + rounding) / each.distances
            radii += (terms.sum(axis=1) * (1 + rounding)).tolist()
    found = []
    for place, total, radius in zip(chosen, sums, radii, strict=True):
        if not radius < _LARGEST:  # doubles cannot hold the balls, or tell them apart
            total, radius = 0j, ((len(roots) - 1) / _gap_in_balls(roots, place)).upper()
        found.append(acb(arb(total.real, radius), arb(total.imag, radius)))
    return objects(found)
