"""The nearest polynomial in several variables with the most factors, or with so many."""

from dataclasses import replace
from functools import partial

from ..._arithmetic.exact import is_real
from ..._search.levels.highest import highest_within
from ..._search.question import exact_algebra
from ..._search.question.factor_powers import exact_product, factors_of
from ..._search.question.monomial_factors import held_powers, strip, with_monomial
from ..._search.question.question import Settings, Solution
from ..._structures.balancing import Balanced
from ..._structures.models import Product
from ..._structures.problem import Problem
from ..roots.multiplicities import unfactored
from .factor_search import product_search
from .sparse_factors import sparse_factorization


def count_factors(solution: Solution) -> int:
    assert isinstance(solution.model, Product)
    return sum(m for j, m in solution.model.terms[0] if solution.degree(j))


def _rank(solution: Solution) -> tuple[int, int]:
    """The number of factors and, between equal numbers, the degree that is repeated."""
    return count_factors(solution), sum((m - 1) * f.support.degree for f, m in factors_of(solution))


def _over_all_monomials(problem: Problem, settings: Settings) -> Solution | None:
    """A monomial that the weights keep exact is set aside, and the rest is searched."""
    powers = held_powers(problem)
    rest, found = strip(problem, powers), None
    asked = replace(settings, level=settings.level and settings.level - int(powers.sum()))
    if rest.degrees[0] > 1:
        found = highest_within(Balanced.of(rest), asked, partial(product_search, settings=asked))
    if found is None and not settings.level:
        found = unfactored(rest, settings)
    return found and with_monomial(found, powers[0])


def _searched(problem: Problem, settings: Settings) -> Solution | None:
    if not problem.supports:
        return _over_all_monomials(problem, settings)
    found = sparse_factorization(problem, settings, _over_all_monomials)
    return found or (None if settings.level else unfactored(problem, settings))


def _rational_factors(problem: Problem) -> Solution:
    space, (f,) = problem.basis.power.space, problem.polynomials
    return exact_product(problem, exact_algebra.rational_factors(space, f))


def _most_factors(problem: Problem, settings: Settings) -> Solution | None:
    """Exact input keeps its rational factors, unless there are more irrational ones."""
    if settings.tol == 0 and problem.input_is_feasible:
        return _rational_factors(problem)
    found = _searched(problem, settings)
    if settings.is_exact and problem.input_is_feasible and is_real(problem.inputs[0]):
        exact = _rational_factors(problem)
        return exact if not found or _rank(exact) >= _rank(found) else found
    return found


def factorization(problem: Problem, settings: Settings) -> Solution | None:
    """With `parts`, the factors that the input has but for rounding may already be enough."""
    if not settings.level:
        return _most_factors(problem, settings)
    found = _most_factors(problem, settings.undoing_rounding(problem, may_be_exact=False))
    return (
        found if found and count_factors(found) >= settings.level else _searched(problem, settings)
    )
