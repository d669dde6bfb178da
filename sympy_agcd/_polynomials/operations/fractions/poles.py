"""The nearest fraction with the most cancellation and the fewest distinct poles."""

from collections.abc import Iterator

from ...._arithmetic.exact import ZERO, Rational
from ...._core.question import Outcome, Settings, Solution
from ...certificates.lower.claims import Claim, FewPoles
from ...certificates.lower.lower_degree import degree_in_first
from ...finishing.answer import Answer
from ...search.question.factor_powers import degree_of, powers_of
from ...search.repetition.multiplicity_search import may_reach
from ...search.unstructured import trivial
from ...structures.problem import Problem
from ..factor.factorization import Factorization
from ..gcd.common_factor import Gcd
from ..operation import NearMiss, Operation, solve
from ..roots.multiplicities import Multiplicities
from .factored_parts import (
    FactoredFraction,
    factored_parts,
    with_simple_poles_cancelled,
    with_split_roots,
)


def _with_multiple_poles(
    problem: Problem, settings: Settings, cancelled: Solution, may_cancel_more: bool
) -> Outcome:
    split = factored_parts(problem, settings, cancelled, (None, Multiplicities()))
    if not may_cancel_more:
        return split
    return with_simple_poles_cancelled(problem, settings, split.solution).after(split)


def _cost(solution: Solution, settings: Settings) -> tuple[int, Rational]:
    """The distinct poles. Under a stated `tol`, the distance decides between equal counts."""
    poles = sum(len(f) - 1 for f, _ in powers_of(solution, 1)[1:])
    return poles, ZERO if settings.is_default_tol else solution.distance


def _less_cancelled(
    problem: Problem, settings: Settings, most: Solution, split: Outcome
) -> Solution | None:
    """A multiple pole blurs the denominator, and a zero in the blur cancels and spoils it.

    Under a stated `tol`, a root or a pair is given up. By default all are, to be found again.
    That is pointless if the denominator can repeat no more than it does in the `split` found.
    """
    degree = degree_of(most, 0)
    if not (settings.tol and degree) or most.is_exact or degree_of(most, 2) < 2:
        return None
    repeated = sum((len(f) - 1) * (m - 1) for f, m in powers_of(split.solution, 1))
    reach = settings.farther().tol if settings.is_default_tol else settings.tol
    if not (split.withheld or may_reach(problem.with_inputs([False, True]), repeated + 1, reach)):
        return None
    for k in [0] if settings.is_default_tol else range(degree - 1, max(degree - 3, -1), -1):
        less = (
            solve(Gcd(), problem, settings.at_least(k)).solution
            if k
            else trivial(problem, settings)
        )
        if less and degree_of(less, 0) == k:
            return less
    return None


def claim_on_poles(answer: Answer) -> FewPoles:
    variables = answer.model.basis.variables
    cancelled, _, *poles = (f.polynomial(variables) for f in answer.factors)
    lost = degree_in_first(answer.problem.polynomials[1]) - sum(map(degree_in_first, poles))
    return FewPoles(lost, degree_in_first(cancelled))


class Poles(Operation):
    """Factors (what cancels, the numerator, the denominator's irreducible factors, a constant)."""

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        if problem.space.variables > 1:
            return FactoredFraction(None, Factorization()).stages(problem, settings)
        cancelled = solve(Gcd(), problem, settings)
        best = _with_multiple_poles(problem, settings, cancelled.solution, bool(cancelled.withheld))
        best = best.after(cancelled)
        less = _less_cancelled(problem, settings, cancelled.solution, best)
        if less:
            rival = _with_multiple_poles(problem, settings, less, settings.is_default_tol)
            # Of two with the same poles, the rival has judged what cancels with sharper simple
            # poles. But it never cancels a zero on a multiple pole, so it must not cancel less.
            costs = [
                (_cost(e.solution, settings), -degree_of(e.solution, 0)) for e in (rival, best)
            ]
            if rival.solution.distance <= settings.tol and costs[0] <= costs[1]:
                best = rival
        quadratics = not problem.is_complex
        return best.changed(lambda each: with_split_roots(problem, each, settings, quadratics, [1]))

    def claim(self, answer: Answer, solution: Solution) -> FewPoles:
        return claim_on_poles(answer)

    def near_misses(self, problem: Problem, settings: Settings, found: Claim) -> Iterator[NearMiss]:
        if problem.space.variables > 1 or found.level:
            return
        if min(problem.degrees):
            yield Gcd().nearest("a common factor", problem, settings)
        if problem.degrees[1] > 1:
            below = problem.with_inputs([False, True])
            yield Gcd(multiplicity=2).nearest("a multiple pole", below, settings)
