"""A fraction in which the numerator, the denominator or both are split into factors.

What cancels is found first. The two parts that are left are split one at a time, and all the
factors are then refined together against the given numerator and denominator. The factors are
ordered as (what cancels, the numerator's, its constant, the denominator's, its constant).
A numerator that is left whole is its own constant.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import ONE, Rational
from ..._search.factor_powers import powers_of
from ..._search.fraction_values import keeps_values
from ..._search.precision import polish
from ..._search.question import Settings, Solution
from ..._search.subproblems import subproblem
from ..._structures.balancing import Balanced
from ..._structures.models import Product
from ..._structures.problem import Problem
from ..._structures.sparse_product import SparseProduct
from ..._structures.support import Sparse
from ..roots.root_factors import flagged, split_powers

Splitter: TypeAlias = Callable[[Problem, Settings], Solution | None] | None  # None leaves it whole
Part: TypeAlias = list[tuple[Sparse, int]]  # powers of factors, and a constant last

# Multiples of `tol` within which each part is split, in turn, until the whole is within `tol`.
# Dividing out a common factor magnifies errors, and the parts' weights differ from the whole's.
_SLACKS = (1000 * ONE, 8 * ONE, ONE, ONE / 4)


def _polynomial(solution: Solution, index: int) -> Sparse:
    model, f = solution.model, solution.factors[index]
    return Sparse(f, model.sparse_support(index) or model.basis.space.support_of(f))


def _part(solution: Solution, index: int = 0) -> Part:
    assert isinstance(solution.model, Product)
    return [(_polynomial(solution, j), m) for j, m in solution.model.terms[index]]


def _whole(f: Sparse) -> Part:
    one = Sparse(objects([ONE]), f.support.constant(f.exponents.shape[1]))
    return [(f, 1), (one, 1)] if f.support.degree else [(f, 1)]


def _joined(problem: Problem, like: Solution, top: Part, bottom: Part) -> Solution:
    polys = [_polynomial(like, 0), *(f for f, _ in (*top, *bottom))]
    terms = tuple(
        ((0, 1), *((j, m) for j, (_, m) in enumerate(part, first)))
        for part, first in ((top, 1), (bottom, 1 + len(top)))
    )
    model = Product(like.model.basis, terms)
    if problem.supports or any(len(f.vector) < problem.space.size(f.support.degree) for f in polys):
        model = SparseProduct.on(terms, [f.support for f in polys], problem.all_supports)
    return replace(like, model=model, factors=tuple(f.vector for f in polys))


def _split(
    problem: Problem, f: Sparse, split: Splitter, settings: Settings, slack: Rational
) -> Solution | None:
    """None if the part stays whole."""
    if split is None or not f.support.degree:
        return None
    inner, inner_settings = subproblem(
        problem, [f.vector], settings, slack, problem.supports and (f.support,)
    )
    found = split(inner, inner_settings)
    keeps_degree = found and sum(g.support.degree * m for g, m in _part(found)) == f.support.degree
    return found if keeps_degree else None


def factored_parts(
    problem: Problem, settings: Settings, cancelled: Solution, splitters: Sequence[Splitter]
) -> Solution:
    """`cancelled` has the factors (what cancels, numerator, denominator)."""
    halves = [_polynomial(cancelled, j) for j in (1, 2)]
    wholes = [_whole(halves[0]) if splitters[0] else [(halves[0], 1)], _whole(halves[1])]
    own = replace(settings, is_exact=settings.is_exact and cancelled.is_exact)
    is_reduced = cancelled.degree(0) > 0
    for slack in _SLACKS if is_reduced and settings.tol else _SLACKS[-2:]:
        found = [_split(problem, *pair, own, slack) for pair in zip(halves, splitters, strict=True)]
        parts = (_part(each) if each else f for each, f in zip(found, wholes, strict=True))
        joined = _joined(problem, cancelled, *parts)
        moved = next((each for each in found if each and not each.is_exact), None)
        if moved is None:  # exact factors of floats may still give way to simple ones
            return flagged(joined, [True] * len(joined.factors), settings)
        joined = replace(
            joined, status=moved.status, method=moved.method, history=moved.history, accuracy=0
        )
        wide = problem.on(joined.model.input_supports)
        joined = polish(Balanced.of(wide), joined, settings.bits)
        tol = settings.covering(cancelled.distance if is_reduced else joined.distance).tol
        if tol is None or joined.distance <= tol:
            if keeps_values(wide, joined, settings):
                return joined
            settings.withhold(problem, joined.distance)
    return _joined(problem, cancelled, *wholes)


def with_split_roots(
    problem: Problem, solution: Solution, settings: Settings, quadratics: bool, sides: Sequence[int]
) -> Solution:
    """Split the numerator (side 0) or denominator (1) into linear or real quadratic factors."""
    parts, flags = [], [True]
    for index in (0, 1):
        powers = powers_of(solution, index)[1:]
        own = [True] * len(powers)
        if index in sides and any(powers[-1][0]):
            powers, own = split_powers(problem, powers, settings, quadratics)
        parts.append([(Sparse(f, problem.space.support_of(f)), m) for f, m in powers])
        flags += own
    return flagged(_joined(problem, solution, *parts), flags, settings)
