"""A quick proof that no polynomial within a tolerance has a multiple root.

Let the other roots lie at the distances d from a root of f, whose leading coefficient is a. On the
circle of radius r = 1 / (2 sum of 1/d) around that root,

    |f| >= |a| r prod(d - r) >= |a| r prod(d) (1 - r sum of 1/d) = |a| r prod(d) / 2.

No two such circles meet. If no change can add as much to |f| on any of them, then by Rouche's
theorem every neighbour has one root in each.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import arb

from ...._arithmetic.arrays import Array, Rounded, objects
from ...._arithmetic.exact import BOUND_BITS, TWO, Rational, log2, to_ball
from ...._arithmetic.precision import ball_precision
from ...._arithmetic.roots.gaps import SLACK, pairs
from ...._arithmetic.roots.isolation import root_bits, without_mirrors
from ...._arithmetic.univariate import enclose_roots, has_easy_roots
from ...structures.problem import Problem
from .reach import Reach, reach_precision

_MANTISSAS_AT_ONCE = 1000  # each is at least 1/2, so their product does not underflow


def _row_products(block: Rounded) -> tuple[Rounded, Array]:
    """Mantissas and exponents of two, with one rounding for each entry."""
    mantissas, exponents = np.frexp(block)
    total = exponents.sum(axis=1)
    while mantissas.shape[1] > 1:
        starts = np.arange(0, mantissas.shape[1], _MANTISSAS_AT_ONCE)
        mantissas, exponents = np.frexp(np.multiply.reduceat(mantissas, starts, axis=1))
        total += exponents.sum(axis=1)
    return mantissas[:, 0], total


def circles(roots: Rounded, chosen: Array) -> Iterator[tuple[Any, Any]]:
    """Per chosen ball, a radius, and a bound below |prod(z - root)| on that circle around its root.

    The discs are disjoint. Both numbers are zero where doubles cannot tell the balls apart.
    """
    shrink = 1 - len(roots) * SLACK  # covers the roundings of a sum or a product
    for *_, distances in pairs(roots, chosen):
        with np.errstate(divide="ignore", over="ignore"):
            radii = shrink / 2 / (1 / distances).sum(axis=1)
        mantissas, exponents = _row_products(np.where(distances < np.inf, distances, 1))
        rows = radii.tolist(), (mantissas * shrink / 2).tolist(), exponents.tolist()
        for radius, mantissa, exponent in zip(*rows, strict=True):
            yield arb(radius), arb((1, exponent)) * mantissa * radius


def roots_stay_apart(problem: Problem, tol: Rational, bits: int) -> bool:
    """True if it is proved that nothing within `tol` has a multiple root; else False.

    It is tried only on long inputs in one variable, where it is cheaper than a singular value.
    """
    f, degree = problem.inputs[0], problem.degrees[0]
    if problem.space.variables > 1 or not (f[-1] and has_easy_roots(f)):
        return False
    roots = objects(z for z, _ in enclose_roots(f, root_bits(bits, are_easy=True)))
    if len(roots) < degree:
        return False
    chosen = without_mirrors(f, roots)
    with ball_precision(reach_precision(problem, BOUND_BITS)):
        # In this unit, doubles hold the roots.
        unit = arb(TWO ** round((log2(f[0] or f[1]) - log2(f[-1])) / degree))
        reach, scale = Reach(problem, tol), abs(to_ball(f[-1])) * unit**degree
        found = zip(roots[chosen], circles(roots / unit, chosen), strict=True)
        return all(
            scale * least > reach.over(root, radius * unit) for root, (radius, least) in found
        )
