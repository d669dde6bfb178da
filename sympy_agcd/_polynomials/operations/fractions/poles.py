"""The nearest fraction with the most cancellation and the fewest distinct poles."""

from dataclasses import replace

from ...._arithmetic.exact import ZERO, Rational
from ...._core.question import Settings, Solution
from ...search.question.factor_powers import powers_of
from ...search.unstructured import trivial
from ...structures.problem import Problem
from ..gcd.common_factor import common_factor
from ..roots.multiplicities import repeated_factors
from .factored_parts import factored_parts, with_simple_poles_cancelled, with_split_roots


def _with_multiple_poles(
    problem: Problem, settings: Settings, cancelled: Solution, may_cancel_more: bool
) -> Solution:
    split = factored_parts(problem, settings, cancelled, (None, repeated_factors))
    return with_simple_poles_cancelled(problem, settings, split) if may_cancel_more else split


def _cost(solution: Solution, settings: Settings) -> tuple[int, Rational]:
    """The distinct poles. Under a stated `tol`, the distance decides between equal counts."""
    poles = sum(len(f) - 1 for f, _ in powers_of(solution, 1)[1:])
    return poles, ZERO if settings.is_default_tol else solution.distance


def _less_cancelled(problem: Problem, settings: Settings, most: Solution) -> Solution | None:
    """A multiple pole blurs the denominator, and a zero in the blur cancels and spoils it.

    Under a stated `tol`, a root or a pair is given up. By default all are, to be found again.
    """
    degree = most.degree(0)
    if not (settings.tol and degree) or most.is_exact or len(most.factors[2]) < 3:
        return None
    for k in [0] if settings.is_default_tol else range(degree - 1, max(degree - 3, -1), -1):
        less = common_factor(problem, settings.at_least(k)) if k else trivial(problem, settings)
        if less and less.degree(0) == k:
            return less
    return None


def factored_fraction(problem: Problem, settings: Settings) -> Solution:
    """Factors (what cancels, the numerator, the denominator's irreducible factors, a constant)."""
    cancelled = common_factor(problem, settings)
    best = _with_multiple_poles(problem, settings, cancelled, bool(settings.withheld))
    if less := _less_cancelled(problem, settings, cancelled):
        own = replace(settings, withheld=[])
        rival = _with_multiple_poles(problem, own, less, settings.is_default_tol)
        # Of two with the same poles, the rival has judged what cancels with sharper simple poles.
        # But it never cancels a zero that lies on a multiple pole, so it must not cancel less.
        better = min(rival, best, key=lambda each: (_cost(each, settings), -each.degree(0)))
        if rival.distance <= settings.tol and better is rival:
            best, settings.withheld[:] = rival, own.withheld
    return with_split_roots(problem, best, settings, not problem.is_complex, sides=[1])
