"""Partial fractions of the nearest fraction with the most cancellation and the fewest poles."""

from dataclasses import dataclass, replace

import numpy as np

from ..._arithmetic.arrays import Array, objects, pad
from ..._arithmetic.exact import ONE, TWO, round_vector, solve_exactly, zeros
from ..._arithmetic.univariate import convolve, divide
from ..._finishing.answer import Answer, Shown, present
from ..._search.factor_powers import Powers, powers_of
from ..._search.precision import polish
from ..._search.question import Settings, Solution
from ..._search.subproblems import subproblem
from ..._structures.balancing import Balanced
from ..._structures.models import Product
from ..._structures.problem import Problem
from ..._structures.space import Space
from ..gcd.common_factor import common_factor
from ..roots.multiplicities import repeated_factors
from ..roots.root_factors import conjugates_paired, flagged, keeps_roots_apart, split_powers

_SPACE = Space(1)


@dataclass(frozen=True, eq=False)
class Term:
    """numerator / denominator**power. The polynomial part has power 0."""

    numerator: Shown
    denominator: Shown
    power: int


def _joined(cancelled: Solution, denominator: Powers) -> Solution:
    """Factors (h, numerator, the denominator's factors, its constant)."""
    below = tuple((j + 2, m) for j, (_, m) in enumerate(denominator))
    model = Product(cancelled.model.basis, (((0, 1), (1, 1)), ((0, 1), *below)))
    return replace(
        cancelled, model=model, factors=(*cancelled.factors[:2], *(f for f, _ in denominator))
    )


def _with_multiple_poles(problem: Problem, cancelled: Solution, settings: Settings) -> Solution:
    denominator = cancelled.factors[2]
    for slack in (
        (1000 * ONE, ONE) if len(cancelled.factors[0]) > 1 and settings.tol else (ONE, ONE / 4)
    ):
        poles = repeated_factors(*subproblem(problem, [denominator], settings, slack))
        joined = _joined(cancelled, powers_of(poles))
        if poles.is_exact:
            return joined
        joined = replace(
            joined, status=poles.status, method=poles.method, history=poles.history, accuracy=0
        )
        joined = polish(Balanced.of(problem), joined, settings.bits)
        if settings.tol is None or joined.distance <= settings.tol:
            return joined
    return _joined(cancelled, [(denominator, 1), (objects([ONE]), 1)])


def _residue(numerator: Array, rest: Array, p: Array) -> Array:
    """The a of degree below p's with a * rest = numerator modulo p."""
    size = len(p) - 1
    columns = [pad(divide(np.append(zeros(j), rest), p)[1], size) for j in range(size)]
    solved = solve_exactly(np.column_stack(columns), pad(divide(numerator, p)[1], size))
    assert solved is not None  # distinct factors are coprime
    return solved


def _minus(a: Array, b: Array) -> Array:
    size = max(len(a), len(b))
    return pad(a, size) - pad(b, size)


def expansion(answer: Answer) -> tuple[list[Term], Array]:
    """The correctly rounded terms, and what their rounding adds to the numerator."""
    assert isinstance(answer.model, Product)
    *poles, (last, _) = answer.model.terms[1][1:]
    constant = answer.factors[last].vector
    numerator, whole = divide(answer.factors[1].vector, constant)[0], objects([ONE])
    for j, m in poles:
        whole = convolve(whole, _SPACE.power(answer.factors[j].vector, m))
    exact = [(divide(numerator, whole)[0], Shown(objects([ONE])), 0, whole)]
    for j, m in poles:
        p, left = answer.factors[j].vector, numerator
        rest = divide(whole, _SPACE.power(p, m))[0]
        for power in range(m, 0, -1):
            a = _residue(left, rest, p)
            exact.append((a, answer.factors[j], power, divide(whole, _SPACE.power(p, power))[0]))
            left = divide(_minus(left, convolve(a, rest)), p)[0]
    is_rational = all(f.bits is None for f in answer.factors[1:])
    terms, error = [], zeros(1)
    for a, denominator, power, cofactor in exact:
        shown = Shown(a) if is_rational else Shown(round_vector(a, answer.bits), answer.bits)
        error = _minus(error, convolve(a - shown.vector, cofactor))
        terms += [Term(shown, denominator, power)] if any(a) else []
    return terms, convolve(convolve(error, constant), answer.factors[0].vector)


def partial_fractions(problem: Problem, settings: Settings) -> tuple[Answer, Solution]:
    structured = _with_multiple_poles(problem, common_factor(problem, settings), settings)
    powers, flags = split_powers(
        problem, powers_of(structured, 1)[1:], settings, not problem.is_complex
    )
    solution = flagged(_joined(structured, powers), [True, True, *flags], settings)

    def keeps_the_value(answer: Answer) -> bool:
        """Close poles have large terms that cancel, and then need more digits."""
        if not keeps_roots_apart(answer):
            return False
        size = len(problem.data[0])
        error = pad(expansion(answer)[1][:size], size)
        return bool(
            problem.measure([error, zeros(len(problem.data[1]))])
            <= problem.sizes[0] * TWO ** (12 - settings.bits)
        )

    return present(
        problem, solution, settings, conjugates_paired(solution.factors), keeps_the_value
    )
