"""Guesses at the inner component h of a polynomial f that is nearly g(h), in the power basis.

Given h, the outer component g is a linear least-squares problem. A constant added to h can be
taken up by g, so every guess vanishes at zero.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.polynomial import polynomial

from ...._arithmetic.arrays import Array, Rounded, real, stack_parts
from ...._arithmetic.doubles import Doubles, right_singular
from ...._arithmetic.roots.in_doubles import roots_in_doubles
from ...._arithmetic.sampling import normal
from ...structures.bases import Basis
from ...structures.models import Composition
from ...structures.space import Space

_CLUSTERS = 8  # any one true cluster gives h, and the tightest are the likeliest to be true
_TAILS = 6  # about this many places at which the approximate root is cut off
_RADII = np.array([1.0, 4.0, 16.0])  # of the circles of sample points, to the power of h's degree
_CLEAR = 1e-4  # a value this small beside its terms may be noise, and counts for less
_STAGES = 40  # in which the lower coefficients join the fit, with one step each
_RANDOM_GUESSES = 8  # for noise so heavy that nothing can be read from f


def approximate_root(f: Array, degree: int) -> Array:
    """The monic h that the leading coefficients determine (Kozen and Landau 1989)."""
    series, order = f[::-1][:degree] / f[-1], (len(f) - 1) // degree
    root = series[:1].copy()
    for n in range(1, degree):  # the power series of series**(1 / order)
        k = np.arange(1, n + 1)
        weights = (k * (order + 1) - n * order).astype(series.dtype)
        root = np.append(root, (weights * series[1 : n + 1]) @ root[::-1] / (n * order))
    return np.append(root, series[0] * 0)[::-1]


def nearest_root(f: Rounded, weights: Rounded, degree: int) -> Rounded:
    """The h for which f is most like a power h**r, in doubles: h f' / f = r h' at sample points.

    Wherever h is large, g(h) is such a power. Unlike the approximate root, this rests on all the
    coefficients, so it serves when the leading ones are lost in noise.
    """
    space, top, k = Space(1), len(f) - 1, np.arange(degree + 1)
    circle = np.exp(2j * np.pi * np.arange(4 * degree) / (4 * degree))
    points = np.outer(_RADII ** (1 / degree), circle).ravel()
    powers = space.vandermonde(points, top)
    values, slopes = powers @ f, powers @ (f * np.arange(top + 1))
    clarity = np.abs(values) / (np.abs(powers) @ (1 / weights)) * (np.abs(f) * weights).max() ** -1
    rows = space.vandermonde(points, degree) * ((slopes / values)[:, None] - top // degree * k)
    rows *= (np.minimum(clarity / _CLEAR, 1) * np.maximum(np.abs(points), 1) ** degree)[:, None]
    rows = np.nan_to_num(rows if np.iscomplexobj(f) else stack_parts(rows))
    norms = Doubles().column_norms(rows)
    h = right_singular(rows / norms)[1][:, -1] / norms
    return np.append(0, h[1:] / h[np.abs(h).argmax()])


def _with_other_tails(f: Rounded, root: Rounded) -> Iterator[Rounded]:
    """Errors grow down the approximate root, and swamp its low terms if these are small.

    So they are dropped, or read from the low terms of f, where g may be nearly linear or nearly a
    power.
    """
    degree = len(root) - 1
    tails = [f, approximate_root(f[::-1], degree)[::-1]] if np.abs(f[:1])[0] > 0 else [f]
    for k in range(2, degree + 1, max(1, degree // _TAILS)):
        yield np.append(root[:k] * 0, root[k:])
        yield from (np.append(t[:k] * (root[k] / t[k]), root[k:]) for t in tails if t[k])


def continued_root(f: Rounded, weights: Rounded, degree: int) -> Rounded:
    """The approximate root, corrected as ever lower coefficients of f join the fit, in doubles.

    A descent on all of them at once fails where the root's errors swamp the low ones. Here each
    Gauss-Newton step meets only as much error as the coefficients above have left open.
    """
    model, doubles, top = Composition(Basis(1)), Doubles(), len(f) - 1
    g, h = np.zeros(top // degree + 1, dtype=f.dtype), approximate_root(f, degree)

    def solved(columns: Rounded, change: Rounded, low: int) -> Rounded:
        matrix = (columns * weights[:, None])[low:]
        norms = doubles.column_norms(matrix)
        return doubles.lstsq(matrix / norms, (change * weights)[low:]) / norms

    for low in np.linspace(top - degree - 1, 0, _STAGES).astype(int):
        g = solved(model.jacobian([g, h], [0]), f, low)
        moving = np.delete(model.jacobian([g, h], [0, 1]), [len(g), -1], axis=1)
        h[1:-1] += solved(moving, f - moving[:, : len(g)] @ g, low)[len(g) :]
    return h


def _from_critical_values(f: Rounded, points: Array, degree: int) -> Iterator[Rounded]:
    """Where g'(h) vanishes, `degree` critical points share one value of h, and so one of f."""
    values, errors = polynomial.polyval(points, f), polynomial.polyval(np.abs(points), np.abs(f))
    gaps = np.abs(values[:, None] - values) / (errors[:, None] + errors)
    order = np.argsort(gaps, axis=1)
    widths = np.take_along_axis(gaps, order, axis=1)
    tightest = np.argsort(widths[:, degree - 1] / widths[:, degree])
    clusters = dict.fromkeys(tuple(sorted(order[i, :degree])) for i in tightest)
    for each in islice(clusters, _CLUSTERS):
        h = right_singular(Space(1).vandermonde(points[list(each)], degree))[1][:, -1]
        yield h / h[np.abs(h).argmax()]


def inner_guesses(
    f: Rounded, degree: int, is_complex: bool, random: np.random.Generator
) -> Iterator[Rounded]:
    """The approximate root, then in doubles what f' = g'(h) h' suggests, then random ones."""
    root = approximate_root(f, degree) if np.abs(f[-1:])[0] > 0 else None
    if root is not None:
        yield root
    if f.dtype == object or not np.isfinite(f).all():
        return
    points = np.sort(roots_in_doubles(polynomial.polyder(f)))
    guesses = [] if root is None else list(_with_other_tails(f, root))
    if len(points) == len(f) - 2:
        guesses += _from_critical_values(f, points, degree)
    guesses += list(normal(random, (_RANDOM_GUESSES, degree + 1), is_complex))
    yield from (np.append(0, h[1:] if is_complex else real(h[1:])) for h in guesses)
