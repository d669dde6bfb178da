"""The partial fractions of a fraction in one variable whose denominator is factored.

The terms are found in exact arithmetic from the factors that are returned.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from flint import acb, acb_poly

from ...._arithmetic.arrays import Exacts, objects, pad
from ...._arithmetic.exact import (
    ONE,
    TWO,
    from_parts,
    log2,
    parts,
    round_vector,
    solve_exactly,
    to_exact,
    zeros,
)
from ...._arithmetic.multiprecision import balls
from ...._arithmetic.precision import ball_precision
from ...._arithmetic.univariate import convolve, divide
from ...._core.question import Settings, Solution
from ...finishing.answer import Answer, Shown, present
from ...finishing.distinct_roots import conjugates_paired, keeps_roots_apart
from ...structures.problem import Problem
from ...structures.space import Space
from .fraction_terms import Factors, SplitFraction, Term, is_genuine

_SPACE = Space(1)
_SPARE_BITS = 12  # rounding the terms may cost their sum this many of its last bits
_SAMPLE_BITS = 128  # for comparing sizes
_TURNS = [cmath.exp(1j * angle) for angle in (0.3, 2.4, 4.5)]  # of sample points; none is special


def _residue(numerator: Exacts, rest: Exacts, p: Exacts) -> Exacts:
    """The a of degree below p's with a * rest = numerator modulo p."""
    size = len(p) - 1
    columns = [pad(divide(np.append(zeros(j), rest), p)[1], size) for j in range(size)]
    solved = solve_exactly(np.column_stack(columns), pad(divide(numerator, p)[1], size))
    assert solved is not None  # distinct factors are coprime
    return solved


def _minus(a: Exacts, b: Exacts) -> Exacts:
    size = max(len(a), len(b))
    return pad(a, size) - pad(b, size)


def _product(factors: Factors) -> Exacts:
    return _SPACE.product([objects([ONE]), *(_SPACE.power(f.vector, m) for f, m in factors)])


def _exact_terms(fraction: SplitFraction) -> list[Term]:
    """One for the polynomial part and for each power of each pole, even where it is zero."""
    numerator, whole = _product(fraction.above), _product(fraction.below)
    terms = [Term(Shown(divide(numerator, whole)[0], fraction.bits), Shown(objects([ONE])), 0)]
    for pole, m in (each for each in fraction.below if not each[0].is_constant):
        p, modulus = pole.vector, _SPACE.power(pole.vector, m)
        left, rest = (divide(f, modulus)[1] for f in (numerator, divide(whole, modulus)[0]))
        for power in range(m, 0, -1):
            a = _residue(left, rest, p)
            terms.append(Term(Shown(a, fraction.bits), pole, power))
            if power > 1:
                left = divide(_minus(left, convolve(a, rest)), p)[0]
    return terms


def _value(f: Shown, point: Any) -> Any:
    return acb_poly(balls(f.vector).tolist())(point).mid()


def _root(pole: Shown) -> Any:
    """One root of a monic factor of degree 1 or 2."""
    c, b = (acb(z) for z in balls(pole.vector[:2]))
    return (-c if len(pole.vector) == 2 else ((b * b - 4 * c).mid().sqrt() - b) / 2).mid()


def _excess_bits(fraction: SplitFraction, terms: Sequence[Term], points: Sequence[Any]) -> float:
    """log2 of the largest term over the largest value of the fraction, at some points."""

    def log_size(factors: Factors, z: Any) -> float:
        return sum(m * log2(to_exact(_value(f, z))) for f, m in factors if m)

    peak = max(log_size(fraction.above, z) - log_size(fraction.below, z) for z in points)
    quotients = [[(t.numerator, 1), (t.denominator, -t.power)] for t in terms]
    return max(log_size(each, z) for each in quotients for z in points) - peak


def _nonzero_poles(terms: Sequence[Term]) -> list[Any]:
    """One for each term that has one, by rising modulus."""
    roots = (_root(t.denominator) for t in terms if t.power)
    return sorted((z for z in roots if z != 0), key=lambda z: abs(z).mid())


def _own_points(terms: Sequence[Term]) -> list[list[Any]]:
    """Per term, a few points at about its pole's distance from 0."""
    poles = _nonzero_poles(terms) or [acb(1)]
    roots = (_root(t.denominator) if t.power else poles[-1] for t in terms)
    return [[(poles[0] if z == 0 else z) * (1 + turn / 2) for turn in _TURNS] for z in roots]


def lost_bits(fraction: SplitFraction, terms: Sequence[Term], is_discrete: bool = False) -> int:
    """The leading bits in which the terms cancel, as those of close poles do; 0 if they are few.

    Each pole's terms are sampled at about its own distance from 0, which sets their time scale.
    A sequence has one time scale, so its terms are sampled just outside the unit circle and poles.
    """
    with ball_precision(_SAMPLE_BITS):
        if not (poles := _nonzero_poles(terms)):
            return 0
        if is_discrete:
            radius = max(abs(poles[-1]).mid(), 1) * 17 / 16
            points = [radius * z / abs(z) for z in (*poles, *map(acb, _TURNS))]
            excess = _excess_bits(fraction, terms, points)
        else:
            pairs = zip(terms, _own_points(terms), strict=True)
            excess = max(_excess_bits(fraction, [t], points) for t, points in pairs)
    return math.ceil(excess) if excess > _SPARE_BITS else 0


def _without_debris(term: Term, perturbed: Term) -> Term:
    own = term.numerator.vector
    pairs = zip(own, pad(perturbed.numerator.vector, len(own)), strict=False)
    kept = (
        from_parts(*(q * int(is_genuine(q, r)) for q, r in zip(parts(a), parts(b), strict=True)))
        for a, b in pairs
    )
    return replace(term, numerator=replace(term.numerator, vector=objects(kept)))


def _is_negligible(fraction: SplitFraction, terms: list[Term], cleaned: list[Term]) -> bool:
    """Whether what was removed is at the level of rounding beside the fraction's values.

    Among crowded poles a residue can be mostly rounding error, and still carry the response.
    """
    assert fraction.bits
    with ball_precision(_SAMPLE_BITS):
        for term, left, points in zip(terms, cleaned, _own_points(terms), strict=True):
            removed = term.numerator.vector - left.numerator.vector
            part = replace(term, numerator=Shown(removed))
            if (
                any(removed)
                and _excess_bits(fraction, [part], points) > _SPARE_BITS - fraction.bits
            ):
                return False
    return True


def expansion(fraction: SplitFraction) -> list[Term]:
    """The terms that are not zero. Where large ones cancel, even rounding errors are needed."""
    terms = _exact_terms(fraction)
    if fraction.bits and any(_product(fraction.above)):
        cleaned = list(map(_without_debris, terms, _exact_terms(fraction.perturbed())))
        terms = cleaned if _is_negligible(fraction, terms, cleaned) else terms
    return [t for t in terms if any(t.numerator.vector)]


def _rounding_error(answer: Answer) -> Exacts:
    """What rounding the terms adds to the numerator of the input's neighbour."""
    fraction = SplitFraction.of(answer)
    if not fraction.bits:
        return zeros(1)
    whole, error = _product(fraction.below), -_product(fraction.above)
    for term in _exact_terms(fraction):
        cofactor = (
            divide(whole, _SPACE.power(term.denominator.vector, term.power))[0]
            if term.power
            else whole
        )
        rounded = round_vector(term.numerator.vector, fraction.bits)
        error = _minus(error, convolve(-rounded, cofactor))
    return convolve(error, answer.factors[0].vector)


def present_terms(
    problem: Problem, solution: Solution, settings: Settings
) -> tuple[Answer, Solution]:
    """Round a factored fraction. Close poles have large terms that cancel, and need more digits."""
    size, allowed = len(problem.data[0]), problem.sizes[0] * TWO ** (_SPARE_BITS - settings.bits)

    def keeps_the_value(answer: Answer) -> bool:
        if not keeps_roots_apart(answer):
            return False
        error = pad(_rounding_error(answer)[:size], size)
        return bool(problem.measure([error, zeros(len(problem.data[1]))]) <= allowed)

    gauge = conjugates_paired(solution.factors)
    return present(problem, solution, settings, gauge, keeps_the_value)
