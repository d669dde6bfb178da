"""The nearest fraction with the most cancellation and the fewest distinct poles.

The common factor comes first, then the multiplicities in what is left of the denominator. Both
are then refined together against the given numerator and denominator.
"""

from dataclasses import replace

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import ONE
from ..._search.factor_powers import Powers, powers_of
from ..._search.fraction_values import keeps_values
from ..._search.precision import polish
from ..._search.question import Settings, Solution
from ..._search.subproblems import subproblem
from ..._structures.balancing import Balanced
from ..._structures.models import Product
from ..._structures.problem import Problem
from ..gcd.common_factor import common_factor
from ..roots.multiplicities import repeated_factors
from ..roots.root_factors import flagged, split_powers

# Multiples of `tol` within which the denominator alone is searched, in turn.
_SLACKS_IF_REDUCED = (1000 * ONE, ONE)  # dividing out a common factor magnifies its errors
_SLACKS = (ONE, ONE / 4)  # its weights differ a little from the whole fraction's


def _joined(cancelled: Solution, denominator: Powers) -> Solution:
    """Factors (h, numerator, the denominator's factors, its constant)."""
    below = tuple((j + 2, m) for j, (_, m) in enumerate(denominator))
    model = Product(cancelled.model.basis, (((0, 1), (1, 1)), ((0, 1), *below)))
    return replace(
        cancelled, model=model, factors=(*cancelled.factors[:2], *(f for f, _ in denominator))
    )


def _with_multiple_poles(problem: Problem, cancelled: Solution, settings: Settings) -> Solution:
    denominator, is_reduced = cancelled.factors[2], len(cancelled.factors[0]) > 1
    for slack in _SLACKS_IF_REDUCED if is_reduced and settings.tol else _SLACKS:
        poles = repeated_factors(*subproblem(problem, [denominator], settings, slack))
        joined = _joined(cancelled, powers_of(poles))
        if poles.is_exact:
            return joined
        joined = replace(
            joined, status=poles.status, method=poles.method, history=poles.history, accuracy=0
        )
        joined = polish(Balanced.of(problem), joined, settings.bits)
        used = settings.covering(cancelled.distance if is_reduced else joined.distance)
        if used.tol is None or joined.distance <= used.tol:
            if keeps_values(problem, joined, settings):
                return joined
            settings.withhold(problem, joined.distance)
    return _joined(cancelled, [(denominator, 1), (objects([ONE]), 1)])


def factored_fraction(problem: Problem, settings: Settings) -> Solution:
    """Factors (what cancels, the numerator, the denominator's irreducible factors, a constant)."""
    structured = _with_multiple_poles(problem, common_factor(problem, settings), settings)
    powers, flags = split_powers(
        problem, powers_of(structured, 1)[1:], settings, not problem.is_complex
    )
    return flagged(_joined(structured, powers), [True, True, *flags], settings)
