"""Proved balls around the simple roots of a long polynomial, from Aberth's approximations.

The proof rests on f'(z) / f(z) = sum of 1 / (z - r) over the n roots r. Some root is therefore
within n |f / f'| of any z, and if n such discs are disjoint, each holds exactly one. The other
roots then add at most (n - 1) / gap to the sum, which makes Newton's step an enclosure.
"""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from flint import acb, arb

from ..arrays import Array, Exacts, Rounded, midpoints, objects
from ..exact import DOUBLE_BITS, TWO, Exact, is_real, log2, log2_vector, powers_of_two
from ..multiprecision import ball_precision, balls, rising_precisions
from . import aberth, clusters
from .evaluation import evaluate
from .gaps import proved_gaps

_GUARD_BITS = 32
_FEW_ROUNDINGS = 2.0**-48  # a relative error that is a few roundings of a double


def root_bits(bits: int) -> int:
    """The accuracy of roots that serve an answer of `bits` bits, which may have to be doubled."""
    return 2 * (bits + _GUARD_BITS)


def _values_and_slopes(f: Exacts, points: Rounded) -> Rounded:
    """Balls around f and f' at the points, as two rows."""
    coefficients = balls(f)
    return evaluate([coefficients, coefficients[1:] * objects(range(1, len(f)))], points)


def _with_mirrors(f: Exacts, found: Rounded, points: Rounded) -> Rounded:
    """For real f, what was found at each point off the axis is followed by its conjugate."""
    if not is_real(f):
        return found
    pairs = zip(found, points, strict=True)
    return objects(w for z, p in pairs for w in (z, z.conjugate(exact=True))[: 1 + (p.imag != 0)])


def without_mirrors(f: Exacts, points: Rounded) -> Array:
    """The places of the points that the symmetry of a real f does not give."""
    return np.flatnonzero([not z.imag < 0 for z in points] if is_real(f) else np.ones(len(points)))


def newton_enclosures(f: Exacts, points: Rounded) -> Rounded | None:
    """Disjoint balls with one root each, from as many points as roots. None if not proved."""
    degree, is_symmetric = len(f) - 1, is_real(f)
    centres = midpoints(points[without_mirrors(f, points)])
    values, slopes = _values_and_slopes(f, centres)
    radii = [(degree * abs(step)).upper() for step in values / slopes]
    boxes = centres + objects(acb(arb(0, r), arb(0, r)) for r in radii)
    every = _with_mirrors(f, boxes, centres)
    gaps = proved_gaps(every)
    if len(gaps) != degree or not all(gap > 0 for gap in gaps):
        return None
    found, gaps = [], gaps[without_mirrors(f, midpoints(every))]
    for z, value, slope, box, gap in zip(centres, values, slopes, boxes, gaps, strict=True):
        others = arb(0, ((degree - 1) / gap).upper())
        root = z - value / (slope - value * acb(others, others))
        root = root if box.contains(root) else box
        # A box that is its own mirror image, and holds one root, holds a real one.
        found.append(acb(root.real) if is_symmetric and z.imag == 0 else root)
    return _with_mirrors(f, objects(found), centres)


def _guard(f: Exacts) -> int:
    """The bits that the balls lose in one evaluation, if no terms cancel."""
    return _GUARD_BITS + math.isqrt(len(f))


def _accuracy(roots: Rounded) -> int:
    return int(min(z.rel_accuracy_bits() for z in roots))


def _despite_cancellation(f: Exacts, points: Rounded) -> tuple[Rounded, Rounded | None, int]:
    """Aberth's points with f evaluated in balls, those again if apart, and the extra bits used."""

    def steps(points: Rounded) -> tuple[Rounded, Rounded]:
        values, slopes = _values_and_slopes(f, balls(points))
        found = values / midpoints(slopes)
        return found.astype(complex), np.array([float(step.rad()) for step in found])

    for extra in rising_precisions(2 * DOUBLE_BITS):
        with ball_precision(DOUBLE_BITS + _guard(f) + extra):
            points, errors = aberth.iterate(steps, points)
        apart = aberth.told_apart(points, errors, is_real(f))
        # Further digits help neither points that have converged nor an iteration that has failed.
        if (
            apart is not None
            or (errors < _FEW_ROUNDINGS * np.abs(points)).all()
            or extra > 8 * len(f)
        ):
            break
    return points, apart, extra + DOUBLE_BITS


def _despite_clusters(f: Exacts, points: Rounded) -> tuple[Rounded | None, int]:
    """Balls that tell the roots apart, from balls that do not; and the bits that this took."""
    if (bits := clusters.separate(f, points)) is None:
        return None, 0
    with ball_precision(bits):
        return clusters.in_conjugate_pairs(points) if is_real(f) else points, bits


def _beyond_doubles(f: Exacts, points: Rounded) -> Rounded:
    """One more of Aberth's steps, kept in full. It gives about 120 bits."""
    places = without_mirrors(f, points)
    centres, pulls = balls(points[places]), aberth.pulls(points, places)
    if is_real(f):
        pulls.imag[points[places].imag == 0] = 0
    values, slopes = _values_and_slopes(f, centres)
    return _with_mirrors(f, midpoints(centres - values / (slopes - values * balls(pulls))), centres)


def _refined(f: Exacts, roots: Rounded, bits: int, cancelled: int) -> Rounded | None:
    """Newton's method, in which every step is proved and about doubles the digits."""
    spare, accuracy = _guard(f) + cancelled, 0
    if roots.dtype != object:
        with ball_precision(2 * DOUBLE_BITS + spare):
            roots = _beyond_doubles(f, roots)
    while True:
        with ball_precision(min(max(2 * accuracy, 4 * DOUBLE_BITS), bits) + spare):
            better = newton_enclosures(f, roots)
        if better is None or _accuracy(better) >= bits:
            return better
        if _accuracy(better) <= accuracy:
            return None
        roots, accuracy = better, _accuracy(better)


def _on_axes(z: Any) -> Any:
    """A ball around z, centred on an axis if it meets one."""
    return acb(*(arb(0, part.abs_upper()) if 0 in part else part for part in (z.real, z.imag)))


def _in_doubles(f: Exacts, logs: Array) -> tuple[Rounded | None, Rounded | None]:
    """Aberth's points, unless they lie beyond the range of doubles; and those again if apart."""
    starts = aberth.starting_logarithms(logs)
    if np.abs(starts.real).max() > aberth.DOUBLE_RANGE * math.log(2):
        return None, None
    if -min(logs[0], logs[-1]) < aberth.DOUBLE_RANGE:
        return aberth.approximate_roots(f.astype(complex))
    exponents = np.round(logs)
    mantissas = (f * powers_of_two(-np.nan_to_num(exponents, neginf=0))).astype(complex)
    steps = aberth.steps_in_rescaled_doubles(mantissas, exponents)
    points, errors = aberth.iterate(steps, np.exp(starts))
    return points, aberth.told_apart(points, errors, is_real(f))


class RootFinder:
    """The roots of a monic polynomial that does not vanish at zero."""

    def __init__(self, monic: Exacts) -> None:
        exponents = np.arange(len(monic))
        self._shift = round(log2(monic[0]) / (len(monic) - 1))  # brings the roots near to 1
        logs = log2_vector(monic) + self._shift * exponents
        self._f = monic * powers_of_two(self._shift * exponents - round(logs.max()))
        self._logs = logs - round(logs.max())
        self._points, self._apart = _in_doubles(self._f, self._logs)
        self._known: dict[int, Rounded | None] = {}

    @property
    def is_easy(self) -> bool:
        """Whether doubles alone have told the roots apart."""
        return self._apart is not None

    def enclosures(self, bits: int) -> Rounded | None:
        """Disjoint balls around the roots; None if they are multiple, or need too many digits."""
        if bits not in self._known:
            self._known[bits] = self._enclosures(bits)
        return self._known[bits]

    @cached_property
    def _separated(self) -> tuple[Rounded | None, int]:
        """Points that tell the roots apart, by the cheapest means; and the bits that f cancels."""
        if self._apart is not None:
            return self._apart, DOUBLE_BITS
        if self._points is None:
            return _despite_clusters(self._f, clusters.starting_balls(self._logs))
        points, apart, cancelled = _despite_cancellation(self._f, self._points)
        return _despite_clusters(self._f, balls(points)) if apart is None else (apart, cancelled)

    def _enclosures(self, bits: int) -> Rounded | None:
        f, (apart, cancelled) = self._f, self._separated
        roots = None if apart is None else _refined(f, apart, bits + 2, cancelled)
        if roots is None:
            return None
        with ball_precision(2 * (bits + _guard(f)) + cancelled):
            roots = objects(map(_on_axes, roots))
            is_disjoint = all(gap > 0 for gap in proved_gaps(roots))
            return roots * arb(TWO**self._shift) if is_disjoint else None


@lru_cache(maxsize=2)
def root_finder(monic: tuple[Exact, ...]) -> RootFinder:
    """Shared, since a call asks first whether the roots are apart and then what they are."""
    return RootFinder(objects(monic))
