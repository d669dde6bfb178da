"""Partial fractions in the first generator, exactly, over the field of the other generators.

The denominator comes factored, and all the arithmetic is on polynomials. To invert a factor q
modulo a factor p, take the resultant chi(y) of p and y - q: by the Cayley-Hamilton theorem
chi(q) vanishes modulo p, so q * (chi(q) - chi(0)) / q = -chi(0), which is free of the variable.
The imaginary unit is treated as one more parameter until the end.

Rounded factors leave tiny terms where exact ones would cancel. To find them, the expansion is
repeated with the factors' last bits changed, which changes such a term completely.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from ..._arithmetic.exact import ONE, TWO, ZERO, Gaussian, parts, round_vector
from ..._finishing.answer import Answer, Shown
from ..._structures.models import Product
from ..._structures.support import Sparse

Polynomial: TypeAlias = Any  # an fmpq_mpoly in the generators, the imaginary unit and y
Powers: TypeAlias = list[tuple[Polynomial, int]]

_SHAKEN_BITS = 8  # the factors move by this many bits, well above their rounding errors
_SHAKEN_SHARE = fmpq(1, 2)  # a term that then changes by this share of itself is such an error


@dataclass(frozen=True, eq=False)
class ParametricTerm:
    """numerator / (product of `scale`) / denominator**power, where `scale` lacks the variable."""

    numerator: Shown
    scale: list[tuple[Shown, int]]
    denominator: Shown
    power: int  # 0 for the polynomial part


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


def _product(powers: Powers, one: Polynomial) -> Polynomial:
    return math.prod((f**m for f, m in powers), start=one)


def _terms(top: Polynomial, poles: Powers) -> list[tuple[Polynomial, Powers, int, int]]:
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
        scale: Powers = []
        for power in range(multiplicity, 0, -1):
            _, a, count = _pseudo_division(left * inverse, p)
            scale = [*scale, *step, (lead, count)]
            found.append((a, scale, place, power))
            if power > 1:  # exact only over the parameters' field, hence one more pseudo-division
                left = left * _product([*step, (lead, count)], one) - a * rest
                left, _, count = _pseudo_division(left, p)
                scale = [*scale, (lead, count)]
    return found


def _steady(f: Polynomial, shaken: Polynomial) -> Polynomial:
    """f without the terms that are only the factors' rounding."""
    moved = shaken.to_dict()
    kept = {m: z for m, z in f.terms() if abs(moved.get(m, z) - z) <= abs(z) * _SHAKEN_SHARE}
    return f.context().from_dict(kept)


def _lowest_terms(top: Polynomial, scale: Powers) -> tuple[Polynomial, Powers]:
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

    def __init__(self, answer: Answer) -> None:
        self.variables = answer.model.basis.variables
        self.context = fmpq_mpoly_ctx.get(("x", self.variables + 2))
        self.bits = answer.bits if any(f.bits for f in answer.factors[1:]) else None

    def read(self, shown: Shown, random: np.random.Generator | None = None) -> Polynomial:
        def moved(q: Any) -> Any:
            if random is None or not shown.bits:
                return q
            return q + q * fmpq(*random.uniform(-1, 1).as_integer_ratio()) * TWO ** (
                _SHAKEN_BITS - shown.bits
            )

        terms = shown.polynomial(self.variables).terms.items()
        return self.context.from_dict(
            {(*m, k, 0): moved(q) for m, z in terms for k, q in enumerate(parts(z)) if q}
        )

    def shown(self, f: Polynomial) -> Shown:
        terms: dict[tuple[int, ...], Any] = {}
        for (*m, k, _), q in f.terms():
            z, key = -q if k % 4 > 1 else q, tuple(map(int, m))
            terms[key] = terms.get(key, ZERO) + (Gaussian(ZERO, z) if k % 2 else z)
        poly = Sparse.from_terms(terms, self.variables)
        vector = round_vector(poly.vector, self.bits) if self.bits else poly.vector
        return Shown(vector, self.bits, support=poly.support)

    def term(self, top: Polynomial, scale: Powers, pole: Shown, power: int) -> ParametricTerm:
        top, scale = _lowest_terms(top, scale)
        if self.bits:  # monic factors, in place of ones with long integers
            top /= _product([(f.leading_coefficient(), m) for f, m in scale], ONE)
            scale = [(f / f.leading_coefficient(), m) for f, m in scale]
        return ParametricTerm(self.shown(top), [(self.shown(f), m) for f, m in scale], pole, power)


def parametric_expansion(answer: Answer) -> list[ParametricTerm]:
    """The terms of an answer whose factors are ordered as in `factored_parts`."""
    assert isinstance(answer.model, Product)
    ring = _Ring(answer)
    above, below = ([(answer.factors[j], m) for j, m in term[1:]] for term in answer.model.terms)
    poles = [(f, m) for f, m in below if _degree(ring.read(f)) > 0]
    content = [(ring.read(f), m) for f, m in below if _degree(ring.read(f)) <= 0]

    def expansion(random: np.random.Generator | None) -> list[tuple[Polynomial, Powers, int, int]]:
        def read(powers: Sequence[tuple[Shown, int]]) -> Powers:
            return [(ring.read(f, random), m) for f, m in powers]

        return _terms(_product(read(above), ring.context.constant(1)), read(poles))

    exact = expansion(None)
    shaken = expansion(np.random.default_rng(0)) if ring.bits else exact
    terms = []
    for (top, scale, place, power), (other_top, other_scale, *_) in zip(exact, shaken, strict=True):
        if ring.bits and [m for _, m in scale] == [m for _, m in other_scale]:
            top = _steady(top, other_top)
            pairs = zip(scale, other_scale, strict=True)
            scale = [(_steady(f, other) or f, m) for (f, m), (other, _) in pairs]
        if top:
            pole = poles[place][0] if power else ring.shown(top**0)
            terms.append(ring.term(top, scale + content, pole, power))
    return terms
