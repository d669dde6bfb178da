"""Polynomials as dicts from exponent tuples to non-zero exact numbers, and their exact products."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx, nmod_mpoly_ctx

from .._arithmetic.arrays import Exacts, objects
from .._arithmetic.exact import ZERO, Exact, Gaussian, Rational, from_parts, nonzero, parts, zeros
from .._base.limits import check_limit, limit
from .._polynomials.structures.space import Space
from .._polynomials.structures.support import Terms

_MODULUS_BITS = 30  # an error bar needs few digits, and short numbers multiply quickly
_LOW_DEGREE = 20  # up to here, a product's numbers are not much longer than its factors'
_PRIME = 2**61 - 31  # for counting terms; a coefficient vanishes modulo it only by accident
_IMAGINARY_UNIT = pow(7, (_PRIME - 1) // 4, _PRIME)  # 7 is no square, so this squares to -1


def total_degree(terms: Terms) -> int:
    return max(map(sum, terms), default=0)


def dense(space: Space, terms: Terms) -> Exacts:
    """The coefficient vector at the true degree; zero has one entry."""
    terms = {monomial: z for monomial, z in terms.items() if z}
    degree = total_degree(terms)
    space.check_degree(degree)
    vector = zeros(space.size(degree))
    if terms:
        vector[space.index(np.array(list(terms)))] = [from_parts(*parts(z)) for z in terms.values()]
    return vector


def sparse(space: Space, vector: Exacts) -> Terms:
    places = nonzero(vector)
    monomials = space.exponents(space.degree(vector))[places].tolist()
    return dict(zip(map(tuple, monomials), vector[places], strict=True))


def check_terms(count: int) -> None:
    check_limit("max_terms", count, "The number of terms")


def summed(terms: Iterable[tuple[tuple[int, ...], Exact]]) -> Terms:
    """Like terms added up, without those that cancel."""
    total: dict[tuple[int, ...], Exact] = {}
    for monomial, z in terms:
        if monomial in total:
            total[monomial] += z
        else:
            total[monomial] = z
            check_terms(len(total))
    return {m: from_parts(*parts(z)) if type(z) is Gaussian else z for m, z in total.items() if z}


def modulus_above(z: Exact) -> Rational:
    """A short number that is at least |z|, and nearly equal to it if z is real."""
    size = abs(z.real) + abs(z.imag) if type(z) is Gaussian else abs(fmpq(z))
    top, bottom = size.p, size.q
    shift = _MODULUS_BITS + bottom.bit_length() - top.bit_length()
    if shift < 0:
        return fmpq(-(-top // (bottom << -shift)) << -shift)
    return fmpq(-(-(top << shift) // bottom), 1 << shift)


def moduli_above(values: Exacts) -> Exacts:
    return objects(map(modulus_above, values.ravel().tolist())).reshape(values.shape)


@dataclass(frozen=True, eq=False)
class FlintPolynomial:
    """A real and an imaginary part, since FLINT has no exact complex polynomials."""

    re: Any
    im: Any

    @classmethod
    def of(cls, space: Space, terms: Terms) -> "FlintPolynomial":
        ring = fmpq_mpoly_ctx.get(("x", space.variables))
        re = {m: z.real if type(z) is Gaussian else z for m, z in terms.items()}
        im = {m: z.imag for m, z in terms.items() if type(z) is Gaussian}
        return cls(ring.from_dict(re), ring.from_dict(im))

    def terms(self) -> Terms:
        re, im = ({tuple(map(int, m)): z for m, z in part.terms()} for part in (self.re, self.im))
        return re | {m: Gaussian(re.get(m, ZERO), z) for m, z in im.items()}

    def degree(self) -> int:
        return int(max(self.re.total_degree(), self.im.total_degree()))

    def moduli(self) -> "FlintPolynomial":
        """The polynomial of the coefficients' moduli, rounded up."""
        ring = self.re.context()
        re, im = (
            ring.from_dict({m: modulus_above(z) for m, z in part.terms()})
            for part in (self.re, self.im)
        )
        return FlintPolynomial(re + im, re * 0)

    def __add__(self, other: "FlintPolynomial") -> "FlintPolynomial":
        return FlintPolynomial(self.re + other.re, self.im + other.im)

    def __sub__(self, other: "FlintPolynomial") -> "FlintPolynomial":
        return FlintPolynomial(self.re - other.re, self.im - other.im)

    def __mul__(self, other: "FlintPolynomial") -> "FlintPolynomial":
        return FlintPolynomial(
            self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re
        )

    def __pow__(self, n: int) -> "FlintPolynomial":
        return power(self, n, FlintPolynomial.__mul__)

    def real_gcd(self, other: "FlintPolynomial") -> "FlintPolynomial":
        return FlintPolynomial(self.re.gcd(other.re), self.im)

    def over(self, divisor: "FlintPolynomial") -> "FlintPolynomial | None":
        """The exact quotient, if there is one."""
        if divisor.im:
            conjugate = FlintPolynomial(divisor.re, -divisor.im)
            return (self * conjugate).over(divisor * conjugate)
        (re, left), (im, also_left) = (divmod(part, divisor.re) for part in (self.re, self.im))
        return None if left or also_left else FlintPolynomial(re, im)


def multiplied(factors: Sequence[FlintPolynomial]) -> FlintPolynomial:
    """By halves, which keeps the numbers short for longest."""
    half = len(factors) // 2
    return multiplied(factors[:half]) * multiplied(factors[half:]) if half else factors[0]


def power(base: Any, n: int, multiply: Any) -> Any:
    """A positive power, by repeated squaring."""
    result = base
    for bit in bin(n)[3:]:
        result = multiply(result, result)
        result = multiply(result, base) if bit == "1" else result
    return result


def _check_size(space: Space, powers: Sequence[tuple[Terms, int]]) -> None:
    """Refuse a product with too many terms, by a cheap rehearsal modulo a prime."""
    ring = nmod_mpoly_ctx.get(("x", space.variables), modulus=_PRIME)

    def residue(z: Exact) -> int:
        re, im = (int(q.p) * pow(int(q.q), _PRIME - 2, _PRIME) for q in parts(z))
        return (re + _IMAGINARY_UNIT * im) % _PRIME

    def multiply(a: Any, b: Any) -> Any:
        """In pieces of doubling length, so that an oversized product is never completed."""
        a, b = sorted((a, b), key=len, reverse=True)
        terms, total = list(b.terms()), a * 0
        for k in range(len(terms).bit_length()):
            total += a * ring.from_dict(dict(terms[2**k - 1 : 2 ** (k + 1) - 1]))
            check_limit("max_terms", len(total), "Part of a product's number of terms")
        return total

    images = ((ring.from_dict({m: residue(z) for m, z in f.items()}), n) for f, n in powers)
    reduce(multiply, (power(image, n, multiply) for image, n in images))


def _height(z: Exact) -> int:
    return max(q.height_bits() for q in parts(z))


def check_product(space: Space, powers: Sequence[tuple[Terms, int]]) -> None:
    """Refuse a product of positive powers that would pass a limit.

    A zero factor does not help, since the others may be multiplied first.
    """
    powers = [(f, n) for f, n in powers if f]
    degree = sum(n * total_degree(f) for f, n in powers)
    check_limit("max_degree", degree, "The degree")
    most = math.prod(math.comb(n + len(f) - 1, n) for f, n in powers)
    if most > limit("max_terms") < space.size(degree):
        _check_size(space, powers)
    # FLINT ends the process if it runs out of memory.
    if degree > _LOW_DEGREE and sum(n for _, n in powers) > 1:
        bits = sum(n * (max(map(_height, f.values())) + len(f).bit_length()) for f, n in powers)
        words = min(most, space.size(degree), limit("max_terms")) * bits // 64
        check_limit("max_matrix_entries", words, "The size in doubles of a product's exact numbers")
