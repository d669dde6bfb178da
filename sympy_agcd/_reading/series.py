"""NumPy's polynomial series and SciPy's Bernstein polynomials, with their error bars."""

import sys
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from flint import fmpq_mat

from .._arithmetic.arrays import Array, Exacts, objects, pad
from .._arithmetic.exact import (
    DOUBLE_BITS,
    ONE,
    TWO,
    ZERO,
    Rational,
    from_parts,
    is_real,
    round_to_bits,
    split_parts,
    zeros,
)
from .._arithmetic.univariate import convolve, trim
from .._base.errors import InputError
from .._polynomials.structures.bases import Basis
from .._polynomials.structures.space import Space
from .._polynomials.structures.support import Terms
from .error_bars import Barred
from .numbers import NumberReader, brief, read_coefficients
from .terms import dense, moduli_above, sparse

_FAMILIES: dict[Any, Callable[..., Any]] = {
    np.polynomial.Legendre: sympy.legendre_poly,
    np.polynomial.Hermite: sympy.hermite_poly,
    np.polynomial.HermiteE: sympy.hermite_prob_poly,
    np.polynomial.Laguerre: sympy.laguerre_poly,
}
NUMPY_SERIES = np.polynomial.Polynomial, np.polynomial.Chebyshev, *_FAMILIES
Interval = tuple[Rational, Rational]
_ELEVATION_ROUNDINGS = 64  # what raising a degree in floats may cost a control point


@dataclass(frozen=True, eq=False)
class Series:
    vector: Exacts  # the power coefficients
    basis: Basis  # its own, if changes can be measured in that; else the power basis
    bars: Exacts  # of its coordinates in `basis`
    dust: Terms  # the power terms as they were written, less `vector`


def is_bernstein(item: object) -> bool:
    interpolate = sys.modules.get("scipy.interpolate")  # never imported for this check alone
    return interpolate is not None and isinstance(item, interpolate.BPoly)


def read_interval(ends: Any) -> Interval:
    values = read_coefficients(ends, NumberReader(DOUBLE_BITS))
    if len(values) != 2 or values[0] == values[1] or not is_real(values):
        raise InputError(f"The interval {brief(ends)} must have two different real ends.")
    return values[0], values[1]


def _bars_of_ends(f: Exacts, basis: Basis, intervals: list[Interval]) -> Exacts:
    """Moving one end of the domain [a, b] stretches the variable about the other end."""
    bars, (a, b) = zeros(len(f)), intervals[0]
    for end, other in ((0, b), (1, a)):
        rounded = (each for each in intervals if each[end].q != 1)  # whole numbers are exact
        stretch = sum((abs(each[end] / (each[1] - each[0])) for each in rounded), ZERO)
        if stretch and len(f) > 1:
            change = convolve(f[1:] * objects(range(1, len(f))), objects([other, -ONE]))
            bars += moduli_above(basis.from_power(change)) * (stretch * TWO**-DOUBLE_BITS)
    return bars


def _in_own_basis(
    basis: Basis, written: Exacts, values: Exacts, bars: Exacts, ends: list[Interval]
) -> Series:
    f, dust = basis.to_power(values), basis.to_power(written - values)
    bars = bars + _bars_of_ends(f, basis, ends) * bool(any(bars))
    return Series(trim(f), basis, bars, sparse(Space(1), dust))


def _elevation_errors(points: Exacts, bits: int) -> Exacts:
    """Degree elevation copies the end points, and averages neighbours in between.

    Zeros in a row from either end are a root there, and stay exact.
    """
    sizes = moduli_above(points)
    local = sizes.copy()
    for i in range(1, len(points) - 1):
        if any(sizes[: i + 1]) and any(sizes[i:]):
            local[i] = max(sizes[i - 1 : i + 2])
    return local * (_ELEVATION_ROUNDINGS * TWO**-bits)


def _change_to_lower_degree(points: Exacts, allowed: Exacts, drop: int) -> Exacts | None:
    """The least change, measured in `allowed`, that lowers a Bezier curve's degree by `drop`.

    The control points of a curve of degree below k have vanishing k-th differences. None if the
    change moves some point by more than it is allowed.
    """
    count = len(points)
    rows = np.diff(np.eye(count, dtype=int).astype(object), count - drop, axis=0)
    if sum(map(bool, allowed)) < drop:
        return None
    squares = objects(round_to_bits(each * each, 4) for each in allowed)  # short, for speed
    differences = fmpq_mat(drop, count, rows.ravel().tolist())
    directions = fmpq_mat(count, drop, (rows * squares).T.ravel().tolist())
    columns = fmpq_mat(count, 2, split_parts(points).T.ravel().tolist())
    moves = directions * (differences * directions).solve(differences * columns)
    change = objects(from_parts(-re, -im) for re, im in moves.tolist())
    return change if all(moduli_above(change) <= allowed) else None


def _without_elevation(points: Exacts, bars: Exacts, bits: int) -> Exacts:
    """The control points of the curve of least degree that rounding cannot tell from this one.

    Otherwise the rounding errors of a degree-elevated curve would be its leading coefficients.
    """
    allowed = np.maximum(bars, _elevation_errors(points, bits))

    def is_too_far(drop: int) -> bool:
        return _change_to_lower_degree(points, allowed, drop) is None

    if len(points) == 1 or is_too_far(1):
        return points
    drop = bisect_left(range(1, len(points)), True, key=is_too_far)
    return points + _change_to_lower_degree(points, allowed, drop)


def read_bernstein(item: Any, numbers: NumberReader) -> Series:
    if item.c.ndim != 2 or item.c.shape[1] != 1:
        raise InputError(
            "A BPoly must have one piece and scalar values. Pass the pieces one at a time."
        )
    interval = read_interval(item.x)
    basis = Basis.on("bernstein", interval)
    written, bars = read_coefficients(item.c[:, 0], numbers), numbers.bars(item.c[:, 0])
    units = basis.units(len(written) - 1)
    points = _without_elevation(written, bars, numbers.data_bits) if any(bars) else written
    bars = bars + moduli_above(points - written)
    return _in_own_basis(basis, written / units, points / units, bars / units, [interval])


def _members(item: Any, count: int, offset: Rational, slope: Rational) -> Array:
    """Column n holds the power coefficients of the family's member n at offset + slope x."""
    family = next((each for kind, each in _FAMILIES.items() if isinstance(item, kind)), None)
    powers = [objects([ONE])]
    while len(powers) < count:
        powers.append(convolve(powers[-1], objects([offset, slope])))
    mapped = np.column_stack([pad(each, count) for each in powers])
    if family is None:
        return mapped
    exact = NumberReader(DOUBLE_BITS)
    members = (family(n, polys=True).all_coeffs()[::-1] for n in range(count))
    columns = np.column_stack([pad(read_coefficients(each, exact), count) for each in members])
    return columns if (offset, slope) == (0, 1) else mapped @ columns


def read_numpy_series(item: Any, numbers: NumberReader) -> Series:
    (a, b), (c, d) = ends = [read_interval(item.domain), read_interval(item.window)]
    slope, values = (d - c) / (b - a), read_coefficients(item.coef, numbers)
    bars = numbers.bars(item.coef)
    if isinstance(item, np.polynomial.Chebyshev):
        basis = Basis.on("chebyshev", (a + (-1 - c) / slope, a + (1 - c) / slope))
        return _in_own_basis(basis, values, values, bars, ends)
    if not isinstance(item, np.polynomial.Polynomial) or (a, b) != (c, d):
        members = _members(item, len(values), c - slope * a, slope)
        values, bars = members @ values, moduli_above(members) @ bars
        bars += _bars_of_ends(values, Basis(1), ends) * bool(any(bars))
        f = Barred.from_vectors(values, bars).without_dust()
        return Series(trim(dense(Space(1), f.terms)), Basis(1), bars, f.dust)
    return Series(trim(values), Basis(1), bars, {})
