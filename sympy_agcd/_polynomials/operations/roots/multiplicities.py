"""The nearest polynomial with the fewest distinct factors: its multiple roots, or its parts."""

from collections.abc import Iterator
from functools import partial

from ...._arithmetic.univariate import has_easy_roots
from ...._base.errors import ConstraintError
from ...._core.data.workspace import Workspace
from ...._core.defaults.judge import NaturalChanges
from ...._core.levels.subject import Subject
from ...._core.question import NOTHING, Outcome, Settings, Solution
from ...._core.solvers.fit import FitPoint
from ...certificates.lower.claims import Claim, Repeated
from ...certificates.roots.simple_roots import roots_stay_apart
from ...finishing.answer import Answer
from ...search.defaults.natural_changes import splittings
from ...search.exact_parts import is_monomial
from ...search.question import exact_algebra
from ...search.question.factor_powers import (
    exact_powers,
    factors_of,
    one_per_multiplicity,
    with_factors,
)
from ...search.question.monomial_factors import held_powers, strip, with_monomial
from ...search.question.subproblems import Search
from ...search.repetition.default_search import DeterminedRootLevels
from ...search.repetition.multiplicity_search import MultiplicityLevels
from ...search.repetition.sparse_parts import lifted_parts
from ...search.sparse.on_terms import on_terms
from ...search.unstructured import trivial
from ...structures.problem import Problem
from ...structures.support import Sparse
from ..gcd.common_factor import Gcd
from ..operation import LadderOperation, NearMiss, ladder, numerical_search, solve
from .written_powers import from_exact_powers


def repeated_degree(solution: Solution) -> int:
    """By how much the degree exceeds that of the distinct factors."""
    return sum((m - 1) * f.support.degree for f, m in factors_of(solution))


class PowersOfFactors(LadderOperation):
    """One input as a product of powers, with a constant last."""

    def without_monomials(self, problem: Problem, settings: Settings, search: Search) -> Outcome:
        powers = held_powers(problem) * any(problem.data[0])
        found = search(strip(problem, powers), settings.after_finding(int(powers.sum())))
        return found.changed(lambda solution: with_monomial(solution, powers[0]))

    def trivial(self, problem: Problem, settings: Settings) -> Solution:
        found = trivial(problem, settings)
        if found is None:
            raise ConstraintError("No polynomial was found that meets the constraints. Relax them.")
        return with_factors(found, factors_of(found))

    def natural_changes(self, point: FitPoint, settings: Settings) -> list[NaturalChanges]:
        return splittings(point, settings)


class Multiplicities(PowersOfFactors):
    """Powers of square-free factors; several may have the same multiplicity."""

    def exact(self, problem: Problem, settings: Settings) -> Solution | None:
        if not (problem.degrees[0] and settings.tol == 0 and problem.input_is_feasible):
            return None
        parts = exact_algebra.square_free_parts(problem.basis.power.space, *problem.polynomials)
        return exact_powers(problem, parts)

    def written(self, problem: Problem, settings: Settings) -> Outcome:
        is_univariate = problem.space.variables == 1
        if not problem.degrees[0] or (is_univariate and has_easy_roots(problem.inputs[0])):
            return NOTHING
        parts = exact_algebra.square_free_parts(problem.space, *problem.polynomials)
        if all(m == 1 or is_monomial(f) for f, m in parts):
            return NOTHING
        return from_exact_powers(problem, settings, parts, partial(numerical_search, self))

    def rank(self, solution: Solution) -> int:
        return repeated_degree(solution)

    def on_terms(self, problem: Problem, settings: Settings, dense: Search) -> Outcome:
        lifted = partial(lifted_parts, self, partial(solve, SquareFree()))
        return on_terms(problem, settings, lifted, partial(dense, problem, settings))

    def may_have_structure(self, problem: Problem, settings: Settings) -> bool:
        tol = settings.tol
        are_apart = tol is not None and roots_stay_apart(problem, tol, settings.bits)
        return problem.degrees[0] > 1 and not are_apart

    def subject(self, workspace: Workspace, settings: Settings) -> Subject:
        if not settings.is_default_tol:
            return MultiplicityLevels(workspace, settings, partial(solve, SquareFree()))
        if workspace.problem.space.variables == 1:
            return DeterminedRootLevels(workspace, settings, self)
        return MultiplicityLevels(workspace, settings)

    def claim(self, answer: Answer, solution: Solution) -> Repeated:
        return Repeated(repeated_degree(solution))

    def near_misses(self, problem: Problem, settings: Settings, found: Claim) -> Iterator[NearMiss]:
        if not found.level and problem.degrees[0] > 1:
            structure = "a multiple root" if problem.space.variables == 1 else "a repeated factor"
            yield Gcd(multiplicity=2).nearest(structure, problem, settings)


class SquareFree(Multiplicities):
    """One factor per multiplicity, in rising order."""

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        def merged(found: Solution) -> Solution:
            def multiply(f: Sparse, g: Sparse) -> Sparse:
                if found.model.input_supports:
                    return f * g
                product = problem.space.multiply(f.vector, g.vector)  # in the problem's basis
                return Sparse(product, problem.space.support_of(product))

            return with_factors(found, one_per_multiplicity(factors_of(found), multiply))

        return ladder(self, problem, settings).changed(merged)
