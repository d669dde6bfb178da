"""The common multiple of lowest degree for polynomials within a tolerance.

Its degree falls when inputs share a factor, and also when an input loses its top terms.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from ...._arithmetic.arrays import Array, objects
from ...._arithmetic.exact import ZERO, Rational, norm_bound
from ...._base.errors import ConstraintError
from ...._core.data.workspace import Workspace
from ...._core.defaults.judge import NaturalChanges
from ...._core.levels.subject import Subject
from ...._core.question import NOTHING, Outcome, Settings, Solution
from ...._core.solvers.fit import FitPoint
from ...certificates.lower.claims import Claim, CommonMultiple
from ...finishing.answer import Answer
from ...search.exact_parts import as_computed
from ...search.question import exact_algebra
from ...search.question.factor_powers import degree_of, exact_solution
from ...search.question.lower_degrees import Lowering, lowerings, to_beat
from ...search.question.monomial_factors import held_powers, monomial, shared_monomials, strip
from ...search.question.subproblems import Search
from ...search.sparse.on_terms import on_terms
from ...search.unstructured import trivial
from ...structures.problem import Problem
from ...structures.support import Sparse
from ..gcd.common_factor import Gcd
from ..gcd.shared_roots import shared_changes
from ..operation import LadderOperation, NearMiss, ladder, solve
from .piece_search import PieceLevels
from .pieces import arranged
from .sparse_pieces import lifted_pieces

_LOWERINGS = 6  # choices of lower degrees that get a search each; the lowest are taken


def _exactly(problem: Problem, may_share: bool = True) -> Solution:
    """Each input in turn shares what it can with the pieces so far; its rest is a new piece."""
    space, pieces = problem.basis.power.space, list[tuple[Sparse, set[int]]]()
    for i, rest in enumerate(problem.polynomials):
        for place, (piece, owners) in enumerate(pieces.copy() if may_share else ()):
            shared = exact_algebra.gcd(space, [piece, rest])
            if shared.support.degree:
                own, rest = (exact_algebra.divided(space, f, shared) for f in (piece, rest))
                pieces[place] = own, owners
                pieces.append((shared, owners | {i}))
        pieces.append((rest, {i}))
    one = Sparse.monomial(np.zeros(space.variables, dtype=int))
    return exact_solution(problem, *arranged(pieces, len(problem.data), one))


def _with_monomials(problem: Problem, solution: Solution, powers: Array) -> Solution:
    """The solution after input i is multiplied by the monomial with exponents powers[i]."""
    factors, terms = list(solution.factors), list(solution.model.terms)
    for exponents, owners in shared_monomials(powers):
        for i in owners:
            terms[i] = (*terms[i][:-1], (len(factors), 1), terms[i][-1])
        factors.append(monomial(problem.space, exponents))
    model = replace(solution.model, terms=tuple(terms))
    return replace(solution, model=model, factors=tuple(factors))


def _lowerings_within(problem: Problem, tol: Rational) -> list[Lowering]:
    """The lowest degrees that the inputs can have together, built up one input at a time."""
    choices: list[tuple[int, Rational, tuple[int, ...]]] = [(0, ZERO, ())]
    for i, degree in enumerate(problem.degrees):
        cheap = takewhile(lambda each: each.cost <= tol, lowerings(problem, i))
        options = [(degree, ZERO), *((each.degrees[i], each.cost) for each in cheap)]
        longer = (
            (total + n, norm_bound(objects([cost, more]), problem.norm), (*degrees, n))
            for total, cost, degrees in choices
            for n, more in options
        )
        choices = sorted(each for each in longer if each[1] <= tol)[:_LOWERINGS]
    lower = (degrees for _, _, degrees in choices if degrees != problem.degrees)
    return list(filter(None, (Lowering.of(problem, degrees) for degrees in lower)))


class Lcm(LadderOperation):
    """Each neighbour is a product of some factors, and the product of all is the LCM."""

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        def at_own_degrees(problem: Problem, settings: Settings) -> Outcome:
            if len(problem.data) < 3 or not all(map(any, problem.data)):
                return solve(Gcd(), problem, settings)  # its cofactors are the other pieces
            return ladder(self, problem, settings)

        best = at_own_degrees(problem, settings)
        if not settings.tol or not all(map(any, problem.data)):
            return best
        for lowering in _lowerings_within(problem, settings.tol):
            bar = -self.rank(best.solution), to_beat(problem, settings, best.solution)
            if (max(lowering.degrees), lowering.cost) < bar:
                found = lowering.solved(at_own_degrees, settings)
                wins = found and (-self.rank(found.solution), found.solution.distance) < bar
                best = found.after(best) if wins else best.after(found)
        return best

    def exact(self, problem: Problem, settings: Settings) -> Solution | None:
        return _exactly(problem) if settings.tol == 0 and problem.input_is_feasible else None

    def written(self, problem: Problem, settings: Settings) -> Outcome:
        """The dense search finds written factors by itself."""
        return Outcome(as_computed(_exactly(problem), settings)) if problem.supports else NOTHING

    def needs_whole_search(self, problem: Problem, settings: Settings) -> bool:
        return True

    def rank(self, solution: Solution) -> int:
        return -sum(degree_of(solution, j) for j in range(len(solution.factors)))

    def on_terms(self, problem: Problem, settings: Settings, dense: Search) -> Outcome:
        return on_terms(
            problem, settings, partial(lifted_pieces, self), partial(dense, problem, settings)
        )

    def without_monomials(self, problem: Problem, settings: Settings, search: Search) -> Outcome:
        powers = held_powers(problem)
        found = search(strip(problem, powers), settings)
        return found.changed(lambda solution: _with_monomials(problem, solution, powers))

    def may_have_structure(self, problem: Problem, settings: Settings) -> bool:
        return True

    def subject(self, workspace: Workspace, settings: Settings) -> Subject:
        return PieceLevels(workspace, settings)

    def trivial(self, problem: Problem, settings: Settings) -> Solution:
        if problem.input_is_feasible:
            return _exactly(problem, may_share=False)
        found = trivial(problem, settings)
        if found is None:
            raise ConstraintError(
                "No polynomials were found that meet the constraints. Relax them."
            )
        return found

    def natural_changes(self, point: FitPoint, settings: Settings) -> list[NaturalChanges]:
        return shared_changes(point, settings)

    def claim(self, answer: Answer, solution: Solution) -> CommonMultiple:
        """The degree of a zero LCM counts as -1."""
        terms = [f.polynomial(answer.model.basis.variables).terms for f in answer.factors]
        degree = sum(max(map(sum, each)) for each in terms) if all(terms) else -1
        return CommonMultiple(sum(answer.problem.degrees) - degree)

    def near_misses(self, problem: Problem, settings: Settings, found: Claim) -> Iterator[NearMiss]:
        if not found.level and len(problem.data) == 2 and min(problem.degrees):
            yield Gcd().nearest("a common factor", problem, settings)
