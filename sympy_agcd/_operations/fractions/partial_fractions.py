"""The partial fractions of a fraction whose denominator is factored.

The terms are found in exact arithmetic from the factors that are returned, and only then rounded.
"""

from dataclasses import dataclass

import numpy as np

from ..._arithmetic.arrays import Exacts, objects, pad
from ..._arithmetic.exact import ONE, TWO, round_vector, solve_exactly, zeros
from ..._arithmetic.univariate import convolve, divide
from ..._finishing.answer import Answer, Shown, present
from ..._finishing.distinct_roots import conjugates_paired, keeps_roots_apart
from ..._search.question.question import Settings, Solution
from ..._structures.models import Product
from ..._structures.problem import Problem
from ..._structures.space import Space

_SPACE = Space(1)
_SPARE_BITS = 12  # rounding the terms may cost the numerator this many of its last bits


@dataclass(frozen=True, eq=False)
class Term:
    """numerator / denominator**power. The polynomial part has power 0."""

    numerator: Shown
    denominator: Shown
    power: int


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


def expansion(answer: Answer) -> tuple[list[Term], Exacts]:
    """The correctly rounded terms, and what their rounding adds to the numerator."""
    assert isinstance(answer.model, Product)
    *poles, (last, _) = answer.model.terms[1][1:]
    constant = answer.factors[last].vector
    numerator, whole = divide(answer.factors[1].vector, constant)[0], objects([ONE])
    for j, m in poles:
        whole = convolve(whole, _SPACE.power(answer.factors[j].vector, m))
    exact = [(divide(numerator, whole)[0], Shown(objects([ONE])), 0, whole)]
    for j, m in poles:
        p = answer.factors[j].vector
        cofactor = divide(whole, modulus := _SPACE.power(p, m))[0]
        left, rest = divide(numerator, modulus)[1], divide(cofactor, modulus)[1]
        for power in range(m, 0, -1):
            a = _residue(left, rest, p)
            exact.append((a, answer.factors[j], power, cofactor))
            if power > 1:
                left = divide(_minus(left, convolve(a, rest)), p)[0]
                cofactor = convolve(cofactor, p)
    is_rational = all(f.bits is None for f in answer.factors[1:])
    terms, error = [], -numerator  # the exact terms add up to it, and have far longer digits
    for a, denominator, power, cofactor in exact:
        shown = Shown(a) if is_rational else Shown(round_vector(a, answer.bits), answer.bits)
        error = _minus(error, convolve(-shown.vector, cofactor))
        terms += [Term(shown, denominator, power)] if any(a) else []
    return terms, convolve(convolve(error, constant), answer.factors[0].vector)


def present_terms(
    problem: Problem, solution: Solution, settings: Settings
) -> tuple[Answer, Solution]:
    """Round a factored fraction. Close poles have large terms that cancel, and need more digits."""
    size, allowed = len(problem.data[0]), problem.sizes[0] * TWO ** (_SPARE_BITS - settings.bits)

    def keeps_the_value(answer: Answer) -> bool:
        if not keeps_roots_apart(answer):
            return False
        error = pad(expansion(answer)[1][:size], size)
        return bool(problem.measure([error, zeros(len(problem.data[1]))]) <= allowed)

    gauge = conjugates_paired(solution.factors)
    return present(problem, solution, settings, gauge, keeps_the_value)
