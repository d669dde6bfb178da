"""Lower bounds in one variable on the distance to more real factors, or to fewer poles."""

from collections.abc import Sequence

import numpy as np

from .._arithmetic.arrays import Exacts
from .._arithmetic.exact import ZERO, Rational
from .._arithmetic.univariate import enclose_roots
from .._structures.models import Product
from .._structures.problem import Problem
from .common_factor import common_factor_bound, product_of, repetition_bound
from .lower_degree import out_of_reach, over_degrees


def with_double_root(model: Product, factors: Sequence[Exacts]) -> list[Exacts]:
    """A linear h and a u whose h**2 * u is the model's one product, if it has a multiple root."""
    (term,) = model.terms
    for j, power in term:
        if power > 1 and len(factors[j]) == 2:
            rest = [(i, e - 2 * (i == j)) for i, e in term if (i, e) != (j, 2)]
            return [factors[j], product_of(model, factors, rest)]
    return []


def real_factors_bound(
    problem: Problem,
    count: int,
    repetition: int,
    bits: int,
    wanted: Rational,
    factors: Sequence[Exacts],
) -> Rational:
    """Within this, no neighbour has `count` factors together with this much repetition.

    Such a neighbour has at most n - count conjugate pairs. If the input has more, then on the way
    there a pair meets on the real axis, or at infinity, in a double root.
    """
    bound = repetition_bound(problem, repetition, bits, wanted)
    if bound >= wanted > 0 or not any(problem.data[0]):
        return bound
    pairs = 0
    if not problem.is_complex:
        pairs = sum(m for root, m in enclose_roots(problem.inputs[0], 64) if root.imag != 0) // 2
    if repetition or pairs > problem.degrees[0] - count:
        bound = max(bound, common_factor_bound(problem, 1, 2, bits, wanted, factors))
    return bound


def _by_ranks(
    problem: Problem,
    poles: int,
    cancelled: int,
    bits: int,
    wanted: Rational,
    factors: Sequence[Exacts],
) -> Rational:
    """If the degree k cancels, the denominator repeats for the other poles that it lacks."""
    lacking, best = problem.degrees[1] - poles, None
    denominator = problem.restricted([np.arange(0), np.arange(len(problem.data[1]))])
    for k in range(cancelled, max(lacking, cancelled) + 1):
        bound = repetition_bound(denominator, lacking - k, bits, wanted)
        shared = (
            ZERO if bound > wanted else common_factor_bound(problem, k, 1, bits, wanted, factors)
        )
        best = max(bound, shared) if best is None else min(best, max(bound, shared))
        if shared >= best:  # and so it is for every higher k
            break
        wanted = min(wanted, best)
    return best


def few_poles_bound(
    problem: Problem,
    poles: int,
    cancelled: int,
    bits: int,
    wanted: Rational,
    factors: Sequence[Exacts],
) -> Rational:
    """Within this, no fraction has so few distinct poles and cancels at least this degree."""
    if poles < 0:
        return out_of_reach(wanted)

    def rest(left: Problem, goal: Rational) -> Rational:
        return _by_ranks(left, poles, cancelled, bits, goal, factors)

    return over_degrees(problem, [problem.degrees[0], 0], wanted, rest)
