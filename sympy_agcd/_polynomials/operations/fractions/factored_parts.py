"""A fraction in which the numerator, the denominator or both are split into factors.

What cancels is found first. The two parts that are left are split one at a time, and all the
factors are then refined together against the given numerator and denominator. The factors are
ordered as (what cancels, the numerator's, its constant, the denominator's, its constant).
A numerator that is left whole is its own constant.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from ...._arithmetic.arrays import objects
from ...._arithmetic.exact import ONE, TWO, ZERO, Rational, norm_bound
from ...._arithmetic.roots.isolation import root_bits
from ...._core.descent.polish import polish
from ...._core.question import NOTHING, Outcome, Settings, Solution
from ...certificates.lower.claims import Claim
from ...finishing.answer import Answer, present
from ...search.defaults.fraction_values import keeps_values
from ...search.question.factor_powers import (
    Powers,
    factors_of,
    polynomial,
    powers_of,
    product_model,
    with_supports,
)
from ...search.question.subproblems import subproblem
from ...structures.balancing import Balanced
from ...structures.problem import Problem
from ...structures.support import Sparse, sparse_product
from ..gcd.common_factor import Gcd
from ..operation import Operation, solve
from ..roots.root_factors import flagged, split_powers

Part: TypeAlias = list[tuple[Sparse, int]]  # powers of factors, and a constant last

# Each part is split within a falling multiple of `tol`, until the whole is within `tol`. Dividing
# out a common factor magnifies errors, and the parts' weights differ from the whole's.
_WIDEST_SLACK, _NARROWEST_SLACK = 1024 * ONE, ONE / 16
_SLACK_STEP, _JUST_BELOW = 4, ONE * 9 / 10  # it falls by this at least, and below the last split
_WIDEST_SHARE = ONE / 64  # of the size: farther lies only chance structure, which is slow to find
_MAGNIFIED_BITS = 6  # of the data's, that the simple poles lose once multiple ones are divided out


def _whole(f: Sparse) -> Part:
    one = Sparse(objects([ONE]), f.support.constant(f.exponents.shape[1]))
    return [(f, 1), (one, 1)] if f.support.degree else [(f, 1)]


def _joined(problem: Problem, like: Solution, h: Sparse, top: Part, bottom: Part) -> Solution:
    polys = [h, *(f for f, _ in (*top, *bottom))]
    terms = tuple(
        ((0, 1), *((j, m) for j, (_, m) in enumerate(part, first)))
        for part, first in ((top, 1), (bottom, 1 + len(top)))
    )
    model = product_model(problem, terms, polys)
    return replace(like, model=model, factors=tuple(f.vector for f in polys))


def _split(
    problem: Problem, f: Sparse, operation: Operation | None, settings: Settings, slack: Rational
) -> tuple[Outcome, Rational]:
    """Nothing if the part stays whole; and the multiple of `tol` that the split took."""
    if operation is None or not f.support.degree:
        return NOTHING, ZERO
    inner, inner_settings = subproblem(
        problem, [f.vector], settings, slack, problem.supports and (f.support,)
    )
    found = solve(operation, inner, inner_settings)
    if sum(g.support.degree * m for g, m in factors_of(found.solution)) != f.support.degree:
        return NOTHING.after(found), ZERO
    return found, slack * found.solution.distance / (inner_settings.tol or ONE)


def _below(slack: Rational, used: Rational) -> Rational:
    return min(slack / _SLACK_STEP, used * _JUST_BELOW)


def _refined(
    problem: Problem, settings: Settings, joined: Solution, moved: Solution, reach: Rational | None
) -> Outcome:
    """All the factors fitted together, if that is within `tol`, or the wider one of `reach`."""
    joined = replace(
        joined, status=moved.status, method=moved.method, history=moved.history, accuracy=0
    )
    wide = problem.on(joined.model.input_supports)
    joined = polish(Balanced.of(wide), joined, settings.bits)
    tol = settings.covering(joined.distance if reach is None else reach).tol
    if tol is not None and joined.distance > tol:
        return NOTHING
    if not keeps_values(wide, joined, settings):
        return Outcome(None, (joined.distance / max(problem.sizes),))
    return Outcome(joined)


def factored_parts(
    problem: Problem,
    settings: Settings,
    cancelled: Solution,
    operations: Sequence[Operation | None],
) -> Outcome:
    """`cancelled` has the factors (what cancels, numerator, denominator).

    One of the `operations` splits each of the last two, and None leaves it whole.
    """
    h, *halves = (polynomial(cancelled, j) for j in range(3))
    wholes = [_whole(halves[0]) if operations[0] else [(halves[0], 1)], _whole(halves[1])]
    own = replace(settings, is_exact=settings.is_exact and cancelled.is_exact)
    reach = cancelled.distance if h.support.degree else None
    slack, refined = ONE, NOTHING
    if h.support.degree and settings.tol:
        slack = min(_WIDEST_SLACK, max(_WIDEST_SHARE * max(problem.sizes) / settings.tol, 2 * ONE))
    while slack >= _NARROWEST_SLACK:
        pairs = zip(halves, operations, strict=True)
        found, used = zip(*(_split(problem, *pair, own, slack) for pair in pairs), strict=True)
        parts = (
            factors_of(each.solution) if each else f for each, f in zip(found, wholes, strict=True)
        )
        joined = _joined(problem, cancelled, h, *parts)
        moved = next((each.solution for each in found if each and not each.solution.is_exact), None)
        if moved is None:  # exact factors of floats may still give way to simple ones
            exact = flagged(joined, [True] * len(joined.factors), settings)
            return Outcome(exact).after(refined, *found)
        refined = _refined(problem, settings, joined, moved, reach).after(refined, *found)
        if refined:
            return refined
        slack = _below(slack, max(used))
    return Outcome(_joined(problem, cancelled, h, *wholes)).after(refined)


@dataclass(frozen=True, eq=False)
class FactoredFraction(Operation):
    """Cancel, and split what is left. That is tidied first, lest its debris be taken for terms."""

    numerator: Operation | None
    denominator: Operation | None

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        found = solve(Gcd(), problem, settings)
        answer, cancelled = present(problem, found.solution, settings)
        tidy = tuple(problem.basis.from_power(f.vector) for f in answer.factors)
        operations = self.numerator, self.denominator
        return factored_parts(
            problem, settings, replace(cancelled, factors=tidy), operations
        ).after(found)

    def claim(self, answer: Answer, solution: Solution) -> Claim:
        return Claim()


def with_simple_poles_cancelled(problem: Problem, settings: Settings, split: Solution) -> Outcome:
    """Cancel after the multiple poles are known, which sharpens the simple ones beside them."""
    ((known, _), (top, _)), (_, *poles, (constant, _)) = factors_of(split, 0), factors_of(split, 1)
    simple, multiple = [f for f, m in poles if m == 1], [(f, m) for f, m in poles if m > 1]
    if not (simple and multiple and top.support.degree):
        return Outcome(split)
    parts = [top.vector, sparse_product([*simple, constant]).vector]
    coarser = replace(settings, data_bits=settings.data_bits - _MAGNIFIED_BITS, is_exact=False)
    found = solve(Gcd(), *subproblem(problem, parts, coarser, _WIDEST_SLACK))
    h, numerator, rest = (polynomial(found.solution, j) for j in range(3))
    if not h.support.degree:
        return Outcome(split).after(found)
    joined = _joined(problem, split, known * h, [(numerator, 1)], [*multiple, *_whole(rest)])
    refined = _refined(problem, settings, joined, split, split.distance)
    return Outcome(refined.solution or split).after(found, refined)


def _merged(powers: Powers, flags: list[bool], share: Rational) -> tuple[Powers, list[bool]]:
    """Neighbours that differ by at most this share become one. The constant stays last.

    Fitting all the factors together can bring a simple root onto a multiple one.
    """
    kept, kept_flags = [powers[0]], flags[:1]
    for (f, m), flag in zip(powers[1:], flags[1:], strict=True):
        last, count = kept[-1]
        if len(f) == len(last) and norm_bound(f - last) <= share * norm_bound(f[:-1]):
            kept[-1] = last, count + m
        else:
            kept.append((f, m))
            kept_flags.append(flag)
    return kept, kept_flags


def with_split_roots(
    problem: Problem, solution: Solution, settings: Settings, quadratics: bool, sides: Sequence[int]
) -> Solution:
    """Split the numerator (side 0) or denominator (1) into linear or real quadratic factors.

    Close roots need more digits in the end. These come cheaply while the factors are still whole.
    """
    solution = polish(Balanced.of(problem), solution, root_bits(settings.bits))
    parts, flags = [], [True]
    invisible = TWO**-settings.bits * solution.distance / max(problem.sizes)  # in the distance
    for index in (0, 1):
        powers: Powers = powers_of(solution, index)[1:]
        own = [True] * len(powers)
        if index in sides and any(powers[-1][0]):
            powers, own = _merged(*split_powers(problem, powers, settings, quadratics), invisible)
        parts.append(with_supports(problem.space, powers))
        flags += own
    return flagged(_joined(problem, solution, polynomial(solution, 0), *parts), flags, settings)


class FractionRoots(FactoredFraction):
    """In one variable: the numerator's linear factors, or both parts' irreducible ones."""

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        sides = [0, 1] if self.denominator else [0]
        quadratics = bool(self.denominator) and not problem.is_complex
        found = super().stages(problem, settings)
        return found.changed(
            lambda each: with_split_roots(problem, each, settings, quadratics, sides)
        )
