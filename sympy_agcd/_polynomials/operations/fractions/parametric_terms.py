"""Partial fractions in the first generator, exactly, over the field of the other generators.

The denominator comes factored, and all the arithmetic is on polynomials. To invert a factor q
modulo a factor p, take the resultant chi(y) of p and y - q: by the Cayley-Hamilton theorem
chi(q) vanishes modulo p, so q * (chi(q) - chi(0)) / q = -chi(0), which is free of the variable.
The imaginary unit is treated as one more parameter until the end.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly_ctx

from ...._arithmetic.exact import ONE, TWO, ZERO, Gaussian, parts, round_vector
from ...finishing.answer import Shown
from ...structures.support import Sparse
from .cancellation import lost_bits
from .fraction_terms import GUARD_BITS, SplitFraction, Term, is_genuine

Polynomial: TypeAlias = Any  # an fmpq_mpoly in the generators, the imaginary unit and y
Factored: TypeAlias = list[tuple[Polynomial, int]]  # a product of powers
RawTerm: TypeAlias = tuple[Polynomial, Factored, int, int]

_SAMPLE = 131  # gives a point near 1 that is no simple number
_SPARE_BITS = 16  # of the terms' last bits, that cleaning may change


def _degree(f: Polynomial, variable: int = 0) -> int:
    return int(f.degrees()[variable])


def _leading(f: Polynomial) -> Polynomial:
    return f // f.context().gen(0) ** _degree(f)


def _pseudo_division(f: Polynomial, p: Polynomial) -> tuple[Polynomial, Polynomial, int]:
    """(q, r, k) with leading(p)**k * f = q * p + r, and r of lower degree than p."""
    x, lead, quotient, count = p.context().gen(0), _leading(p), f * 0, 0
    while _degree(f) >= _degree(p):
        step = _leading(f) * x ** (_degree(f) - _degree(p))
        quotient, f, count = quotient * lead + step, f * lead - step * p, count + 1
    return quotient, f, count


def _inverse(q: Polynomial, p: Polynomial) -> tuple[Polynomial, Polynomial]:
    """(u, r) with u * q = r modulo p, where r lacks the variable."""
    *others, y = p.context().gens()
    chi = p.resultant(y - q, 0)
    shifted, constant = divmod(chi, y)
    return -shifted.compose(*others, q), constant


def _product(powers: Factored, one: Polynomial) -> Polynomial:
    return math.prod((f**m for f, m in powers), start=one)


def _terms(top: Polynomial, poles: Factored) -> list[RawTerm]:
    """Each is (numerator, scale, the place of its pole, power)."""
    one, found = top**0, []
    quotient, _, count = _pseudo_division(top, _product(poles, one))
    found.append((quotient, [(_leading(p), m * count) for p, m in poles], -1, 0))
    for place, (p, multiplicity) in enumerate(poles):
        others, lead = poles[:place] + poles[place + 1 :], _leading(p)
        inverse, step = one, []  # inverse * rest = the product of `step`, modulo p
        for q, m in others:
            u, r = _inverse(q, p)
            _, inverse, count = _pseudo_division(inverse * u**m, p)
            step += [(r, m), (lead, count)]
        rest, left = _product(others, one), top
        scale: Factored = []
        for power in range(multiplicity, 0, -1):
            _, a, count = _pseudo_division(left * inverse, p)
            scale = [*scale, *step, (lead, count)]
            found.append((a, scale, place, power))
            if power > 1:  # exact only over the parameters' field, hence one more pseudo-division
                left = left * _product([*step, (lead, count)], one) - a * rest
                left, _, count = _pseudo_division(left, p)
                scale = [*scale, (lead, count)]
    return found


def _without_debris(f: Polynomial, perturbed: Polynomial) -> Polynomial:
    moved = perturbed.to_dict()
    return f.context().from_dict({m: z for m, z in f.terms() if is_genuine(z, moved.get(m, z))})


def _lowest_terms(top: Polynomial, scale: Factored) -> tuple[Polynomial, Factored]:
    counts: dict[str, list[Any]] = {}
    for f, m in scale:
        constant, factors = f.factor() if m else (ONE, [])
        top /= constant**m
        for g, n in factors:
            counts.setdefault(str(g), [g, 0])[1] += m * int(n)
    reduced = []
    for g, count in counts.values():
        while count and not (division := divmod(top, g))[1]:
            top, count = division[0], count - 1
        reduced += [(g, count)] if count else []
    return top, reduced


class _Ring:
    """Polynomials in FLINT, and back."""

    def __init__(self, fraction: SplitFraction) -> None:
        self.variables, self.bits = fraction.variables, fraction.bits
        self.context = fmpq_mpoly_ctx.get(("x", self.variables + 2))

    def read(self, shown: Shown) -> Polynomial:
        terms = shown.polynomial(self.variables).terms.items()
        return self.context.from_dict(
            {(*m, k, 0): q for m, z in terms for k, q in enumerate(parts(z)) if q}
        )

    def shown(self, f: Polynomial) -> Shown:
        terms: dict[tuple[int, ...], Any] = {}
        for (*m, k, _), q in f.terms():
            z, key = -q if k % 4 > 1 else q, tuple(map(int, m))
            terms[key] = terms.get(key, ZERO) + (Gaussian(ZERO, z) if k % 2 else z)
        poly = Sparse.from_terms(terms, self.variables)
        return Shown(poly.vector, self.bits, support=poly.support)

    def term(self, top: Polynomial, scale: Factored, pole: Shown, power: int) -> Term:
        top, scale = _lowest_terms(top, scale)
        if self.bits:  # monic factors, in place of ones with long integers
            top /= _product([(f.leading_coefficient(), m) for f, m in scale], ONE)
            scale = [(f / f.leading_coefficient(), m) for f, m in scale]
        return Term(self.shown(top), pole, power, [(self.shown(f), m) for f, m in scale])


def _keeps_values(
    exact: list[RawTerm], cleaned: list[RawTerm], poles: list[Polynomial], ring: _Ring, lost: int
) -> bool:
    """Whether cleaning changed no term by more than rounding, beside their sum, at one point.

    Among crowded poles a residue can be mostly rounding error, and still carry the response.
    """
    point = [fmpq(_SAMPLE + 4 * k, _SAMPLE - 30) for k in range(ring.variables + 2)]

    def value(term: RawTerm) -> Any:
        top, scale, place, power = term
        below = [*scale, (poles[place], power)] if power else scale
        return top(*point) / (math.prod(f(*point) ** m for f, m in below) or ONE)

    assert ring.bits
    before, after = (list(map(value, each)) for each in (exact, cleaned))
    allowed = max(map(abs, before)) * TWO ** (_SPARE_BITS - ring.bits - lost)
    return all(abs(a - b) <= allowed for a, b in zip(before, after, strict=True))


def _rounded(term: Term, bits: int) -> Term:
    def rounded(f: Shown) -> Shown:
        return replace(f, vector=round_vector(f.vector, bits))

    scale = [(rounded(f), m) for f, m in term.scale]
    return replace(term, numerator=rounded(term.numerator), scale=scale)


def parametric_expansion(fraction: SplitFraction, is_tied: Sequence[bool]) -> list[Term]:
    """The terms that are not zero. A tied generator is a function of the first, such as a delay."""
    ring = _Ring(fraction)
    poles = [(f, m) for f, m in fraction.below if _degree(ring.read(f)) > 0]
    content = [(ring.read(f), m) for f, m in fraction.below if _degree(ring.read(f)) <= 0]

    def expansion(each: SplitFraction) -> list[RawTerm]:
        above, below = ([(ring.read(f), m) for f, m in side] for side in (each.above, each.below))
        top = _product(above, ring.context.constant(1))
        return _terms(top, [(f, m) for f, m in below if _degree(f) > 0])

    def as_terms(raw: list[RawTerm]) -> list[Term]:
        return [
            ring.term(top, scale + content, poles[place][0] if power else ring.shown(top**0), power)
            for top, scale, place, power in raw
            if top
        ]

    exact = expansion(fraction)
    if not ring.bits:
        return as_terms(exact)
    moved, cleaned = expansion(fraction.perturbed()), []
    for (top, scale, place, power), (other_top, other_scale, *_) in zip(exact, moved, strict=True):
        if [m for _, m in scale] == [m for _, m in other_scale]:
            top = _without_debris(top, other_top)
            pairs = zip(scale, other_scale, strict=True)
            scale = [(_without_debris(f, other) or f, m) for (f, m), (other, _) in pairs]
        cleaned.append((top, scale, place, power))
    terms = as_terms(cleaned)
    lost = lost_bits(terms, "value", is_tied)
    if not _keeps_values(exact, cleaned, [ring.read(f) for f, _ in poles], ring, lost):
        terms = as_terms(exact)
        lost = lost_bits(terms, "value", is_tied)
    return [_rounded(term, ring.bits + lost + GUARD_BITS) for term in terms]
