"""Lower bounds on the distance to a common or multiple factor, from the cheapest proof up."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from .._arithmetic.arrays import Exacts, objects
from .._arithmetic.exact import ONE, ZERO, Rational
from .._structures.balancing import Balanced
from .._structures.linear_polynomial import derivative
from .._structures.models import Product
from .._structures.problem import Problem
from .._structures.sylvester import Sylvester
from .common_root import no_common_root_within
from .lower_degree import VANISHED, all_vanishing, at_degrees
from .rank_loss import lagrangian_radius, singular_radius
from .upper import fitted


def product_of(
    model: Product, factors: Sequence[Exacts], pairs: Sequence[tuple[int, int]]
) -> Exacts:
    """The product of factors[j]**e over the pairs (j, e)."""
    space = model.basis.space
    return space.product([objects([ONE]), *(space.power(factors[j], e) for j, e in pairs)])


def shared_and_own(model: Product, factors: Sequence[Exacts]) -> list[Exacts]:
    """The factor that all the model's products share, and then the rest of each."""
    shared = [pair for pair in model.terms[0] if all(pair in term for term in model.terms)]
    own = [[pair for pair in term if pair not in shared] for term in model.terms]
    return [product_of(model, factors, pairs) for pairs in (shared, *own)]


def at_formal_degrees(
    problem: Problem, vectors: Sequence[Exacts], degrees: Sequence[int]
) -> list[Exacts] | None:
    """Power vectors as coordinates of these degrees; None if one is zero or does not fit."""
    if len(vectors) != len(degrees) or not all(map(any, vectors)):
        return None
    fits = [fitted(f, problem.space.size(n)) for f, n in zip(vectors, degrees, strict=True)]
    found = [problem.basis.from_power(f) for f in fits if f is not None]
    return found if len(found) == len(fits) else None


def _null_vector(
    balanced: Balanced, sylvester: Sylvester, multiplicity: int, factors: Sequence[Exacts]
) -> tuple[Exacts, Exacts]:
    """The exact neighbours, and the exact null vector that their cofactors form."""
    space = balanced.space
    model = Product.common_factor(balanced.problem.basis, len(factors) - 1, multiplicity)
    h, *rests = scaled = balanced.inward(model, factors)
    cofactors = []
    for power in range(multiplicity, 1, -1):  # this member is h**power * rest
        cofactors += [space.multiply(space.power(h, power - 1), rest) for rest in rests]
        rests = [
            space.multiply(derivative(space, h), rest) * power
            + (space.multiply(h, derivative(space, rest)) if len(rest) > 1 else 0)
            for rest in rests
        ]
    return np.concatenate(model.values(scaled)), sylvester.null_vector(cofactors + rests)


def _for_long_inputs(
    problem: Problem,
    degree: int,
    multiplicity: int,
    bits: int,
    wanted: Rational,
    factors: Sequence[Exacts],
) -> Rational:
    if len(problem.data) * multiplicity < 2:
        return ZERO
    balanced = Balanced.of(problem)
    sylvester = Sylvester(problem.space, problem.degrees, degree, multiplicity)
    scalings = sylvester.scalings(balanced)
    bound = singular_radius(balanced, scalings, bits)
    degrees = [degree, *(n - degree * multiplicity for n in problem.degrees)]
    if bound < wanted and (member := at_formal_degrees(problem, factors, degrees)):
        nearby, v = _null_vector(balanced, sylvester, multiplicity, member)
        bound = max(bound, lagrangian_radius(balanced, scalings, nearby, v, bits))
    is_one_root = degree * multiplicity * problem.space.variables == 1
    may_search = bound < wanted and is_one_root and problem.norm == 2
    return wanted if may_search and no_common_root_within(balanced, wanted, bits) else bound


def common_factor_bound(
    problem: Problem,
    degree: int,
    multiplicity: int,
    bits: int,
    wanted: Rational,
    factors: Sequence[Exacts] = (),
) -> Rational:
    """Within this, no h of at least this degree has h**multiplicity dividing every neighbour.

    An input too short for that has to vanish. `factors` may be h and the cofactors of a member.
    """
    if degree < 1:
        return ZERO
    pairs = zip(problem.data, problem.degrees, strict=True)
    is_long = [any(f) and degree * multiplicity <= n for f, n in pairs]
    degrees = [n if kept else VANISHED for n, kept in zip(problem.degrees, is_long, strict=True)]
    kept = list(compress(factors, [True, *is_long]))
    return at_degrees(
        problem,
        degrees,
        wanted,
        lambda left, goal: _for_long_inputs(left, degree, multiplicity, bits, goal, kept),
    )


def repetition_bound(problem: Problem, level: int, bits: int, wanted: Rational) -> Rational:
    """Within this, no neighbour shares a factor of degree `level` with its derivative."""
    if level < 1:
        return ZERO
    if level >= problem.degrees[0]:
        return all_vanishing(problem, wanted)
    balanced = Balanced.of(problem)
    sylvester = Sylvester(problem.space, problem.degrees, level, 2)
    return singular_radius(balanced, sylvester.scalings(balanced), bits)
