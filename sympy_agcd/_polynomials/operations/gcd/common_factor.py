"""The nearest polynomials that share a factor h, or a power of one.

Inputs that are zero, or may become so, are set aside. Exact algebra answers where nothing may
move, and a fixed input leaves only its own divisors. Otherwise an exact common factor and the
monomials that the weights keep exact are taken out, and the rest is searched.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from operator import sub

import numpy as np

from ...._arithmetic.arrays import Array, Scalar
from ...._arithmetic.exact import zeros
from ...._core.data.workspace import Workspace
from ...._core.defaults.judge import Leveled, NaturalChanges
from ...._core.descent.multistart import Candidate
from ...._core.levels.subject import Subject
from ...._core.question import NOTHING, Outcome, Settings, Solution, best_of
from ...._core.solvers.fit import FitPoint
from ...certificates.lower.claims import Claim, CommonFactor
from ...finishing.answer import Answer
from ...search.defaults.fraction_values import keeps_values
from ...search.defaults.natural_changes import splittings
from ...search.exact_parts import (
    PartSearch,
    as_computed,
    by_parts,
    is_monomial,
    may_use_exact_parts,
)
from ...search.question import exact_algebra
from ...search.question.factor_powers import degree_of, exact_solution
from ...search.question.monomial_factors import (
    held_powers,
    homogeneous_exponents,
    strip,
    times_monomial,
)
from ...search.question.subproblems import Search
from ...search.question.vanishing import live_question, vanishing_cost, with_vanishing
from ...search.unstructured import trivial
from ...structures.models import Product
from ...structures.problem import Problem
from ...structures.support import Sparse, sparse_product
from ..operation import LadderOperation, NearMiss, ladder, numerical_search, solve
from . import fast_search
from .degree_search import DegreeLevels
from .fixed_inputs import divisor_of_fixed
from .shared_roots import likely_divisors, shared_changes
from .small_cofactors import by_small_cofactors
from .sparse_factor import sparse_common_factor

_DEAR_COEFFICIENT = 8  # zeroing a coefficient rarely costs less than the mean one over this


def exact_common_factor(problem: Problem, multiplicity: int = 1) -> Solution:
    space, inputs = problem.basis.power.space, problem.polynomials
    h = exact_algebra.gcd(space, inputs)
    one = Sparse.monomial(np.zeros(space.variables, dtype=int))
    if multiplicity > 1:
        parts = exact_algebra.square_free_parts(space, h)
        h = sparse_product([one, *(p for p, count in parts for _ in range(count // multiplicity))])
    h = h if h.support.degree else one
    power = h**multiplicity
    cofactors = [exact_algebra.divided(space, f, power) if h is not one else f for f in inputs]
    terms = Product.common_factor(problem.basis, len(inputs), multiplicity).terms
    return replace(exact_solution(problem, terms, [h, *cofactors]), divides_fixed=True)


def _swapped(solution: Solution) -> Solution:
    """A product of two factors, in the other order."""
    model = solution.model
    if model.input_supports:
        model = replace(model, supports=model.supports[::-1])
    return replace(solution, model=model, factors=solution.factors[::-1])


def _drops_held_term(problem: Problem, powers: Array) -> bool:
    """Whether making each input a multiple of its monomial would change a held coefficient."""
    rows = zip(problem.data, problem.held, problem.degrees, powers, strict=True)
    return any(
        any(f[held & (homogeneous_exponents(problem.space, n) < each).any(axis=1)])
        for f, held, n, each in rows
    )


def _with_monomial(
    problem: Problem, settings: Settings, multiplicity: int, shared: Array, search: Search
) -> Outcome:
    """The best factor of the form monomial(shared) * h, where h is prime to the held monomials."""
    powers = np.maximum(held_powers(problem), shared * multiplicity)
    if (powers.sum(axis=1) > problem.degrees).any():
        return NOTHING
    if powers.any() and _drops_held_term(problem, powers):
        return NOTHING
    found = search(strip(problem, powers), settings.after_finding(int(shared.sum())))
    if not found or not powers.any():
        return found
    inner = found.solution
    pairs = zip(inner.factors, [shared, *(powers - shared * multiplicity)], strict=True)
    factors = tuple(times_monomial(problem.space, f, extra) for f, extra in pairs)
    distance = problem.measure(list(map(sub, inner.model.values(factors), problem.data)))
    status = "converged" if inner.is_exact and distance else inner.status
    accuracy = max(inner.accuracy, settings.bits)
    whole = replace(inner, factors=factors, distance=distance, status=status, accuracy=accuracy)
    return Outcome(whole).after(found)


def _live_choices(
    problem: Problem, settings: Settings, may_vanish: Collection[int]
) -> Iterator[list[bool]]:
    """Which inputs stay non-zero. A low degree caps the factor's, unless `tol` covers its input."""
    is_live = [any(f) for f in problem.data]
    yield is_live
    if not settings.tol or settings.level or problem.constraints:
        return
    for degree in sorted(set(compress(problem.degrees, is_live)))[1:]:
        is_live = [live and n >= degree for live, n in zip(is_live, problem.degrees, strict=True)]
        lost = [i for i, live in enumerate(is_live) if not live and any(problem.data[i])]
        if any(i not in may_vanish or any(problem.data[i][problem.held[i]]) for i in lost):
            return
        if vanishing_cost(problem, is_live) <= settings.tol:
            yield is_live


@dataclass(frozen=True, eq=False)
class Gcd(LadderOperation):
    """Factors (h, u_1, ...), where input i is h**multiplicity * u_i."""

    multiplicity: int = 1
    may_vanish: Collection[int] = ()  # the inputs that may become zero, which anything divides
    swept: DegreeLevels | None = None  # a search of all degrees, which many questions share

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        if not any(map(any, problem.data)):
            model = Product.common_factor(problem.basis, len(problem.data), self.multiplicity)
            return Outcome(Solution(model, tuple(zeros(1) for _ in range(len(problem.data) + 1))))
        outcomes = []
        for is_live in _live_choices(problem, settings, self.may_vanish):
            live, asked = live_question(problem, settings, is_live)
            if len(live.data) * self.multiplicity == 1:  # gcd(f, 0) is f
                found = Outcome(trivial(live, asked)).changed(_swapped)
            elif len(live.fixed) == len(live.data):
                found = Outcome(self.exact(live, asked))
            else:
                found = ladder(self, live, asked)
            outcomes.append(found.changed(partial(with_vanishing, problem, is_live=is_live)))
        return best_of(outcomes, lambda solution: (self.rank(solution), -solution.distance))

    def refusal(self, settings: Settings) -> str:
        return (
            f"No neighbours with a common factor of degree {settings.level or 0} were found that "
            "keep the fixed inputs, kept coefficients and constraints. Ask for a lower degree, "
            "free more coefficients, or use weights='relative', under which zero coefficients "
            "may move."
        )

    def exact(self, problem: Problem, settings: Settings) -> Solution | None:
        level = settings.level
        is_asked = settings.is_exact if level else level is None and settings.tol == 0
        if (is_asked and problem.input_is_feasible) or len(problem.fixed) == len(problem.data):
            exact = exact_common_factor(problem, self.multiplicity)
            return exact if self.rank(exact) >= (level or 0) else None
        if problem.supports and level:  # written factors may reach the degree
            if not may_use_exact_parts(problem, settings.undoing_rounding(problem)):
                return None
            exact = exact_common_factor(problem, self.multiplicity)
            return as_computed(exact, settings) if self.rank(exact) >= level else None
        return None

    def written(self, problem: Problem, settings: Settings) -> Outcome:
        """The inputs' exact common factor, if they have one, times that of the cofactors."""
        if self.multiplicity > 1:
            return NOTHING
        h = exact_algebra.gcd(problem.space, problem.polynomials)
        if is_monomial(h):
            return NOTHING
        cofactors = [exact_algebra.divided(problem.space, f, h) for f in problem.polynomials]
        uses = Product.common_factor(problem.basis, len(cofactors)).terms
        exact = exact_solution(problem, uses, [h, *cofactors])
        if not all(u.support.degree for u in cofactors):
            return Outcome(as_computed(exact, settings))

        def joined(parts: PartSearch) -> Solution:
            products = parts.searched(cofactors, partial(numerical_search, self))
            if not products:
                return exact
            (more, _), _ = products[0]
            return exact_solution(problem, uses, [h * more, *(u for _, (u, _) in products)])

        return by_parts(problem, settings, exact, joined)

    def rank(self, solution: Solution) -> int:
        return degree_of(solution, 0)

    def shortcut(self, problem: Problem, settings: Settings) -> Outcome:
        return by_small_cofactors(problem, settings, self) if self.multiplicity == 1 else NOTHING

    def on_terms(self, problem: Problem, settings: Settings, dense: Search) -> Outcome:
        return sparse_common_factor(problem, settings, self, self.multiplicity, dense)

    def without_monomials(self, problem: Problem, settings: Settings, search: Search) -> Outcome:
        """With the monomial that all the inputs hold or, to reach a degree, one that some do."""
        if problem.fixed:  # its divisors include the monomials
            return Outcome(divisor_of_fixed(problem, settings, self.multiplicity))
        if not problem.is_restricted:
            return search(problem, settings)
        powers = held_powers(problem) // self.multiplicity
        shared = powers.min(axis=0)
        best = _with_monomial(problem, settings, self.multiplicity, shared, search)
        cheapest = min(problem.sizes) / sum(map(len, problem.data)) / _DEAR_COEFFICIENT
        for axis, spare in enumerate(np.minimum(powers.max(axis=0) - shared, settings.level or 0)):
            for more in range(1, spare + 1):
                if not best or best.solution.distance > cheapest:
                    wider = shared + more * np.eye(len(shared), dtype=int)[axis]
                    other = _with_monomial(problem, settings, self.multiplicity, wider, search)
                    best = best_of([best, other], lambda solution: -solution.distance)
        return best

    def may_have_structure(self, problem: Problem, settings: Settings) -> bool:
        if settings.is_reduced and len(problem.data) > 1:
            return False
        return (settings.level or 1) * self.multiplicity <= min(problem.degrees)

    def subject(self, workspace: Workspace, settings: Settings) -> Subject:
        """Long inputs try structured elimination first. The dense search decides all the rest."""
        if self.swept and self.swept.serves(workspace):
            levels = self.swept
        else:
            levels = DegreeLevels(workspace, settings, self.multiplicity)
        is_long = self.multiplicity == 1 and fast_search.applies(workspace, settings)
        levels.shortcut = (
            partial(fast_search.by_elimination, workspace, settings) if is_long else None
        )
        return levels

    def trivial(self, problem: Problem, settings: Settings) -> Solution | None:
        return trivial(problem, settings, self.multiplicity)

    def natural_changes(self, point: FitPoint, settings: Settings) -> list[NaturalChanges]:
        is_one_input = len(point.fit.workspace.inputs) == 1
        return splittings(point, settings) if is_one_input else shared_changes(point, settings)

    def vetoes(self, point: FitPoint, polished: Solution, settings: Settings) -> bool:
        problem = point.fit.workspace.problem
        return not keeps_values(problem, polished, settings) or super().vetoes(
            point, polished, settings
        )

    def lesser(self, refused: Candidate, settings: Settings, tol: Scalar) -> list[Leveled]:
        return likely_divisors(self, refused, settings, tol) if self.multiplicity == 1 else []

    def claim(self, answer: Answer, solution: Solution) -> CommonFactor:
        return CommonFactor(self.rank(solution), self.multiplicity)

    def nearest(self, structure: str, problem: Problem, settings: Settings) -> NearMiss:
        """The nearest inputs with a factor of any positive degree."""
        return NearMiss(structure, problem, solve(self, problem, settings.at_least(1)).solution)

    def near_misses(self, problem: Problem, settings: Settings, found: Claim) -> Iterator[NearMiss]:
        if not found.level and found.at(1).is_possible(problem):
            structure = "a common factor" if self.multiplicity == 1 else "a multiple factor"
            yield self.nearest(structure, problem, settings)
