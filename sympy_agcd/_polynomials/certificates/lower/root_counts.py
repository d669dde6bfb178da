"""Lower bounds in one variable on the distance to more real factors, or to fewer poles.

Each has two proofs. One finds a common or multiple root that every member needs. The other counts
roots in discs that hold them for all neighbours, and so ignores the multiple roots that the input
has already.
"""

from collections.abc import Callable, Sequence

from ...._arithmetic.arrays import Exacts
from ...._arithmetic.exact import TWO, ZERO, Rational, parts, squared_modulus
from ...._arithmetic.univariate import enclose_roots, trim
from ...structures.problem import Problem
from ..roots.enclosures import enclosures
from ..roots.rouche import Disc
from .common_factor import common_factor_bound, repetition_bound, starts_of_fraction
from .lower_degree import all_vanishing, out_of_reach, over_degrees

_RETREATS = (1, 2, 4, 8, 16)  # discs that fail are tried at distances this many halvings lower


def _by_both(
    discs_exclude: Callable[[Rational], bool], by_ranks: Callable[[], Rational], wanted: Rational
) -> Rational:
    if discs_exclude(wanted):
        return wanted
    bound = by_ranks()
    nearer = (wanted * TWO**-halvings for halvings in _RETREATS)
    return next((each for each in nearer if each > bound and discs_exclude(each)), bound)


def _discs(problem: Problem, tol: Rational, bits: int) -> list[Disc] | None:
    """None where nothing can be said, since the input may vanish."""
    if problem.space.variables > 1 or not all_vanishing(problem, tol) > tol:
        return None
    is_usable = problem.degrees[0] and problem.inputs[0][-1]
    return enclosures(problem, tol, bits) if is_usable else []


def real_factors_bound(
    problem: Problem,
    count: int,
    repetition: int,
    bits: int,
    wanted: Rational,
    factors: Sequence[Exacts],
) -> Rational:
    """Within this, no neighbour has `count` factors together with this much repetition.

    Such a neighbour has at most 2 (n - count) roots off the real axis. If the input has more, then
    on the way there a pair meets on the axis, or at infinity, in a double root.
    """
    allowed, f = 2 * (problem.degrees[0] - count), trim(problem.inputs[0])

    def discs_exclude(tol: Rational) -> bool:
        discs = _discs(problem, tol, bits) or []
        return sum(d.count for d in discs if abs(parts(d.centre)[1]) > d.radius) > allowed

    def by_ranks(least: int) -> Rational:
        return repetition_bound(problem, max(repetition, least), bits, wanted, factors)

    roots = [] if problem.is_complex or len(f) < 3 else enclose_roots(f, bits)
    if sum(m for root, m in roots if root.imag != 0) <= allowed:
        return by_ranks(0)
    return _by_both(discs_exclude, lambda: by_ranks(1), wanted)


def _least_poles(problem: Problem, tol: Rational, bits: int) -> int:
    """The discs in which every denominator within `tol` has more roots than any numerator."""
    zeros, poles = (_discs(problem.with_inputs([i == 0, i == 1]), tol, bits) for i in (0, 1))
    if zeros is None or poles is None:
        return 0

    def most_zeros(pole: Disc) -> int:
        apart = (
            z
            for z in zeros
            if squared_modulus(z.centre - pole.centre) > (z.radius + pole.radius) ** 2
        )
        return problem.degrees[0] - sum(z.count for z in apart)

    return sum(pole.count > most_zeros(pole) for pole in poles)


def _poles_by_ranks(
    problem: Problem,
    poles: int,
    bits: int,
    wanted: Rational,
    factors: Sequence[Exacts],
) -> Rational:
    """If the degree k cancels, the denominator repeats for the other poles that it lacks."""
    lacking, denominator = problem.degrees[1] - poles, problem.with_inputs([False, True])
    reduced, parts = starts_of_fraction(factors)
    best = out_of_reach(wanted)
    for k in range(max(lacking, 0) + 1):
        repeated = repetition_bound(denominator, lacking - k, bits, wanted, parts)
        shared = ZERO
        if repeated < wanted:
            shared = common_factor_bound(problem, k, 1, bits, wanted, reduced)
        best = min(best, max(repeated, shared))
        if shared >= best:  # and so it is for every higher k
            break
        wanted = min(wanted, best)
    return best


def few_poles_bound(
    problem: Problem,
    poles: int,
    bits: int,
    wanted: Rational,
    factors: Sequence[Exacts],
) -> Rational:
    """Within this, no fraction has so few distinct poles.

    `factors` are those of a member for `common_factor_bound`, then those for `repetition_bound`.
    """
    if poles < 0:
        return out_of_reach(wanted)
    if poles >= problem.degrees[1]:
        return ZERO

    def rest(left: Problem, goal: Rational) -> Rational:
        return _poles_by_ranks(left, poles, bits, goal, factors)

    return _by_both(
        lambda tol: _least_poles(problem, tol, bits) > poles,
        lambda: over_degrees(problem, [problem.degrees[0], 0], wanted, rest),
        wanted,
    )
