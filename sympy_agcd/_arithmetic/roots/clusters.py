"""Aberth's iteration in multiprecision, for roots that doubles cannot hold or tell apart.

On the way into a tight cluster a step gains only about one bit. So, as in MPSolve, a cluster of m
points is restarted. Its centre is a simple root of the (m - 1)-th derivative, and its points go on
the circles of the Newton polygon of f shifted to that centre. Nothing here is proved.
"""

import math
from typing import Any

import flint
import numpy as np
from flint import acb, acb_poly, arb
from scipy.sparse.csgraph import connected_components

from ..arrays import Array, Exacts, Rounded, midpoints, objects
from ..exact import DOUBLE_BITS
from ..multiprecision import balls
from ..precision import ball_precision, rising_precisions
from .aberth import SAFETY, starting_logarithms
from .gaps import proved_gaps

_SWEEPS = 30  # enough after a restart; points that need more are closing in on a further cluster
_ISOLATION = 4  # a cluster is restarted if the other points are this many times farther out


def starting_balls(logs: Array) -> Rounded:
    """Aberth's starts for the coefficients whose log2 are given, of any size."""
    with ball_precision(DOUBLE_BITS):
        return objects(acb(z).exp().mid() for z in starting_logarithms(logs).tolist())


def _log2(z: Any) -> float:
    return -math.inf if z.is_zero() else float(z.abs_upper().log()) / math.log(2)


def _reaches(f: Any, points: Rounded) -> Rounded:
    """Some root lies within degree * |f / f'| of a point. These are safe multiples of that."""
    slope = f.derivative()
    return objects(SAFETY * f.degree() * abs(f(z) / slope(z)) for z in points)


def _clusters(points: Rounded, reaches: Rounded) -> list[list[int]]:
    """The groups of points that are not yet far nearer to their roots than to one another."""
    crowded = np.flatnonzero(~(reaches < proved_gaps(points)))
    if not len(crowded):
        return []
    if len(crowded) == 1:  # alone, it and its neighbour would take turns to creep into a cluster
        distances = midpoints(np.abs(points - points[crowded[0]]))
        return [sorted(np.argsort(distances)[:2].tolist())]
    # One point's Newton step may be wild, so two points are linked only if each reaches the other.
    is_short = np.array(
        [[not abs(points[i] - z) > reaches[i] for z in points[crowded]] for i in crowded]
    )
    count, labels = connected_components(is_short & is_short.T)
    return [crowded[labels == label].tolist() for label in range(count)]


def _restart(f: Any, points: Rounded, cluster: list[int]) -> None:
    derivatives = [f]
    for order in range(1, len(cluster) + 1):
        derivatives.append(derivatives[-1].derivative() * (1 / arb(order)))
    centre = (points[cluster].sum() / len(cluster)).mid()
    for _ in range(2 * flint.ctx.prec.bit_length()):  # Newton's method doubles the digits
        step = derivatives[-2](centre) / derivatives[-1](centre) / len(cluster)
        if step.contains(0):
            break
        centre = (centre - step).mid()
    taylor = [each(centre) for each in derivatives]
    logs = np.array([-math.inf if z.contains(0) else _log2(z) for z in taylor])
    if taylor[0].contains(0):  # the points go well inside the circle where rounding hides f
        logs[0] = _log2(taylor[0]) - 2 * len(cluster)
    logs[0] = max(logs[0], logs[1] + _log2(centre) - flint.ctx.prec)  # but not onto the centre
    if np.isfinite(logs[[0, -1]]).all():
        offsets, others = starting_balls(logs), np.delete(points, cluster)
        reach = _ISOLATION * abs(offsets[-1])
        if all(abs(z - centre) > reach for z in others):
            points[cluster] = midpoints(centre + offsets)


def _iterate(f: Any, points: Rounded, moving: list[int]) -> None:
    """Move the chosen points until each is well apart, or f cannot be told from zero at it."""
    slope = f.derivative()

    def has_moved(i: int) -> bool:
        z, value = points[i], f(points[i])
        if value.contains(0):
            return False
        pulls = 1 / (z - np.delete(points, i))
        step = (1 / (slope(z).mid() / value.mid() - pulls.sum()).mid()).mid()
        if step.is_finite():
            points[i] = (z - step).mid()
        return bool(abs(step) * np.abs(pulls).sum() * (SAFETY * len(points)) ** 2 > 1)

    for _ in range(_SWEEPS):
        moving = list(filter(has_moved, moving))


def separate(f: Exacts, points: Rounded) -> int | None:
    """Move the points, which are balls, apart in place. The bits that it took, if it succeeded."""
    crowded, reaches = list(range(len(points))), points.copy()
    for bits in rising_precisions(4 * DOUBLE_BITS + len(f)):
        with ball_precision(bits):
            polynomial, seen = acb_poly(balls(f).tolist()), []
            while True:
                reaches[crowded] = _reaches(polynomial, points[crowded])
                if not (clusters := _clusters(points, reaches)):
                    return bits
                crowded = [i for cluster in clusters for i in cluster]
                if clusters in seen:  # this precision parts them no further
                    break
                seen.append(clusters)
                for cluster in clusters:
                    if len(cluster) > 1:
                        _restart(polynomial, points, cluster)
                _iterate(polynomial, points, crowded)
    return None


def in_conjugate_pairs(points: Rounded) -> Rounded | None:
    """Separated points of a real polynomial: the real ones, rising, and then exact pairs."""
    on_axis = np.array(
        [4 * abs(z.imag) < gap for z, gap in zip(points, proved_gaps(points), strict=True)]
    )
    upper = sorted((z for z in points[~on_axis] if z.imag > 0), key=lambda z: z.real)
    paired = [*map(acb, sorted(z.real for z in points[on_axis]))]
    paired += [w for z in upper for w in (z, z.conjugate(exact=True))]
    return objects(paired) if len(paired) == len(points) else None
