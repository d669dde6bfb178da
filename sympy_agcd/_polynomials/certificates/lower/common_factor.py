"""Lower bounds on the distance to a common or multiple factor, from the cheapest proof up."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ...._arithmetic.arrays import Exacts, objects
from ...._arithmetic.exact import ONE, ZERO, Rational
from ...structures.balancing import Balanced
from ...structures.linear_polynomial import derivative
from ...structures.models import PolynomialModel, Product
from ...structures.problem import Problem
from ...structures.sylvester import Sylvester
from ..distance.upper import fitted
from ..rank.rank_loss import rank_radius
from ..roots.common_root import no_common_root_within
from ..roots.simple_roots import roots_stay_apart
from .lower_degree import VANISHED, all_vanishing, at_degrees


def product_of(
    model: PolynomialModel, factors: Sequence[Exacts], pairs: Sequence[tuple[int, int]]
) -> Exacts:
    """The product of factors[j]**e over the pairs (j, e)."""
    space = model.basis.space
    return space.product([objects([ONE]), *(space.power(factors[j], e) for j, e in pairs)])


def shared_and_own(model: PolynomialModel, factors: Sequence[Exacts]) -> list[Exacts]:
    """The factor that all the model's products share, and then the rest of each."""
    shared = [pair for pair in model.terms[0] if all(pair in term for term in model.terms)]
    own = [[pair for pair in term if pair not in shared] for term in model.terms]
    return [product_of(model, factors, pairs) for pairs in (shared, *own)]


def products_by_power(model: PolynomialModel, factors: Sequence[Exacts]) -> list[Exacts]:
    """The a_m for which the model's last product is a_1 * a_2**2 * a_3**3 * ..."""
    term = model.terms[-1]
    powers = range(1, max(e for _, e in term) + 1)
    return [product_of(model, factors, [(j, 1) for j, e in term if e == m]) for m in powers]


def fraction_start(model: PolynomialModel, factors: Sequence[Exacts]) -> list[Exacts]:
    """What cancels and the two rests, and then the denominator `products_by_power`."""
    return [*shared_and_own(model, factors), *products_by_power(model, factors)]


def starts_of_fraction(start: Sequence[Exacts]) -> tuple[Sequence[Exacts], Sequence[Exacts]]:
    """The two parts of a `fraction_start`."""
    return start[:3], start[3:]


def at_formal_degrees(
    problem: Problem, vectors: Sequence[Exacts], degrees: Sequence[int]
) -> list[Exacts] | None:
    """Power vectors as coordinates of these degrees; None if one is zero or does not fit."""
    if len(vectors) != len(degrees) or not all(map(any, vectors)):
        return None
    fits = [fitted(f, problem.space.size(n)) for f, n in zip(vectors, degrees, strict=True)]
    found = [problem.basis.from_power(f) for f in fits if f is not None]
    return found if len(found) == len(fits) else None


def _common_member(
    balanced: Balanced, sylvester: Sylvester, multiplicity: int, factors: Sequence[Exacts]
) -> tuple[Exacts, Exacts] | None:
    """The exact neighbours, and the exact null vector that their cofactors form."""
    problem, space, k = balanced.problem, balanced.space, sylvester.k
    degrees = [k, *(n - k * multiplicity for n in problem.degrees)]
    member = at_formal_degrees(problem, factors, degrees)
    if member is None:
        return None
    model = Product.common_factor(problem.basis, len(member) - 1, multiplicity)
    h, *rests = scaled = balanced.inward(model, member)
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
    is_one_root = degree * multiplicity * problem.space.variables == 1 and problem.norm == 2
    return rank_radius(
        balanced,
        sylvester.scalings(balanced),
        bits,
        wanted,
        lambda: _common_member(balanced, sylvester, multiplicity, factors),
        lambda: is_one_root and no_common_root_within(balanced, wanted, bits),
    )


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


def _repeated_member(
    balanced: Balanced, sylvester: Sylvester, parts: Sequence[Exacts]
) -> tuple[Exacts, Exacts] | None:
    """f, and the null vector (v, w) with f' / f = w / v, from the parts of `products_by_power`."""
    basis, space, powers = balanced.problem.basis, balanced.space, range(1, len(parts) + 1)
    degrees = np.array(list(map(space.degree, parts)), dtype=int)
    total = balanced.problem.degrees[0]
    fits = degrees @ powers == total and degrees.sum() == total - sylvester.k
    if not (fits and all(map(any, parts))):
        return None
    model = Product.single(basis, powers[:0:-1])
    scaled = balanced.inward(model, list(map(basis.from_power, parts[::-1])))
    slopes = [
        space.product([derivative(space, a) * m, *scaled[:j], *scaled[j + 1 :]])
        for j, (a, m) in enumerate(zip(scaled, powers[::-1], strict=True))
        if len(a) > 1
    ]
    v = sylvester.null_vector([space.product(scaled), sum(slopes[1:], slopes[0])])
    return model.values(scaled)[0], v


def repetition_bound(
    problem: Problem, level: int, bits: int, wanted: Rational, parts: Sequence[Exacts] = ()
) -> Rational:
    """Within this, no neighbour shares a factor of degree `level` with its derivative."""
    if level < 1:
        return ZERO
    if level >= problem.degrees[0]:
        return all_vanishing(problem, wanted)
    if roots_stay_apart(problem, wanted, bits):
        return wanted
    balanced = Balanced.of(problem)
    sylvester = Sylvester(problem.space, problem.degrees, level, 2)
    scalings = sylvester.scalings(balanced)
    return rank_radius(
        balanced, scalings, bits, wanted, lambda: _repeated_member(balanced, sylvester, parts)
    )
