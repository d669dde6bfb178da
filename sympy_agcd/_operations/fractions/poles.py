"""The nearest fraction with the most cancellation and the fewest distinct poles."""

from ..._search.question import Settings, Solution
from ..._structures.problem import Problem
from ..gcd.common_factor import common_factor
from ..roots.multiplicities import repeated_factors
from .factored_parts import factored_parts, with_split_roots


def factored_fraction(problem: Problem, settings: Settings) -> Solution:
    """Factors (what cancels, the numerator, the denominator's irreducible factors, a constant)."""
    cancelled = common_factor(problem, settings)
    structured = factored_parts(problem, settings, cancelled, (None, repeated_factors))
    return with_split_roots(problem, structured, settings, not problem.is_complex, sides=[1])
