"""The nearest polynomial with the most factors, or with so many."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from ...._arithmetic.exact import is_real
from ...._core.data.workspace import Workspace
from ...._core.defaults.judge import NaturalChanges
from ...._core.levels.subject import Subject
from ...._core.question import NOTHING, Outcome, Settings, Solution, best_of
from ...._core.solvers.fit import FitPoint
from ...certificates.lower.claims import Claim, Reducible, Repeated
from ...finishing.answer import Answer
from ...search.exact_parts import is_monomial, may_use_exact_parts
from ...search.question import exact_algebra
from ...search.question.factor_powers import (
    exact_powers,
    factors_of,
    in_rising_degree,
)
from ...search.question.subproblems import Search
from ...search.sparse.on_terms import on_terms
from ...structures.problem import Problem
from ...structures.support import Sparse
from ..operation import NearMiss, ladder, numerical_search, solve
from ..roots.multiplicities import Multiplicities, PowersOfFactors, repeated_degree
from ..roots.root_factors import linear_and_quadratic
from ..roots.written_powers import from_exact_powers
from .couplings import couplings
from .factor_search import factor_counts
from .sparse_factors import lifted_factors

_RATIONAL_DEGREE = 60  # beyond it, factoring over the rationals may cost more than the search


def count_factors(solution: Solution) -> int:
    return sum(m for f, m in factors_of(solution) if f.support.degree)


def _rational_factors(problem: Problem) -> Solution:
    space, (f,) = problem.basis.power.space, problem.polynomials
    return exact_powers(problem, exact_algebra.rational_factors(space, f))


@dataclass(frozen=True, eq=False)
class Factorization(PowersOfFactors):
    """Irreducible factors by rising degree. In one variable they are linear and quadratic."""

    lowest = 2
    by_repetition: bool = False  # in one variable and with no `parts`, multiple roots are sought

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        if not problem.degrees[0]:
            return Outcome(self.trivial(problem, settings))
        if problem.space.variables == 1:
            return linear_and_quadratic(problem, settings)
        if not settings.level:
            return self._most_factors(problem, settings).changed(in_rising_degree)
        # The factors that the input has but for rounding may already be enough.
        unasked = settings.undoing_rounding(problem, may_be_exact=False)
        if not problem.supports or settings.level == 1:
            found = self._most_factors(problem, unasked)
        elif may_use_exact_parts(
            problem, unasked
        ):  # the search for terms begins at rounding anyway
            found = self.written(problem, unasked)
        else:
            found = NOTHING
        if not found or count_factors(found.solution) < settings.level:
            found = numerical_search(self, problem, settings)
        return found.changed(in_rising_degree)

    def _most_factors(self, problem: Problem, settings: Settings) -> Outcome:
        """Exact input keeps its rational factors, unless there are more irrational ones."""
        found = ladder(self, problem, settings)
        is_rational = settings.is_exact and problem.input_is_feasible and is_real(problem.inputs[0])
        if is_rational and settings.tol != 0:
            return best_of([Outcome(_rational_factors(problem)), found], self.rank)
        return found

    def exact(self, problem: Problem, settings: Settings) -> Solution | None:
        return (
            _rational_factors(problem) if settings.tol == 0 and problem.input_is_feasible else None
        )

    def written(self, problem: Problem, settings: Settings) -> Outcome:
        """From exact factors, as far as they are cheap to find, if there are several."""
        powers: list[tuple[Sparse, int]] = []
        for part, m in exact_algebra.square_free_parts(problem.space, *problem.polynomials):
            if part.support.degree <= _RATIONAL_DEGREE:
                powers += [(f, m) for f, _ in exact_algebra.rational_factors(problem.space, part)]
            else:
                powers.append((part, m))
        if sum(m for f, m in powers if not is_monomial(f)) < 2:
            return NOTHING
        return from_exact_powers(problem, settings, powers, partial(numerical_search, self))

    def rank(self, solution: Solution) -> tuple[int, int]:
        """The number of factors and, between equal numbers, the degree that is repeated."""
        return count_factors(solution), repeated_degree(solution)

    def on_terms(self, problem: Problem, settings: Settings, dense: Search) -> Outcome:
        return on_terms(
            problem, settings, partial(lifted_factors, self), partial(dense, problem, settings)
        )

    def may_have_structure(self, problem: Problem, settings: Settings) -> bool:
        return problem.degrees[0] > 1

    def subject(self, workspace: Workspace, settings: Settings) -> Subject:
        return factor_counts(workspace, settings)

    def natural_changes(self, point: FitPoint, settings: Settings) -> list[NaturalChanges]:
        return [*super().natural_changes(point, settings), *couplings(point, settings)]

    def claim(self, answer: Answer, solution: Solution) -> Reducible:
        repetition = repeated_degree(solution) if self.by_repetition else None
        return Reducible(count_factors(solution), repetition)

    def near_misses(self, problem: Problem, settings: Settings, found: Claim) -> Iterator[NearMiss]:
        if isinstance(found, Reducible) and found.repetition is not None:
            yield from Multiplicities().near_misses(problem, settings, Repeated(found.repetition))
        elif found.level < 2 <= problem.degrees[0]:
            yield NearMiss(
                "a product", problem, solve(self, problem, settings.at_least(2)).solution
            )
