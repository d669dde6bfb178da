"""The entry point of factoring, in one variable or in several."""

from ...._core.question import Settings, Solution
from ...search.question.factor_powers import in_rising_degree
from ...structures.problem import Problem
from ..roots.multiplicities import unfactored
from ..roots.root_factors import linear_and_quadratic
from .factorization import factorization


def irreducible_factors(problem: Problem, settings: Settings) -> Solution | None:
    if not problem.degrees[0]:
        return unfactored(problem, settings)
    if problem.space.variables == 1:
        return linear_and_quadratic(problem, settings)
    found = factorization(problem, settings)
    return found and in_rising_degree(found)
