"""Polynomials as dicts from exponent tuples to non-zero exact numbers, and their exact products."""

import math
from collections.abc import Iterable, Sequence
from operator import add
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq_mpoly_ctx, nmod_mpoly_ctx

from .._arithmetic.arrays import Exacts
from .._arithmetic.exact import ONE, ZERO, Exact, Gaussian, from_parts, nonzero, parts, zeros
from .._base.limits import check_limit, limit
from .._structures.space import Space

Terms: TypeAlias = dict[tuple[int, ...], Exact]
Powers: TypeAlias = list[tuple[Terms, int]]  # a product that is not multiplied out yet

_SHORT = 8  # with a factor this short, converting to FLINT costs more than it saves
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
    total: Terms = {}
    for monomial, z in terms:
        if monomial in total:
            total[monomial] += z
        else:
            total[monomial] = z
            check_terms(len(total))
    return {m: from_parts(*parts(z)) if type(z) is Gaussian else z for m, z in total.items() if z}


def _flint_product(space: Space, a: Terms, b: Terms) -> Terms:
    ring = fmpq_mpoly_ctx.get(("x", space.variables))
    (p, q), (r, s) = (
        [ring.from_dict({m: parts(z)[k] for m, z in each.items()}) for k in (0, 1)]
        for each in (a, b)
    )
    re, im = (
        {tuple(map(int, m)): z for m, z in part.terms()} for part in (p * r - q * s, p * s + q * r)
    )
    return re | {m: Gaussian(re.get(m, ZERO), z) for m, z in im.items()}


def _product(space: Space, a: Terms, b: Terms) -> Terms:
    if min(len(a), len(b)) <= _SHORT:
        return summed((tuple(map(add, m, n)), x * y) for m, x in a.items() for n, y in b.items())
    if space.variables == 1:
        return sparse(space, space.multiply(dense(space, a), dense(space, b)))
    return _flint_product(space, a, b)


def _multiplied(powers: Sequence[tuple[Any, int]], multiply: Any) -> Any:
    """The product of at least one positive power, by repeated squaring."""
    total = None
    for base, n in powers:
        power = base
        for bit in bin(n)[3:]:
            power = multiply(power, power)
            power = multiply(power, base) if bit == "1" else power
        total = power if total is None else multiply(total, power)
    return total


def _check_size(space: Space, powers: Powers) -> None:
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

    images = [(ring.from_dict({m: residue(z) for m, z in f.items()}), n) for f, n in powers]
    _multiplied(images, multiply)


def expanded(space: Space, powers: Powers) -> Terms:
    """The product of positive powers. Nothing larger than the limits is ever built."""
    if not powers:
        return {(0,) * space.variables: ONE}
    degree = sum(n * total_degree(f) for f, n in powers)
    check_limit("max_degree", degree, "The degree")
    if not all(f for f, _ in powers):
        return {}
    most = math.prod(math.comb(n + len(f) - 1, n) for f, n in powers)
    if most > limit("max_terms") < space.size(degree):
        _check_size(space, powers)
    return _multiplied(sorted(powers, key=lambda p: len(p[0])), lambda a, b: _product(space, a, b))
