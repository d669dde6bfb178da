"""Rationals that are too simple to lie next to a number by chance."""

import math
from contextlib import suppress

import numpy as np
from flint import fmpq

from .._arithmetic.arrays import Array, Exacts, Rounded
from .._arithmetic.exact import ZERO, Rational, log2, nearest_integer, parts

# At most about one random number in so many is as close to a fraction, or a decimal, as short.
_FRACTION_ODDS = 100
_DECIMAL_ODDS = 10**4
# Of the known digits, a denominator may have this share besides its factors 2 and 5. One like that
# of 5/499999999 may be no chance, but it says less than the float does.
_DENOMINATOR_SHARE = 0.375
_SHARPNESS = 16  # even a perfect match is taken to be off by the rounding over this
_DECIMAL_REACH = 256  # roundings; a decimal is never farther away
_DOUBLES_SLACK = 2.0**-50  # covers the relative errors of the sieve, which needs coarser data
_WORTH_SIEVING = 16  # fewer numbers are quicker one by one


def _prime_to_ten(q: int) -> int:
    return q // math.gcd(q, 10 ** q.bit_length())


def _fraction(value: Rational, radius: Rational, blur: Rational, odds: int) -> Rational | None:
    """A continued-fraction convergent p/q within the radius.

    A random number is this close to some fraction with so small a denominator with chance
    about 2 * error * q**2. The further factor min(p, q) asks more of long fractions.
    """
    numerator, denominator = int(value.p), int(value.q)
    p, q, p_before, q_before = 1, 0, 0, 1
    largest, scale = int((1 / (2 * odds * blur)).floor()), denominator
    while denominator:
        whole, rest = divmod(numerator, denominator)
        numerator, denominator = denominator, rest
        p, q, p_before, q_before = whole * p + p_before, whole * q + q_before, p, q
        complexity = q * q * min(p, q)
        if complexity > largest:
            break
        # The error is denominator / (q * value.q), by Euclid's algorithm.
        if (
            p
            and odds * 2 * denominator * complexity <= q * scale
            and fmpq(denominator, q * scale) <= radius
        ):
            is_short = math.log2(_prime_to_ten(q)) <= _DENOMINATOR_SHARE * log2(value / blur)
            return fmpq(p, q) if is_short else None
    return None


def _decimal(value: Rational, radius: Rational, blur: Rational, odds: int) -> Rational | None:
    """A short decimal within the radius, such as 3e-20 or 0.29999997."""
    step = fmpq(10) ** math.ceil(log2(radius * odds + blur) / math.log2(10))
    rounded = nearest_integer(value / step) * step
    return rounded if rounded and abs(value - rounded) <= radius else None


def simple_rational(
    value: Rational, radius: Rational, rounding: Rational, odds: int = 1
) -> Rational | None:
    """A simple non-zero rational within `radius`, for a value known to the relative `rounding`.

    With `odds`, a match by chance must be that many times less likely still.
    """
    if value < 0:
        mirrored = simple_rational(-value, radius, rounding, odds)
        return mirrored and -mirrored
    blur = value * rounding / _SHARPNESS
    return _fraction(value, radius, blur, odds * _FRACTION_ODDS) or _decimal(
        value, min(radius, value * rounding * _DECIMAL_REACH), blur, odds * _DECIMAL_ODDS
    )


def _may_be_fractions(sizes: Rounded, radii: Rounded, rounding: float) -> Array:
    """`_fraction` for all at once. Euclid's algorithm is exact in doubles."""
    largest = _SHARPNESS / (_FRACTION_ODDS * rounding * sizes)
    longest = np.cbrt(2 * largest / np.minimum(sizes, 1))  # since p >= q * size / 2
    rests, denominators = [sizes, np.ones(len(sizes))], [np.ones(len(sizes)), 0 * sizes]
    while (denominators[-1] <= longest).any():
        whole, rest = np.divmod(rests[-2], rests[-1])
        rests.append(rest)
        denominators.append(whole * denominators[-1] + denominators[-2])
    q, rest = np.array(denominators[2:]), np.array(rests[2:])
    complexity = q * q * np.minimum(np.rint(q * sizes), q)
    allowed = np.minimum(radii, 1 / (2 * _FRACTION_ODDS) / complexity) + _DOUBLES_SLACK * sizes
    return ((complexity <= largest) & (rest <= q * allowed)).any(axis=0)


def _may_be_decimals(sizes: Rounded, radii: Rounded, rounding: float) -> Array:
    """`_decimal` for all at once, with the finer step wherever doubles might choose either."""
    radii = np.minimum(radii, _DECIMAL_REACH * rounding * sizes)
    steps = 10 ** np.ceil(np.log10((radii * _DECIMAL_ODDS + rounding * sizes / _SHARPNESS) / 2))
    return np.abs(sizes - np.rint(sizes / steps) * steps) <= radii + _DOUBLES_SLACK * sizes


def may_be_simple(values: Exacts, reaches: Rounded, rounding: Rational) -> Array:
    """A quick sieve for `simple_rational`, with the radii 2**reaches: false only where that fails.

    What doubles cannot judge passes.
    """
    passes = np.ones(len(values), dtype=bool)
    if len(values) < _WORTH_SIEVING or float(rounding) < _DOUBLES_SLACK:
        return passes
    with np.errstate(all="ignore"), suppress(OverflowError):
        sizes = np.abs(values.astype(float))
        given = sizes, np.exp2(reaches), float(rounding)
        passes = (sizes < 1e-280) | _may_be_fractions(*given) | _may_be_decimals(*given)
    return passes


def simplest_fraction(value: Rational, radius: Rational) -> Rational:
    """The rational with the least numerator and denominator within `radius` < |value|."""
    if value < 0:
        return -simplest_fraction(-value, radius)
    low, high = value - radius, value + radius
    whole = nearest_integer(value)
    if low <= whole <= high:
        return fmpq(whole)
    p, q, p_before, q_before = 1, 0, 0, 1
    while (whole := low.ceil()) > high:  # both ends have the same next partial quotient
        p, q, p_before, q_before = (whole - 1) * p + p_before, (whole - 1) * q + q_before, p, q
        low, high = 1 / (high - whole + 1), 1 / (low - whole + 1)
    return fmpq(whole * p + p_before, whole * q + q_before)


def is_simple(vector: Array, rounding: Rational) -> bool:
    """Whether every real and imaginary part is zero or a simple rational, exactly."""
    return all(not q or simple_rational(q, ZERO, rounding) for z in vector for q in parts(z))
