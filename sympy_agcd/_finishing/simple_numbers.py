"""Rationals that are too simple to lie next to a number by chance."""

import math

from flint import fmpq

from .._arithmetic.arrays import Array
from .._arithmetic.exact import ZERO, Rational, log2, nearest_integer, parts

_FRACTION_ODDS = 100
_DECIMAL_CHANCE = fmpq(1, 10**4)


def _fraction(value: Rational, radius: Rational, blur: Rational) -> Rational | None:
    """A continued-fraction convergent p/q within the radius.

    A random number is this close to some fraction with so small a denominator with chance
    about 2 error q**2. The further factor min(p, q) makes long fractions earn their place.
    """
    numerator, denominator = int(value.p), int(value.q)
    p, q, p_before, q_before = 1, 0, 0, 1
    largest, scale = int((1 / (2 * _FRACTION_ODDS * blur)).floor()), denominator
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
            and _FRACTION_ODDS * 2 * denominator * complexity <= q * scale
            and fmpq(denominator, q * scale) <= radius
        ):
            return fmpq(p, q)
    return None


def _decimal(value: Rational, radius: Rational, blur: Rational) -> Rational | None:
    """A short decimal within the radius, such as 3e-20 or 0.29999997."""
    step = fmpq(10) ** math.ceil(log2(radius / _DECIMAL_CHANCE + blur) / math.log2(10))
    rounded = nearest_integer(value / step) * step
    return rounded if rounded and abs(value - rounded) <= radius else None


def simple_rational(value: Rational, radius: Rational, rounding: Rational) -> Rational | None:
    """A simple non-zero rational within `radius`, for a value known to the relative `rounding`."""
    if value < 0:
        mirrored = simple_rational(-value, radius, rounding)
        return mirrored and -mirrored
    blur = value * rounding / 16
    return _fraction(value, radius, blur) or _decimal(
        value, min(radius, value * rounding * 256), blur
    )


def is_simple(vector: Array, rounding: Rational) -> bool:
    """Whether every real and imaginary part is zero or a simple rational, exactly."""
    return all(not q or simple_rational(q, ZERO, rounding) for z in vector for q in parts(z))
