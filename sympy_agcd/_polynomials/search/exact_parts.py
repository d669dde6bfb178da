"""Structure that floats have exactly, because the same numbers stand in two places.

A closed loop has its denominator in both its parts, and a written power is multiplied out in
rationals. Exact algebra finds such factors at once, however ill conditioned the product is. The
search then runs on what is left, and all the factors are refined together against the inputs.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..._arithmetic.exact import ONE, Rational, is_real
from ..._core.descent.polish import polish
from ..._core.question import Outcome, Settings, Solution
from ..structures.balancing import Balanced
from ..structures.problem import Problem
from ..structures.support import Sparse
from .question.factor_powers import factors_of
from .question.subproblems import Search, subproblem

_GAUSSIAN_DEGREE = 60  # up to here, Euclid's algorithm on complex floats is quick
# The shares of `tol` that the parts get in turn. A power magnifies a part's change, and the parts'
# weights differ from the whole's.
_SHARES = (ONE, ONE / 16, ONE / 256)


def may_use_exact_parts(problem: Problem, settings: Settings) -> bool:
    """Whether the question is for the most structure within `tol`, and exact algebra is cheap."""
    if not settings.tol or settings.level or settings.method != "auto":
        return False
    if problem.basis.name != "power" or problem.constraints or problem.fixed:
        return False
    is_short = problem.space.variables == 1 and max(problem.degrees) <= _GAUSSIAN_DEGREE
    return is_short or not problem.is_complex or all(map(is_real, problem.data))


def is_monomial(f: Sparse) -> bool:
    """Floats have such factors exactly whatever their errors are, so they show nothing."""
    return np.count_nonzero(f.vector) == 1


class PartSearch:
    """Runs searches on factors of a problem's inputs, within a share of its `tol`."""

    def __init__(self, problem: Problem, settings: Settings, share: Rational) -> None:
        self.problem, self.settings, self.share = problem, settings, share
        self.moved: Solution | None = None  # the last answer that changed a factor
        self.outcomes: list[Outcome] = []

    def searched(self, polys: Sequence[Sparse], search: Search) -> list[list[tuple[Sparse, int]]]:
        """Each polynomial as a product of powers; an empty list if the search finds none."""
        problem = self.problem
        vectors = [f.vector if problem.supports else problem.space.dense(f) for f in polys]
        supports = problem.supports and tuple(f.support for f in polys)
        self.outcomes.append(
            search(*subproblem(problem, vectors, self.settings, self.share, supports))
        )
        found = self.outcomes[-1].solution
        if found is None:
            return []
        products = [factors_of(found, i) for i in range(len(polys))]
        degrees = [sum(f.support.degree * m for f, m in each) for each in products]
        if degrees != [f.support.degree for f in polys]:
            return []
        self.moved = self.moved if found.is_exact else found
        return products


def by_parts(
    problem: Problem, settings: Settings, exact: Solution, joined: Callable[[PartSearch], Solution]
) -> Outcome:
    """What `joined` makes of the parts, refined, if that is within `tol`; or else `exact`."""
    earlier: list[Outcome] = []
    for share in _SHARES:
        parts = PartSearch(problem, settings, share)
        found = joined(parts)
        earlier += parts.outcomes
        if parts.moved is None:
            return Outcome(as_computed(found, settings)).after(*earlier)
        found = replace(found, status="converged", method=parts.moved.method)
        found = polish(Balanced.of(problem.on(found.model.input_supports)), found, settings.bits)
        if found.distance <= settings.covering(found.distance).tol:
            return Outcome(replace(found, history=(found.distance,))).after(*earlier)
    return Outcome(as_computed(exact, settings)).after(*earlier)


def as_computed(exact: Solution, settings: Settings) -> Solution:
    """Exact factors of floats are rounded, or give way to simple numbers, like any others."""
    if settings.is_exact:
        return exact
    return replace(exact, status="converged", accuracy=settings.bits)
