"""Exact division, GCDs and root enclosures of coefficient vectors, lowest power first."""

from contextlib import suppress
from functools import lru_cache
from operator import itemgetter
from typing import Any

import numpy as np
from flint import acb, acb_poly, arb, fmpq_poly, nmod_poly

from .._base.errors import LimitError
from .arrays import Array, objects, pad, real
from .convolution import convolve as convolve
from .convolution import real_and_imaginary
from .exact import ONE, Keyed, is_real, nonzero, reciprocal, zeros
from .multiprecision import balls
from .precision import ball_precision
from .roots.isolation import RootFinder

_ABERTH_DEGREE = 48  # from here on, Aberth's iteration beats FLINT's root finder
_PRIME = 2**64 - 59  # congruent to 5 modulo 8, so 2**((p - 1)/4) is a square root of -1
_IMAGINARY_UNIT = pow(2, (_PRIME - 1) // 4, _PRIME)


def trim(a: Array) -> Array:
    """An exact vector without its zero leading coefficients; zero keeps one entry."""
    return a[: max(nonzero(a), default=0) + 1]


def monic(a: Array) -> Array:
    return a * reciprocal(a[-1])


def derivative(a: Array) -> Array:
    return a[1:] * np.arange(1, len(a)).astype(a.dtype) if len(a) > 1 else a * 0


def divide(a: Array, b: Array) -> tuple[Array, Array]:
    """The exact quotient and remainder."""
    if is_real(a) and is_real(b):
        pair = divmod(fmpq_poly(real(a).tolist()), fmpq_poly(real(b).tolist()))
        quotient, rest = (objects(p.coeffs()) if p else zeros(1) for p in pair)
        return quotient, rest
    b = trim(b)
    quotient, rest = zeros(max(len(a) - len(b) + 1, 1)), a.copy()
    for i in reversed(range(len(a) - len(b) + 1)):
        quotient[i] = rest[i + len(b) - 1] * reciprocal(b[-1])
        rest[i : i + len(b)] -= b * quotient[i]
    return quotient, trim(rest)


def modular_image(a: Array) -> Any:
    re, im = (
        nmod_poly(each.numer(), _PRIME) * pow(int(each.denom()), -1, _PRIME)
        for each in real_and_imaginary(a.tolist())
    )
    return re + im * _IMAGINARY_UNIT


def _coprime_modulo_prime(a: Array, b: Array | None = None) -> bool:
    """True only if a is coprime to b, which by default is its derivative."""
    try:
        left = modular_image(a)
        right = left.derivative() if b is None else modular_image(b)
    except ValueError:  # the prime divides a denominator
        return False
    return bool(left.degree() == len(a) - 1 and left.gcd(right).degree() == 0)


def gcd(a: Array, b: Array) -> Array:
    """The exact monic GCD of two polynomials that are not both zero."""
    if is_real(a) and is_real(b):
        return objects(fmpq_poly(real(a).tolist()).gcd(fmpq_poly(real(b).tolist())).coeffs())
    a, b = trim(a), trim(b)
    if _coprime_modulo_prime(a, b):
        return objects([ONE])
    while b[-1]:
        b = monic(b)
        a, b = b, divide(a, b)[1]
    return monic(a)


def square_free_parts(a: Array) -> list[tuple[Array, int]]:
    """Monic parts by rising multiplicity. FLINT has no Gaussian rationals, so those use Yun's."""
    if is_real(a):
        powers = fmpq_poly(real(a).tolist()).factor_squarefree()[1]
        return [(monic(objects(p.coeffs())), int(m)) for p, m in sorted(powers, key=itemgetter(1))]
    common = gcd(a, derivative(a))
    if len(common) == 1 < len(a):
        return [(monic(trim(a)), 1)]
    v, w = divide(a, common)[0], divide(derivative(a), common)[0]
    found, multiplicity = [], 1
    while len(v) > 1:
        w = trim(pad(w, len(v)) - pad(derivative(v), len(v)))
        part = gcd(v, w)
        if len(part) > 1:
            found.append((part, multiplicity))
        v, w, multiplicity = divide(v, part)[0], divide(w, part)[0], multiplicity + 1
    return found


def enclose_roots(a: Array, bits: int) -> list[tuple[Any, int]]:
    """Disjoint balls around the distinct roots, accurate to `bits` bits, with multiplicities.

    For a real polynomial, a real root's ball has an imaginary part of exactly zero.
    """
    a = trim(a)
    zero_roots = int(nonzero(a)[0]) if any(a) else 0
    found, rest = [(acb(0), zero_roots)] if zero_roots else [], a[zero_roots:]
    if simple := _by_aberth(rest, bits):
        return found + [(root, 1) for root in simple]
    if not is_real(a):
        for part, multiplicity in square_free_parts(rest):
            simple = _by_aberth(part, bits) or _enclose_simple_roots(part, bits)
            found += [(root, multiplicity) for root in simple]
        return found
    with ball_precision(bits):
        return list(fmpq_poly(real(a).tolist()).complex_roots())


@lru_cache(maxsize=2)
def _shared_finder(f: Keyed) -> RootFinder | None:
    """Shared, since a call asks first whether the roots are apart and then what they are."""
    a = f.vector
    return RootFinder(a) if _coprime_modulo_prime(a) else None


def _finder(a: Array) -> RootFinder | None:
    """For a long square-free polynomial that does not vanish at zero."""
    return (
        _shared_finder(Keyed(a.copy() if is_real(a) else monic(a)))
        if len(a) > _ABERTH_DEGREE
        else None
    )


def has_easy_roots(a: Array) -> bool:
    """Whether a polynomial is long, and doubles tell its non-zero roots apart."""
    places = nonzero(a)
    finder = _finder(a[places[0] : places[-1] + 1])
    return finder is not None and finder.is_easy


def _by_aberth(a: Array, bits: int) -> list[Any]:
    """Balls around all the roots of a long square-free polynomial, or else nothing."""
    finder = _finder(a)
    found = finder.enclosures(bits) if finder else None
    return [] if found is None else found.tolist()


def _enclose_simple_roots(a: Array, bits: int) -> list[Any]:
    precision = 2 * bits + 2 * len(a)
    with ball_precision(precision), suppress(ValueError):  # it has not converged
        tolerance = arb((1, -bits)) / acb_poly(balls(a[::-1]).tolist()).root_bound()
        return list(acb_poly(balls(a).tolist()).roots(tol=tolerance, maxprec=precision))
    # FLINT starts on the unit circle, and gives up on clusters and on roots of uneven size.
    if (found := RootFinder(monic(a)).enclosures(bits)) is not None:
        return found.tolist()
    raise LimitError(
        "The roots cannot be told apart within the limit max_extra_dps. "
        "To allow more digits, call inside `with sympy_agcd.limits(max_extra_dps=...):`."
    )
