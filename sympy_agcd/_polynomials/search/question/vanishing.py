"""Inputs whose neighbour is zero. Every polynomial divides zero, so the search leaves them out."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import TypeVar

from ...._arithmetic.arrays import objects
from ...._arithmetic.exact import ZERO, Rational, norm_bound, sqrt_bound, zeros
from ...._core.question import Settings, Solution
from ...structures.models import Product
from ...structures.problem import Problem
from ...structures.sparse_product import SparseProduct
from ...structures.support import Support

Factor = TypeVar("Factor")


def with_zeros(factors: Sequence[Factor], is_live: Sequence[bool], zero: Factor) -> list[Factor]:
    """A common factor and the live inputs' cofactors, with `zero` for each other input."""
    given = iter(factors)
    return [next(given) if is_given else zero for is_given in (True, *is_live)]


def vanishing_cost(problem: Problem, is_live: Sequence[bool]) -> Rational:
    lost = (size for size, live in zip(problem.sizes, is_live, strict=True) if not live)
    return norm_bound(objects([ZERO, *lost]), problem.norm)


def _without(problem: Problem, distance: Rational, cost: Rational) -> Rational:
    """What is left of a distance when other coordinates have used up `cost`."""
    if not cost or problem.norm not in (1, 2):
        return distance
    return distance - cost if problem.norm == 1 else sqrt_bound(distance**2 - cost**2, False)


def live_question(
    problem: Problem, settings: Settings, is_live: Sequence[bool]
) -> tuple[Problem, Settings]:
    if all(is_live):
        return problem, settings
    tol = settings.tol and _without(problem, settings.tol, vanishing_cost(problem, is_live))
    return problem.with_inputs(is_live), settings.with_tol(tol)


def live_part(
    problem: Problem, solution: Solution, settings: Settings, is_live: Sequence[bool]
) -> tuple[Problem, Solution, Settings]:
    """The inverse of `with_vanishing`, with the question that the live part answers."""
    live, asked = live_question(problem, settings, is_live)
    model = solution.model.with_inputs(is_live)
    factors = tuple(compress(solution.factors, [True, *is_live]))
    distance = solution.distance
    if vanishing_cost(problem, is_live):
        pairs = zip(model.values(factors), live.data, strict=True)
        distance = live.measure([value - f for value, f in pairs])
    status = "exact" if solution.method == "exact" and not distance else solution.status
    own = replace(solution, model=model, factors=factors, distance=distance, status=status)
    return live, own, asked


def with_vanishing(problem: Problem, found: Solution, is_live: Sequence[bool]) -> Solution:
    """A common factor of the live inputs, as one of all the inputs."""
    if all(is_live):
        return found
    model = Product.common_factor(problem.basis, len(is_live), found.model.multiplicity)
    if found.model.input_supports:
        supports = with_zeros(
            found.model.supports, is_live, Support.constant(model.basis.variables)
        )
        live = iter(found.model.value_supports)
        pairs = zip(problem.all_supports, is_live, strict=True)
        rows = tuple(next(live) if kept else own for own, kept in pairs)
        model = SparseProduct(model.basis, model.terms, tuple(supports), rows)
    found = replace(found, model=model, factors=tuple(with_zeros(found.factors, is_live, zeros(1))))
    if not (cost := vanishing_cost(problem, is_live)):
        return found
    distance, *history = (
        norm_bound(objects([cost, each]), problem.norm) for each in (found.distance, *found.history)
    )
    status = "converged" if found.is_exact else found.status
    return replace(found, distance=distance, history=tuple(history), status=status)
