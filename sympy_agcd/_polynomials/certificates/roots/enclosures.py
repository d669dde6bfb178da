"""Disjoint discs that hold the roots of every polynomial within a tolerance.

A root that is far from the others gets a disc a little wider than the first-order estimate of its
move. Around any other root a circle grows towards the points where a polynomial within the
tolerance may vanish, until it has none. The choice of circles is heuristic; `Rouche` proves each.

A circle that grows without end belongs to roots that may reach infinity. They get no disc.
"""

from typing import Any

import flint
from flint import acb, acb_poly, arb

from ...._arithmetic.arrays import Exacts
from ...._arithmetic.exact import (
    DOUBLE_BITS,
    Exact,
    Rational,
    from_parts,
    is_real,
    log2,
    parts,
    round_to_bits,
    squared_modulus,
    to_ball,
    to_exact,
)
from ...._arithmetic.multiprecision import balls
from ...._arithmetic.precision import ball_precision
from ...._arithmetic.roots.isolation import root_bits, without_mirrors
from ...._base.budget import spend
from ...structures.problem import Problem
from .reach import reach_precision
from .rouche import Disc, Rouche

_SPARE_BITS = 32  # between the precision of the balls, that of the roots, and the least radius
_WIDENING = 1.5  # of the first-order estimate; it pays for the other roots' pull
_GROWTH = 1.1  # of a circle per step, and so about the excess of its final radius
_SAMPLES = 16  # points at which a circle is tried before its proof
_SHARP = 16  # a value guides the search if it is this many times its error
_CALM_STEPS = 8  # around all the roots, after which a circle grows ever faster
_LAST_STEPS = 26  # around all the roots, after which they count as unbounded


def _rounded(z: Any, allowed: Any, bits: int) -> Exact:
    """The ball's midpoint to `bits` bits, or to as many more as keep it within `allowed`."""
    while True:
        rounded = from_parts(*(round_to_bits(q, bits) for q in parts(to_exact(z))))
        if bits > flint.ctx.prec or not abs(z.mid() - to_ball(rounded)) > allowed:
            return rounded
        bits *= 2


def _above(radius: Any) -> Rational:
    return round_to_bits(radius.upper().fmpq(), DOUBLE_BITS, "c")


def _mirrored(disc: Disc) -> Disc:
    re, im = parts(disc.centre)
    return disc._replace(centre=from_parts(re, -im))


def _are_disjoint(a: Disc, b: Disc) -> bool:
    return bool(squared_modulus(a.centre - b.centre) > (a.radius + b.radius) ** 2)


def _contains(a: Disc, b: Disc) -> bool:
    room = a.radius - b.radius
    return bool(room >= 0 and squared_modulus(a.centre - b.centre) <= room**2)


class _Cover:
    """The discs found so far. For a real polynomial they are symmetric about the real axis."""

    def __init__(self, proof: Rouche, bits: int, accuracy: int) -> None:
        self.proof, self.bits = proof, bits
        self.is_symmetric = is_real(self.proof.f)
        self.discs: list[Disc] = []
        self.covered: set[int] = set()  # the places of the roots in them
        self.unbounded: set[int] = set()
        self._least = arb((1, _SPARE_BITS - accuracy))
        self._unit = min((abs(z).mid() for z in self.proof.roots if z != 0), default=arb(1))
        self._horner = acb_poly(balls(self.proof.f).tolist())
        self._compass = [acb(arb(2 * k) / _SAMPLES).exp_pi_i().mid() for k in range(_SAMPLES)]

    def own_roots(self) -> list[int]:
        """The places of the roots, but for the mirror images of others."""
        return without_mirrors(self.proof.f, self.proof.roots).tolist()

    def _least_radius(self, root: Any) -> Any:
        return self._least * abs(root).max(self._unit).mid()

    def _with_mirror(self, disc: Disc) -> list[Disc]:
        return [disc, _mirrored(disc)] if self.is_symmetric and parts(disc.centre)[1] else [disc]

    def isolate(self, index: int) -> bool:
        """Give a root the disc of its first-order estimate, if that can be proved quickly."""
        proof, root = self.proof, self.proof.roots[index]
        if not (proof.slopes[index] > 0 and proof.gaps[index] > 0):
            return False
        estimate = proof.reach.over(root, arb(0)) / proof.slopes[index]
        centre = _rounded(root, estimate if estimate > 0 else abs(root), self.bits)
        radius = _above(
            _WIDENING * estimate + abs(root - to_ball(centre)) + self._least_radius(root)
        )
        if not proof.isolates(index, centre, radius):
            return False
        self.discs += self._with_mirror(Disc(centre, radius, 1))
        self.covered.add(index)
        return True

    def _rim(self, centre: Any, radius: Any) -> list[Any]:
        return [(centre + radius * direction).mid() for direction in self._compass]

    def _shortfall(self, point: Any) -> Any:
        """The reach of a change over |f|: from 1 on, a neighbour may vanish at the point."""
        value = abs(self._horner(point))
        if not value.mid() > _SHARP * value.rad():  # it has cancelled, as next to a multiple root
            value = self.proof.modulus_at(point)
        value = value.mid()
        return (self.proof.reach.over(point, arb(0)) / value).mid() if value > 0 else arb(1)

    def _obstacles(self, centre: Any, radius: Any) -> list[Any]:
        """Points that the circle must yet take in. If there are none, its disc has been added."""
        exact = _rounded(centre, radius / 64, self.bits)
        disc = Disc(exact, _above(radius + abs(centre - to_ball(exact))), 0)
        both = self._with_mirror(disc)
        rest = [old for old in self.discs if not any(_contains(new, old) for new in both)]
        if met := [old for old in [*rest, *both[1:]] if not _are_disjoint(disc, old)]:
            return [p for old in met for p in self._rim(to_ball(old.centre), arb(old.radius))]
        if (point := self.proof.doubtful_point(disc.centre, disc.radius)) is not None:
            return [point.mid()]
        if (inside := self.proof.inside(disc.centre, disc.radius)) is None:
            return self._rim(centre, radius)
        count = sum(self.proof.counts[i] for i in inside)
        self.discs = rest + [new._replace(count=count) for new in both]
        self.covered.update(inside)
        return []

    def _around(self, points: list[Any]) -> tuple[Any, Any]:
        """A circle that holds the points, centred on the real axis if it would cross it."""
        re, im = (
            ((min(each) + max(each)) / 2).mid()
            for each in ([p.real for p in points], [p.imag for p in points])
        )
        radius = max(abs(p - acb(re, im)).mid() for p in points)
        if self.is_symmetric and abs(im) < radius:
            return acb(re), max(abs(p - re).mid() for p in points)
        return acb(re, im), radius

    def grow(self, index: int) -> None:
        """Grow a circle from a root until it is proved, or is seen to have no bound."""
        proof, root = self.proof, self.proof.roots[index]
        points, centre, radius, late = [root.mid()], root.mid(), self._least_radius(root), 0
        while late < _LAST_STEPS:
            spend(_SAMPLES * (len(proof.f) + 20) + 2 * len(points))
            rim = self._rim(centre, radius)
            shortfalls = list(map(self._shortfall, rim))
            found = [p for p, shortfall in zip(rim, shortfalls, strict=True) if shortfall >= 1]
            if not (found := found or self._obstacles(centre, radius)):
                return
            ratios = [(abs(z - centre) / radius).mid() for z in proof.roots]
            inside = [i for i, ratio in enumerate(ratios) if ratio <= 1 or i == index]
            if self.unbounded.intersection(inside):
                break
            late += len(inside) == len(ratios)
            # With m roots inside, |f| grows like the m-th power until the next root is near.
            count = sum(proof.counts[i] for i in inside)
            leap = (min(shortfalls) ** (1 / arb(count))).mid()
            leap = min([leap, *((ratio / 2).mid() for ratio in ratios if ratio > 1)])
            points += found
            centre, needed = self._around(points)
            growth = _GROWTH ** max(late - _CALM_STEPS, 1)
            radius = (needed * growth).max(radius * leap.max(growth**0.5)).mid()
        self.unbounded.add(index)


def _accuracy(problem: Problem, tol: Rational, bits: int) -> int:
    """The bits to which roots must be known, to be far sharper than the discs."""
    wanted = round(log2(problem.sizes[0] / tol)) + 3 * _SPARE_BITS if tol else 0
    return max(root_bits(bits), wanted)


def enclosures(
    problem: Problem, tol: Rational, bits: int, slack: Exacts | None = None
) -> list[Disc]:
    """Disjoint closed discs, by rising centre, for a non-zero input in one variable.

    Every polynomial within `tol` has exactly `count` roots in each, and none on its circle. The
    counts fall short of the degree by the roots for which no bound was found. A centre has `bits`
    bits, or more if its radius calls for them. `slack` is a further change to each power
    coefficient.
    """
    accuracy = _accuracy(problem, tol, bits)
    with ball_precision(reach_precision(problem, accuracy + _SPARE_BITS)):
        cover = _Cover(Rouche(problem, tol, accuracy, slack), bits, accuracy)
        for index in [i for i in cover.own_roots() if not cover.isolate(i)]:
            if index not in cover.covered:
                cover.grow(index)
    return sorted(cover.discs, key=lambda disc: parts(disc.centre))
