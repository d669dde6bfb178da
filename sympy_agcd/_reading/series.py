"""NumPy's polynomial series and SciPy's Bernstein polynomials, with their error bars."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from .._arithmetic.arrays import Array, Exacts, objects, pad
from .._arithmetic.exact import DOUBLE_BITS, ONE, TWO, ZERO, Rational, is_real, zeros
from .._arithmetic.univariate import convolve, trim
from .._base.errors import InputError
from .._polynomials.structures.bases import Basis
from .._polynomials.structures.space import Space
from .error_bars import Barred
from .numbers import NumberReader, brief, read_coefficients
from .terms import dense, moduli_above

_FAMILIES: dict[Any, Callable[..., Any]] = {
    np.polynomial.Legendre: sympy.legendre_poly,
    np.polynomial.Hermite: sympy.hermite_poly,
    np.polynomial.HermiteE: sympy.hermite_prob_poly,
    np.polynomial.Laguerre: sympy.laguerre_poly,
}
NUMPY_SERIES = np.polynomial.Polynomial, np.polynomial.Chebyshev, *_FAMILIES
Interval = tuple[Rational, Rational]


@dataclass(frozen=True, eq=False)
class Series:
    vector: Exacts  # the power coefficients
    basis: Basis  # its own, if changes can be measured in that; else the power basis
    bars: Exacts  # of its coordinates in `basis`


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


def _in_own_basis(basis: Basis, values: Exacts, bars: Exacts, ends: list[Interval]) -> Series:
    f = basis.to_power(values)
    return Series(trim(f), basis, bars + _bars_of_ends(f, basis, ends) * bool(any(bars)))


def read_bernstein(item: Any, numbers: NumberReader) -> Series:
    if item.c.ndim != 2 or item.c.shape[1] != 1:
        raise InputError(
            "A BPoly must have one piece and scalar values. Pass the pieces one at a time."
        )
    basis = Basis.on("bernstein", interval := read_interval(item.x))
    values = read_coefficients(item.c[:, 0], numbers)
    units = basis.units(len(values) - 1)
    return _in_own_basis(basis, values / units, numbers.bars(item.c[:, 0]) / units, [interval])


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
        return _in_own_basis(basis, values, bars, ends)
    if not isinstance(item, np.polynomial.Polynomial) or (a, b) != (c, d):
        members = _members(item, len(values), c - slope * a, slope)
        values, bars = members @ values, moduli_above(members) @ bars
        bars += _bars_of_ends(values, Basis(1), ends) * bool(any(bars))
        values = dense(Space(1), Barred.from_vectors(values, bars).without_dust().terms)
    return Series(trim(values), Basis(1), bars)
