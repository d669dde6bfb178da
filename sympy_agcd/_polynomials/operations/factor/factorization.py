"""The nearest polynomial in several variables with the most factors, or with so many."""

from functools import partial

from ...._arithmetic.exact import is_real
from ...._core.levels.highest import highest_within
from ...._core.question import Settings, Solution
from ...search.exact_parts import is_monomial, may_use_exact_parts, needs_whole_search
from ...search.question import exact_algebra
from ...search.question.factor_powers import Factored, exact_product
from ...search.question.monomial_factors import held_powers, strip, with_monomial
from ...structures.balancing import Balanced
from ...structures.models import Product
from ...structures.problem import Problem
from ...structures.support import Sparse
from ..roots.multiplicities import repeated_degree, unfactored
from ..roots.written_powers import from_exact_powers
from .factor_search import product_search
from .sparse_factors import sparse_factorization

_RATIONAL_DEGREE = 60  # beyond it, factoring over the rationals may cost more than the search


def count_factors(solution: Solution) -> int:
    assert isinstance(solution.model, Product)
    return sum(m for j, m in solution.model.terms[0] if solution.degree(j))


def _rank(solution: Solution) -> tuple[int, int]:
    """The number of factors and, between equal numbers, the degree that is repeated."""
    return count_factors(solution), repeated_degree(solution)


def _over_all_monomials(problem: Problem, settings: Settings) -> Solution | None:
    """A monomial that the weights keep exact is set aside, and the rest is searched."""
    powers = held_powers(problem)
    rest, found = strip(problem, powers), None
    asked = settings.after_finding(int(powers.sum()))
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


def _written_factors(problem: Problem) -> Factored:
    """Exact factors, as far as they are cheap to find."""
    found: list[tuple[Sparse, int]] = []
    for part, m in exact_algebra.square_free_parts(problem.space, *problem.polynomials):
        is_cheap = part.support.degree <= _RATIONAL_DEGREE
        factors = exact_algebra.rational_factors(problem.space, part) if is_cheap else [(part, 1)]
        found += [(f, m) for f, _ in factors]
    return found


def _from_written_factors(problem: Problem, settings: Settings) -> Solution | None:
    """None unless the input has several factors exactly."""
    powers = _written_factors(problem) if may_use_exact_parts(problem, settings) else []
    if sum(m for f, m in powers if not is_monomial(f)) < 2:
        return None
    return from_exact_powers(problem, settings, powers, _searched)


def _most_factors(problem: Problem, settings: Settings) -> Solution | None:
    """Exact input keeps its rational factors, unless there are more irrational ones."""
    if settings.tol == 0 and problem.input_is_feasible:
        return _rational_factors(problem)
    found = _from_written_factors(problem, settings)
    if not found or needs_whole_search(problem, settings):
        found = max(filter(None, [_searched(problem, settings), found]), key=_rank, default=None)
    if settings.is_exact and problem.input_is_feasible and is_real(problem.inputs[0]):
        exact = _rational_factors(problem)
        return exact if not found or _rank(exact) >= _rank(found) else found
    return found


def factorization(problem: Problem, settings: Settings) -> Solution | None:
    """With `parts`, the factors that the input has but for rounding may already be enough."""
    if not settings.level:
        return _most_factors(problem, settings)
    unasked = settings.undoing_rounding(problem, may_be_exact=False)
    if problem.supports and settings.level > 1:  # the search for terms begins at rounding anyway
        found = _from_written_factors(problem, unasked)
    else:
        found = _most_factors(problem, unasked)
    is_enough = found and count_factors(found) >= settings.level
    return found if is_enough else _searched(problem, settings)
