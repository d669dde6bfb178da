"""The partial fractions of a fraction in one variable whose denominator is factored.

For a factor p**m of the denominator, the terms are the digits, in base p, of the rest of the
fraction modulo p**m. They are exact if the factors are. For rounded factors exact terms would have
as many digits as all the factors together, so they are found in balls, to far more digits than
adding them up can lose.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count, groupby
from operator import mul
from typing import Any, TypeAlias

from flint import acb, acb_poly

from ...._arithmetic.arrays import Array, Exacts, objects, pad
from ...._arithmetic.convolution import by_halves, convolve
from ...._arithmetic.exact import (
    ONE,
    TWO,
    ZERO,
    from_parts,
    parts,
    round_vector,
    to_exact,
    zeros,
)
from ...._arithmetic.gaussian_polynomials import GaussianPolynomial
from ...._arithmetic.multiprecision import balls
from ...._arithmetic.precision import ball_precision
from ...._core.question import Settings, Solution
from ...finishing.answer import Answer, Shown, present
from ...finishing.distinct_roots import conjugates_paired, keeps_roots_apart
from ...structures.problem import Problem
from .cancellation import SPARE_BITS, TermSizes, Use
from .fraction_terms import GUARD_BITS, Factors, SplitFraction, Term, is_genuine

Polynomial: TypeAlias = Any  # a GaussianPolynomial, or an acb_poly
Maker: TypeAlias = Callable[[Array], Polynomial]  # from exact coefficients


def _in_balls(vector: Array) -> Polynomial:
    return acb_poly(balls(vector).tolist())


def _inverse(f: Polynomial, p: Polynomial, m: int, make: Maker) -> Polynomial:
    """That of f modulo p**m, for a linear or quadratic p, by Newton's iteration."""
    if m > 1:
        modulus, u = p**m, _inverse(f, p, (m + 1) // 2, make)
        return u * (make(objects([TWO])) - f * u % modulus) % modulus
    x, f = make(objects([ZERO, ONE])), f % p
    mirror = make(objects([ONE]))
    if p.degree() == 2:  # f at the other root, so that the product is a constant
        mirror = f - (f // x) * (x + p // x // (p // x**2))
    return mirror // (f * mirror % p % x)


def _digits(f: Polynomial, p: Polynomial, m: int) -> list[Polynomial]:
    """The m digits of f in base p, the lowest first."""
    if m == 1:
        return [f]
    high, low = divmod(f, p ** (m // 2))
    return _digits(low, p, m // 2) + _digits(high, p, m - m // 2)


def _terms(fraction: SplitFraction, make: Maker) -> list[Term]:
    """One for the polynomial part and for each power of each pole, even where it is zero."""
    one = make(objects([ONE]))
    top = by_halves([one, *(make(f.vector) ** m for f, m in fraction.above)], mul)
    powers = [make(f.vector) ** m for f, m in fraction.below]

    def term(numerator: Polynomial, pole: Shown, power: int) -> Term:
        vector = objects(numerator.coeffs() or [ZERO])
        return Term(Shown(vector, fraction.bits), pole, power)

    terms = [term(top // by_halves([one, *powers], mul), Shown(objects([ONE])), 0)]
    for place, (pole, m) in enumerate(fraction.below):
        if pole.is_constant:
            continue
        p, modulus, rest = make(pole.vector), powers[place], one
        for other in powers[:place] + powers[place + 1 :]:
            rest = rest * (other % modulus) % modulus
        numerator = top % modulus * _inverse(rest, p, m, make) % modulus
        terms += [term(digit, pole, m - k) for k, digit in enumerate(_digits(numerator, p, m))]
    return terms


def _with_numerator(term: Term, numbers: Any) -> Term:
    return replace(term, numerator=replace(term.numerator, vector=objects(numbers)))


def _centres_and_radii(terms: Sequence[Term], bits: int) -> tuple[list[Term], list[Term]] | None:
    """None unless each real and imaginary part is known to so many bits, or may be zero."""
    centres, radii = [], []
    for term in terms:
        pairs = [(z.real, z.imag) for z in map(acb, term.numerator.vector)]
        for q in (q for pair in pairs for q in pair):
            if not (q.is_finite() and (q.contains(0) or q.rel_accuracy_bits() >= bits)):
                return None
        middles = ([ZERO if q.contains(0) else to_exact(q) for q in pair] for pair in pairs)
        centres.append(_with_numerator(term, (from_parts(*pair) for pair in middles)))
        radii.append(_with_numerator(term, (to_exact(re.rad() + im.rad()) for re, im in pairs)))
    return centres, radii


def _accurate_terms(fraction: SplitFraction, use: Use) -> tuple[list[Term], TermSizes]:
    """For rounded factors. Their sum is right to many more bits than the factors have."""
    assert fraction.bits
    bits = fraction.bits + GUARD_BITS
    for doublings in count(1):
        with ball_precision(bits << doublings), suppress(ZeroDivisionError):
            found = _centres_and_radii(_terms(fraction, _in_balls), bits)
            if found is None:
                continue
            terms, errors = found
            sizes = TermSizes(terms, use)
            if sizes.excess_bits(errors) <= -bits:
                break
    return terms, sizes


def _debris(term: Term, perturbed: Term) -> Term:
    """The part of a term that is only the effect of rounding the factors."""
    own = term.numerator.vector
    pairs = zip(own, pad(perturbed.numerator.vector, len(own)), strict=False)
    removed = (
        from_parts(
            *(ZERO if is_genuine(q, r) else q for q, r in zip(*map(parts, pair), strict=True))
        )
        for pair in pairs
    )
    return _with_numerator(term, removed)


def expansion(fraction: SplitFraction, use: Use) -> list[Term]:
    """The terms that are not zero.

    Debris goes only if it is at the level of rounding beside the fraction's values. Among crowded
    poles a residue can be mostly rounding error, and still carry the response.
    """
    if not fraction.bits:
        return [t for t in _terms(fraction, GaussianPolynomial.of) if any(t.numerator.vector)]
    terms, sizes = _accurate_terms(fraction, use)
    debris = list(map(_debris, terms, _accurate_terms(fraction.perturbed(), use)[0]))
    if sizes.excess_bits(debris) <= SPARE_BITS - fraction.bits:
        pairs = zip(terms, debris, strict=True)
        terms = [_with_numerator(t, t.numerator.vector - d.numerator.vector) for t, d in pairs]
    return [t for t in terms if any(t.numerator.vector)]


def _numerator_of_sum(terms: Sequence[Term], below: Factors) -> Exacts:
    """Over the product of these factors, for terms in the order of `_terms`."""

    def joined(high: Any, low: Any) -> Any:
        return high[0] * low[1] + low[0], high[1] * low[1]

    def added(a: Any, b: Any) -> Any:
        return a[0] * b[1] + b[0] * a[1], a[1] * b[1]

    make, fractions = GaussianPolynomial.of, []
    for pole, group in groupby(terms, lambda t: t.denominator):
        digits = [(make(t.numerator.vector), make(pole.vector)) for t in group]
        fractions.append(by_halves(digits[::-1], joined))
    constants = (make(f.vector) ** m for f, m in below if f.is_constant)
    return objects(by_halves([by_halves(fractions, added)[0], *constants], mul).coeffs() or [ZERO])


def _rounding_error(answer: Answer) -> Exacts:
    """What rounding the terms adds to the numerator of the input's neighbour."""
    fraction = SplitFraction.of(answer)
    if not fraction.bits:
        return zeros(1)
    errors = [
        _with_numerator(t, round_vector(t.numerator.vector, fraction.bits) - t.numerator.vector)
        for t in _accurate_terms(fraction, "value")[0]
    ]
    return convolve(_numerator_of_sum(errors, fraction.below), answer.factors[0].vector)


def present_terms(
    problem: Problem, solution: Solution, settings: Settings
) -> tuple[Answer, Solution]:
    """Round a factored fraction. Close poles have large terms that cancel, and need more digits."""
    size, allowed = len(problem.data[0]), problem.sizes[0] * TWO ** (SPARE_BITS - settings.bits)

    def keeps_the_value(answer: Answer) -> bool:
        if not keeps_roots_apart(answer):
            return False
        error = pad(_rounding_error(answer)[:size], size)
        return bool(problem.measure([error, zeros(len(problem.data[1]))]) <= allowed)

    gauge = conjugates_paired(solution.factors)
    return present(problem, solution, settings, gauge, keeps_the_value)
