"""The nearest polynomial with the fewest distinct factors: its multiple roots, or its parts."""

from functools import partial

from ...._arithmetic.univariate import has_easy_roots
from ...._base.errors import ConstraintError
from ...._core.levels.highest import highest_within
from ...._core.question import Settings, Solution
from ...certificates.roots.simple_roots import roots_stay_apart
from ...search.exact_parts import is_monomial, may_use_exact_parts, needs_whole_search
from ...search.question import exact_algebra
from ...search.question.factor_powers import (
    by_multiplicity,
    exact_product,
    factors_of,
    with_factors,
)
from ...search.question.monomial_factors import held_powers, strip, with_monomial
from ...search.unstructured import trivial
from ...structures.balancing import Balanced
from ...structures.problem import Problem
from ...structures.support import Sparse
from ..gcd.common_factor import common_factor
from .default_search import multiplicity_search
from .sparse_parts import sparse_square_free
from .written_powers import from_exact_powers


def unfactored(problem: Problem, settings: Settings) -> Solution:
    """The input as its own only factor, moved onto the constraints if it breaks them."""
    found = trivial(problem, settings)
    if found is None:
        raise ConstraintError("No polynomial was found that meets the constraints. Relax them.")
    return with_factors(found, factors_of(found))


def _over_all_monomials(problem: Problem, settings: Settings) -> Solution:
    """A monomial that the weights keep exact is set aside, and the rest is searched."""
    powers = held_powers(problem) * any(problem.data[0])
    rest, found = strip(problem, powers), None
    are_apart = settings.tol is not None and roots_stay_apart(rest, settings.tol, settings.bits)
    if rest.degrees[0] > 1 and not are_apart:
        search = partial(multiplicity_search, settings=settings, univariate=square_free)
        found = highest_within(Balanced.of(rest), settings, search)
    return with_monomial(found or unfactored(rest, settings), powers[0])


def _searched(problem: Problem, settings: Settings) -> Solution:
    if problem.supports:
        return sparse_square_free(problem, settings, square_free) or unfactored(problem, settings)
    return _over_all_monomials(problem, settings)


def repeated_degree(solution: Solution) -> int:
    """By how much the degree exceeds that of the distinct factors."""
    return sum((m - 1) * f.support.degree for f, m in factors_of(solution))


def _may_have_exact_powers(problem: Problem, settings: Settings) -> bool:
    if not may_use_exact_parts(problem, settings):
        return False
    return problem.space.variables > 1 or not has_easy_roots(problem.inputs[0])


def repeated_factors(problem: Problem, settings: Settings) -> Solution:
    """Powers of square-free factors; several may have the same multiplicity."""
    is_exact = settings.tol == 0 and problem.input_is_feasible
    if not (problem.degrees[0] and (is_exact or _may_have_exact_powers(problem, settings))):
        return _searched(problem, settings)
    parts = exact_algebra.square_free_parts(problem.basis.power.space, *problem.polynomials)
    if is_exact:
        return exact_product(problem, parts)
    if all(m == 1 or is_monomial(f) for f, m in parts):
        return _searched(problem, settings)
    found = from_exact_powers(problem, settings, parts, _searched)
    if needs_whole_search(problem, settings):
        return max(_searched(problem, settings), found, key=repeated_degree)
    return found


def nearest_repeated(problem: Problem, settings: Settings) -> Solution:
    return common_factor(problem, settings.at_least(1), multiplicity=2)


def square_free(problem: Problem, settings: Settings) -> Solution:
    """One factor per multiplicity, in rising order."""
    found = repeated_factors(problem, settings)

    def multiply(f: Sparse, g: Sparse) -> Sparse:
        if found.model.input_supports:
            return f * g
        product = problem.space.multiply(f.vector, g.vector)  # in the problem's basis
        return Sparse(product, problem.space.support_of(product))

    return with_factors(found, by_multiplicity(factors_of(found), multiply))
