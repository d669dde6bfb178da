"""Lower bounds on the distance to polynomials with a common multiple of low degree.

Polynomials f_i of degrees n_i have a common multiple of degree at most L exactly when
u_1 f_1 = u_2 f_2 = ... has a solution with deg u_i <= L - n_i. For two, these are Sylvester's
equations for a common factor of degree n_1 + n_2 - L.
"""

from collections.abc import Sequence

import numpy as np

from ...._arithmetic.arrays import Exacts
from ...._arithmetic.exact import ZERO, Rational, powers_of_two
from ...structures.balancing import Balanced
from ...structures.models import PolynomialModel
from ...structures.multiples import multiple_equations
from ...structures.problem import Problem
from ..rank.rank_loss import rank_radius, rows_scaled
from .common_factor import at_formal_degrees, common_factor_bound, product_of, shared_and_own
from .lower_degree import VANISHED, out_of_reach, over_degrees


def multiple_and_divisors(model: PolynomialModel, factors: Sequence[Exacts]) -> list[Exacts]:
    """What the proofs start from: for two inputs their common factor and cofactors.

    For more, the neighbours f_i and then the u_i that complete each to the same multiple.
    """
    if len(model.terms) == 2:
        return shared_and_own(model, factors)
    pairs = {pair for term in model.terms for pair in term}
    others = [sorted(pairs - set(term)) for term in model.terms]
    return [product_of(model, factors, each) for each in (*model.terms, *others)]


def _member(
    balanced: Balanced, total: int, factors: Sequence[Exacts]
) -> tuple[Exacts, Exacts] | None:
    """The balanced neighbours, and multipliers scaled to match."""
    degrees = balanced.problem.degrees
    member = at_formal_degrees(balanced.problem, factors, [*degrees, *(total - n for n in degrees)])
    if member is None:
        return None
    count = len(balanced.levels)
    nearby = np.concatenate(member[:count]) * balanced.factors
    multipliers = [
        u
        * powers_of_two(
            balanced.space.exponents(balanced.space.degree(u)) @ balanced.shifts + level
        )
        for u, level in zip(member[count:], balanced.levels, strict=True)
    ]
    return nearby, np.concatenate(multipliers)


def _at_full_degrees(
    problem: Problem, total: int, bits: int, wanted: Rational, factors: Sequence[Exacts]
) -> Rational:
    degrees = problem.degrees
    if total >= sum(degrees) or not all(map(any, problem.data)):
        return ZERO
    if total < max(degrees):
        return out_of_reach(wanted)
    if len(degrees) == 2:
        return common_factor_bound(problem, sum(degrees) - total, 1, bits, wanted, factors)
    balanced = Balanced.of(problem)
    scalings = rows_scaled(balanced, multiple_equations(problem.space, degrees, total))
    return rank_radius(balanced, scalings, bits, wanted, lambda: _member(balanced, total, factors))


def common_multiple_bound(
    problem: Problem, total: int, bits: int, wanted: Rational, factors: Sequence[Exacts]
) -> Rational:
    """Within this, no neighbours have an LCM that is zero or has at most the degree `total`."""
    count = len(problem.data)
    if total < VANISHED:  # nothing is lower than zero
        return out_of_reach(wanted)

    def rest(left: Problem, goal: Rational) -> Rational:
        has_zero = len(left.data) < count
        return ZERO if has_zero else _at_full_degrees(left, total, bits, goal, factors)

    return over_degrees(problem, [VANISHED] * count, wanted, rest)
