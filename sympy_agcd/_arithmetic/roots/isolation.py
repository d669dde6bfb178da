"""Proved balls around the simple roots of a long polynomial, from Aberth's approximations.

The proof rests on f'(z) / f(z) = sum of 1 / (z - r) over the n roots r. Some root is therefore
within n |f / f'| of any z, and if n such discs are disjoint, each holds exactly one. The other
discs then enclose the rest of the sum, which makes Aberth's step an enclosure.
"""

import math
from functools import cached_property
from operator import is_
from typing import Any

import numpy as np
from flint import acb, arb

from ..arrays import Array, Exacts, Rounded, imag, midpoints, objects
from ..exact import DOUBLE_BITS, TWO, is_real, log2_vector, powers_of_two
from ..multiprecision import balls
from ..precision import ball_precision, rising_precisions
from . import aberth, clusters
from .evaluation import evaluate
from .gaps import proved_gaps, proved_pulls

_GUARD_BITS = 32
_SPARE_BITS = 12  # beyond the digits returned, so that they round correctly
_SQUARE = acb(arb(0, 1), arb(0, 1))  # holds the unit disc
_FEW_ROUNDINGS = 2.0**-48  # a relative error that is a few roundings of a double


def root_bits(bits: int, are_easy: bool = False) -> int:
    """The accuracy of roots that serve an answer of `bits` bits, which may have to be doubled.

    Unless doubles tell them apart, their differences may need more.
    """
    return 2 * max(bits, DOUBLE_BITS) + (_SPARE_BITS if are_easy else 2 * _GUARD_BITS)


def _values_and_slopes(f: Exacts, points: Rounded) -> Rounded:
    """Balls around f and f' at the points, as two rows."""
    coefficients = balls(f)
    return evaluate([coefficients, coefficients[1:] * objects(range(1, len(f)))], points)


def _with_mirrors(found: Rounded, are_mirrored: Array) -> Rounded:
    """Each marked ball is followed by its conjugate."""
    every: list[Any] = []
    for z, is_mirrored in zip(found, are_mirrored.tolist(), strict=True):
        every += (z, z.conjugate(exact=True)) if is_mirrored else (z,)
    return objects(every)


def without_mirrors(f: Exacts, points: Rounded) -> Array:
    """The places of the points that the symmetry of a real f does not give."""
    return np.flatnonzero(~(imag(points) < 0)) if is_real(f) else np.arange(len(points))


def aberth_enclosures(f: Exacts, points: Rounded) -> Rounded | None:
    """Disjoint balls with one root each, from as many points as roots. None if not proved."""
    degree, is_symmetric = len(f) - 1, is_real(f)
    centres = balls(midpoints(points[without_mirrors(f, points)]))
    steps = np.divide(*_values_and_slopes(f, centres))
    boxes = centres + objects(_SQUARE * (degree * step.abs_upper()) for step in steps)
    are_mirrored = np.array([is_symmetric and not z.imag.is_zero() for z in centres])
    every = _with_mirrors(boxes, are_mirrored)
    if len(every) != degree:
        return None
    pulls = proved_pulls(every, np.cumsum(1 + are_mirrored) - 1 - are_mirrored)
    if not all(pull.is_finite() for pull in pulls):
        return None
    roots = centres - steps / (1 - steps * pulls)
    roots = objects(z if box.contains(z) else box for z, box in zip(roots, boxes, strict=True))
    if is_symmetric:  # a box that is its own mirror image, and holds one root, holds a real one
        roots[~are_mirrored] = objects(acb(z.real) for z in roots[~are_mirrored])
    return _with_mirrors(roots, are_mirrored)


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


def _refined(f: Exacts, roots: Rounded, bits: int, cancelled: int) -> Rounded | None:
    """Aberth's iteration, in which every step is proved and at least doubles the digits."""
    spare, accuracy = _guard(f) + cancelled, 0
    while True:
        with ball_precision(min(max(2 * accuracy, 4 * DOUBLE_BITS), bits) + spare):
            better = aberth_enclosures(f, roots)
        if better is None or _accuracy(better) >= bits:
            return better
        if _accuracy(better) <= accuracy:
            return None
        roots, accuracy = better, _accuracy(better)


def _on_axes(z: Any) -> Any:
    """A ball around z, centred on an axis if it meets one."""
    re, im = z.real, z.imag
    if not (0 in re or (0 in im and not im.is_zero())):
        return z
    return acb(*(arb(0, part.abs_upper()) if 0 in part else part for part in (re, im)))


def _in_doubles(f: Exacts, logs: Array) -> tuple[Rounded | None, Rounded | None]:
    """Aberth's points, unless they lie beyond the range of doubles; and those again if apart."""
    # The first and last slopes of the Newton polygon tell the least and the largest root.
    slopes = ((each[1:] - each[0]) / np.arange(1, len(f)) for each in (logs, logs[::-1]))
    if max(abs(each.max()) for each in slopes) > aberth.DOUBLE_RANGE:
        return None, None
    if -min(logs[0], logs[-1]) < aberth.DOUBLE_RANGE:
        return aberth.approximate_roots(f.astype(complex))
    exponents = np.round(logs)
    mantissas = (f * powers_of_two(-np.nan_to_num(exponents, neginf=0))).astype(complex)
    steps = aberth.steps_in_rescaled_doubles(mantissas, exponents)
    points, errors = aberth.iterate(steps, np.exp(aberth.starting_logarithms(logs)))
    return points, aberth.told_apart(points, errors, is_real(f))


class RootFinder:
    """The roots of a polynomial that does not vanish at zero."""

    def __init__(self, f: Exacts) -> None:
        exponents, logs = np.arange(len(f)), log2_vector(f)
        self._shift = round((logs[0] - logs[-1]) / (len(f) - 1))  # brings the roots near to 1
        logs = logs + self._shift * exponents
        self._f = f * powers_of_two(self._shift * exponents - round(logs.max()))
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
            widened = objects(map(_on_axes, roots))
            is_disjoint = all(map(is_, widened, roots)) or all(proved_gaps(widened) > 0)
            return widened * arb(TWO**self._shift) if is_disjoint else None
