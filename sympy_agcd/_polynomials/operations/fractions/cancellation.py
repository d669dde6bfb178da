"""How many leading bits the terms of partial fractions lose when they are added up.

A response at the time t is governed by its transform at |s| = 1/t. So the terms are compared with
their sum on one circle for each time scale, from the fastest to the slowest. Close poles have large
terms, and so have slow poles, seen from a fast time scale.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any, Literal, TypeAlias

import numpy as np
from flint import acb, acb_poly, arb, fmpq

from ...._arithmetic.arrays import Array, Exacts, objects
from ...._arithmetic.exact import ONE, Keyed, log2, log2_vector, to_ball, to_exact, zeros
from ...._arithmetic.multiprecision import balls
from ...._arithmetic.precision import ball_precision
from ...._arithmetic.univariate import enclose_roots
from ...finishing.answer import Shown
from .fraction_terms import Term

# What the terms are added up to: the fraction, a function of time, or the samples of a sequence.
Use: TypeAlias = Literal["value", "response", "sequence"]
Circle: TypeAlias = list[Any]  # some points on it, as balls

SPARE_BITS = 12  # rounding the terms may cost their sum this many of its last bits
_SAMPLE_BITS = 128  # for comparing sizes
_KNOWN_BITS = 4  # of a size, that are enough to compare it
_TURNS = [cmath.exp(1j * angle) for angle in (0.3, 2.4, 4.5)]  # of sample points; none is special


def _log_size(z: Any) -> float:
    return log2(to_exact(z))


def _polynomial(f: Shown) -> Any:
    return acb_poly(balls(f.vector).tolist())


def _nonzero_roots(f: Exacts) -> list[Any]:
    if len(f) == 2:
        roots = [acb(to_ball(-f[0] / f[1]))]
    else:
        roots = [z for z, _ in enclose_roots(f, _SAMPLE_BITS)]
    return [z.mid() for z in roots if not z.is_zero()]


class TermSizes:
    """The size of the sum of some terms in one variable, on the circle of each time scale."""

    def __init__(self, terms: Sequence[Term], use: Use) -> None:
        self.terms, self.use = [t for t in terms if any(t.numerator.vector)], use
        denominators = {Keyed(t.denominator.vector) for t in terms if t.power}
        degree = sum(len(t.denominator.vector) - 1 for t in terms)
        with ball_precision(_SAMPLE_BITS):
            self.poles = {f: _nonzero_roots(f.vector) for f in denominators}
            self.circles = self._circles(degree + sum(len(t.numerator.vector) for t in terms[:1]))
        self.peaks = [self._peak(circle) for circle in self.circles]

    def _circles(self, degree: int) -> list[Circle]:
        poles = [z for roots in self.poles.values() for z in roots]
        if self.use == "sequence":
            # Just outside the poles all samples count alike, and farther out the first ones do.
            radius = max([abs(z).mid() for z in poles] + [arb(1)]) * (1 + 1 / (16 + degree))
            directions = [*(z / abs(z) for z in poles), *map(acb, _TURNS)]
            return [[radius * z for z in directions], [2 * radius * acb(z) for z in _TURNS]]
        radii = [arb(2) ** e for e in sorted({round(_log_size(z)) for z in poles} or {0})]
        # A response that starts like t**k / k! is governed by |s| = k / (e t) instead.
        radii += [radii[-1] * degree / 3] if degree > 3 else []
        return [[radius * acb(z) for z in _TURNS] for radius in radii]

    def _peak(self, circle: Circle) -> float:
        """log2 of the largest value of the sum."""
        for doublings in count() if self.terms else ():
            with ball_precision(_SAMPLE_BITS << doublings):
                sums = [acb(0)] * len(circle)
                for t in self.terms:
                    top, bottom = _polynomial(t.numerator), _polynomial(t.denominator)
                    pairs = zip(sums, (z.mid() for z in circle), strict=True)
                    sums = [total + top(z) / bottom(z) ** t.power for total, z in pairs]
                known = [z for z in sums if z.rel_accuracy_bits() > _KNOWN_BITS]
                if known and all(z.is_finite() for z in sums):
                    return max(map(_log_size, known))
        return -math.inf

    def excess_bits(self, parts: Sequence[Term]) -> float:
        """log2 of the most by which one of these terms exceeds the sum, on any of the circles.

        In a response, a pole does not count on the time scales that are slower than its own.
        """
        points = [z.mid() for circle in self.circles for z in circle]
        peaks = np.repeat(self.peaks, list(map(len, self.circles)))
        radii = np.array(list(map(_log_size, points)))
        below: dict[Keyed, Array] = {}
        excess = -math.inf
        for t in (t for t in parts if any(t.numerator.vector)):
            key = Keyed(t.denominator.vector)
            if key not in below:
                with ball_precision(_SAMPLE_BITS):
                    bottom = _polynomial(t.denominator)
                    below[key] = np.array([_log_size(bottom(z)) for z in points])
            logs = log2_vector(t.numerator.vector)
            above = (logs + np.outer(radii, np.arange(len(logs)))).max(axis=1)
            sizes = above - t.power * below[key] - peaks
            if self.use == "response" and t.power and self.poles[key]:
                sizes = sizes[radii > min(map(_log_size, self.poles[key])) - 1]
            excess = max(excess, sizes.max())
        return excess


def _at_typical_parameters(terms: Sequence[Term], is_tied: Sequence[bool]) -> list[list[Term]]:
    """The terms in the first generator alone, with numbers near 1 for the others.

    There is one list for each product of the tied generators, since each delay starts a response
    of its own.
    """
    sample = [fmpq(61 + 97 * k, 101) for k in range(len(is_tied) - 1)]  # apart, and not simple

    def by_delay(f: Shown, splits: Sequence[bool]) -> dict[tuple[int, ...], Exacts]:
        table = f.polynomial(len(is_tied)).terms
        size = max((m[0] for m in table), default=0) + 1
        found: dict[tuple[int, ...], Exacts] = {}
        for (n, *powers), z in table.items():
            key = tuple(e for e, is_split in zip(powers, splits, strict=True) if is_split)
            weight = math.prod((a**e for a, e in zip(sample, powers, strict=True)), start=ONE)
            found.setdefault(key, zeros(size))[n] += z * weight
        return found

    def whole(f: Shown) -> Exacts:
        return by_delay(f, [False] * len(sample))[()]

    groups: dict[tuple[int, ...], list[Term]] = {}
    for t in terms:
        scale = objects([ONE])
        for f, m in t.scale:
            scale = math.prod([whole(f)] * m, start=scale)
        plain = replace(t, denominator=Shown(whole(t.denominator)), scale=())
        for key, top in by_delay(t.numerator, is_tied[1:]).items():
            groups.setdefault(key, []).append(replace(plain, numerator=Shown(top / scale[0])))
    return list(groups.values())


def lost_bits(terms: Sequence[Term], use: Use, is_tied: Sequence[bool] = (False,)) -> int:
    """The leading bits in which the terms cancel; 0 if they are few.

    `is_tied` says of each generator whether it is a function of the first, as a delay is.
    """
    if use != "value":  # a polynomial part gives impulses, which nothing is added to
        terms = [t for t in terms if t.power]
    excess = 0.0
    for group in _at_typical_parameters(terms, is_tied) if len(is_tied) > 1 else [terms]:
        sizes = TermSizes(group, use)
        excess = max(excess, sizes.excess_bits(group))
        if use != "value":  # the formula for a quadratic's small root cancels by itself
            for logs in (list(map(_log_size, roots)) for roots in sizes.poles.values() if roots):
                excess = max(excess, max(logs) - min(logs))
    return math.ceil(excess) if excess > SPARE_BITS else 0
