"""Proofs that a disc holds as many roots of every polynomial within a tolerance.

By Rouche's theorem it is enough that, on the circle, |f| exceeds all that a change can add to it.
f is its leading coefficient times the distances to its roots, which are known as balls, so the
lower bounds on |f| suffer no cancellation.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

from flint import acb, arb

from ...._arithmetic.arrays import Exacts, Rounded, objects
from ...._arithmetic.exact import Exact, Rational, to_ball
from ...._arithmetic.multiprecision import balls
from ...._arithmetic.roots.evaluation import evaluate
from ...._arithmetic.roots.gaps import proved_gaps
from ...._arithmetic.roots.isolation import without_mirrors
from ...._arithmetic.univariate import derivative, enclose_roots, trim
from ...._base.budget import spend
from ...structures.problem import Problem
from .reach import Reach

_WORK_PER_ROOT = 2  # of a bound on |f|, in the units of `spend`
_MOST_ARCS = 1024  # a circle that needs more is better replaced by a larger one


class Disc(NamedTuple):
    centre: Exact
    radius: Rational
    count: int  # type: ignore[assignment]


class Rouche:
    """For a non-zero input in one variable. Use it inside one `ball_precision` above `bits`."""

    def __init__(
        self, problem: Problem, tol: Rational, bits: int, slack: Exacts | None = None
    ) -> None:
        self.f, self.reach = trim(problem.inputs[0]), Reach(problem, tol, slack)
        found = enclose_roots(self.f, bits) if len(self.f) > 1 else []
        self.roots: Rounded = objects(z for z, _ in found)
        self.counts = [count for _, count in found]
        self._factors = [z for z, count in found for _ in range(count)]
        self._leading = abs(to_ball(self.f[-1]))

    @cached_property
    def gaps(self) -> Rounded:
        return proved_gaps(self.roots)

    @cached_property
    def slopes(self) -> Rounded:
        """Lower bounds on |f'| at the roots; just zero at those that mirror others."""
        bounds, places = objects(arb(0) for _ in self.roots), without_mirrors(self.f, self.roots)
        (values,) = evaluate([balls(derivative(self.f))], self.roots[places])
        bounds[places] = objects(z.abs_lower() for z in values)
        return bounds

    def isolates(self, index: int, centre: Exact, radius: Rational) -> bool:
        """Whether a disc that is small beside the gap to the other roots holds exactly this one.

        Discs that pass are disjoint. At a distance s from the root r, the bound
        |f| >= |f'(r)| s (1 - (n - 1) s / gap) mostly saves a product over all the roots.
        """
        middle, length = to_ball(centre), arb(radius)
        offset = abs(self.roots[index] - middle)
        share = (length + offset) / self.gaps[index]
        if not (self.counts[index] == 1 and offset < length and 2 * share < 1):
            return False
        least = self.slopes[index] * (length - offset) * (1 - (len(self._factors) - 1) * share)
        return bool(least > self.reach.over(middle, length)) or self._is_clear(middle, length)

    def modulus_at(self, point: Any) -> Any:
        return math.prod((abs(point - z) for z in self._factors), start=self._leading)

    def _is_clear(self, centre: Any, radius: Any, inside_too: bool = False) -> bool:
        """Whether no polynomial within the tolerance vanishes on the circle, or in the disc."""
        spend(_WORK_PER_ROOT * (len(self._factors) + 10))
        margins = [abs(centre - z) - radius for z in self._factors]
        if inside_too and not all(margin > 0 for margin in margins):
            return False
        least = math.prod(map(arb.abs_lower, margins), start=self._leading)
        return bool(least > self.reach.over(centre, radius))

    def doubtful_point(self, centre: Exact, radius: Rational) -> Any:
        """A point of the circle near which the proof fails, or None if it holds all the way round.

        The circle is cut into ever shorter arcs, each of which lies in a small disc.
        """
        middle, length = to_ball(centre), arb(radius)
        arcs = [] if self._is_clear(middle, length) else [(0, 1)]
        while arcs:
            place, count = arcs.pop()
            point = middle + length * acb(arb(2 * place + 1) / count).exp_pi_i()
            if not self._is_clear(point, length * arb.pi() / count, inside_too=True):
                if count >= _MOST_ARCS:
                    return point
                arcs += [(2 * place, 2 * count), (2 * place + 1, 2 * count)]
        return None

    def inside(self, centre: Exact, radius: Rational) -> list[int] | None:
        """The places of the roots of f in the disc; None if the balls leave that open."""
        margins = [radius - abs(z - to_ball(centre)) for z in self.roots]
        is_decided = all(margin > 0 or margin < 0 for margin in margins)
        return [i for i, margin in enumerate(margins) if margin > 0] if is_decided else None
