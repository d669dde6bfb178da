"""Guesses at the inner component h of a polynomial f that is nearly g(h), in the power basis.

Given h, the outer component g is a linear least-squares problem. A constant added to h can be
taken up by g, so every guess vanishes at zero.
"""

from collections.abc import Iterator
from itertools import combinations, islice
from math import comb

import numpy as np
from numpy.polynomial import polynomial

from ..._arithmetic.arrays import Array, Rounded, midpoints, real
from ..._arithmetic.sampling import normal

_CLUSTERS = 8  # any one true cluster gives h, and the tightest are the likeliest to be true
_SUBSETS = 60  # the most subsets of critical points that are worth a least-squares fit each
_RANDOM_GUESSES = 8  # for noise so heavy that nothing can be read from f
_REAL = 1e-9  # a subset whose sum is this nearly real holds both of each conjugate pair


def approximate_root(f: Rounded, degree: int) -> Rounded:
    """The monic h that the leading coefficients determine (Kozen and Landau 1989)."""
    series, order = f[::-1][:degree] / f[-1], (len(f) - 1) // degree
    root = series[:1].copy()
    for n in range(1, degree):  # the power series of series**(1 / order)
        k = np.arange(1, n + 1)
        weights = (k * (order + 1) - n * order).astype(series.dtype)
        root = midpoints(np.append(root, (weights * series[1 : n + 1]) @ root[::-1] / (n * order)))
    return np.append(root, series[0] * 0)[::-1]


def _from_critical_values(f: Rounded, points: Array, degree: int) -> Iterator[Rounded]:
    """Where g'(h) vanishes, `degree` critical points share one value of h, and so one of f."""
    values = polynomial.polyval(points, f)
    gaps = np.abs(values[:, None] - values)
    order = np.argsort(gaps, axis=1)
    widths = np.take_along_axis(gaps, order, axis=1)
    tightest = np.argsort(widths[:, degree - 1] / widths[:, degree])
    clusters = dict.fromkeys(tuple(sorted(order[i, :degree])) for i in tightest)
    return (polynomial.polyfromroots(points[list(each)]) for each in islice(clusters, _CLUSTERS))


def _from_critical_points(points: Array, degree: int, is_complex: bool) -> Iterator[Rounded]:
    """The other critical points are the roots of h'."""
    is_few = comb(len(points), degree - 1) <= 10 * _SUBSETS
    subsets = (
        each
        for each in (combinations(points, degree - 1) if is_few else ())
        if is_complex or degree == 2 or abs(sum(each).imag) <= _REAL * sum(map(abs, each))
    )
    return (polynomial.polyint(polynomial.polyfromroots(s)) for s in islice(subsets, _SUBSETS))


def inner_guesses(
    f: Rounded, degree: int, is_complex: bool, random: np.random.Generator
) -> Iterator[Rounded]:
    """The approximate root, then in doubles what f' = g'(h) h' suggests, then random ones."""
    if np.abs(f[-1:])[0] > 0:
        yield approximate_root(f, degree)
    if f.dtype == object or not np.isfinite(f).all():
        return
    points = polynomial.polyroots(polynomial.polyder(f))
    guesses: list[Rounded] = []
    if len(points) == len(f) - 2:
        guesses += _from_critical_values(f, points, degree)
        guesses += _from_critical_points(points, degree, is_complex)
    guesses += list(normal(random, (_RANDOM_GUESSES, degree + 1), is_complex))
    yield from (np.append(0, h[1:] if is_complex else real(h[1:])) for h in guesses)
