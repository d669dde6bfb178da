"""One object per operation, and the one ladder of ways to its answer.

The ladder goes from the cheapest way to the dearest:

1. exact algebra, where nothing may move;
2. factors that the floats have exactly, as written, with a search on what is left;
3. a shortcut for inputs of a special shape;
4. for sparse inputs, the search for the factors' terms;
5. for dense ones, the search over levels, with monomials that cannot change set aside;
6. the answer without structure.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from ..._base.errors import ConstraintError
from ..._core.data.model import Factors
from ..._core.data.workspace import Workspace
from ..._core.defaults.judge import Judge
from ..._core.levels.highest import highest_within
from ..._core.levels.subject import Subject
from ..._core.question import NOTHING, Outcome, Settings, Solution, best_of
from ..._core.solvers.fit import FitPoint
from ..certificates.lower.claims import Claim
from ..finishing.answer import Answer
from ..search.defaults.new_terms import needs_new_terms
from ..search.exact_parts import may_use_exact_parts
from ..search.question.subproblems import Search
from ..structures.balancing import Balanced
from ..structures.models import PolynomialModel
from ..structures.problem import Problem

_SMALL = 300  # monomials per input, up to which a search over all of them is quick


class NearMiss(NamedTuple):
    """The nearest answer with the least structure, where the answer given has none."""

    structure: str
    problem: Problem
    found: Solution


class Operation(ABC):
    """What a public function looks for, and what the factors that it finds mean."""

    @abstractmethod
    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        """The answer, from the `ladder` or from other operations."""

    @abstractmethod
    def claim(self, answer: Answer, solution: Solution) -> Claim:
        """The set of polynomials that the answer belongs to, at the level found."""

    def refusal(self, settings: Settings) -> str:
        return (
            f"No polynomial with {settings.level or 1} parts was found that keeps the held "
            "coefficients and meets the constraints. Ask for fewer parts, or free more "
            "coefficients."
        )

    def amounts(self, model: PolynomialModel, factors: Factors) -> tuple[int, ...]:
        """The degree of what is shared or repeated, and in several variables the factors' count."""
        degrees = [model.support(factors, j).degree for j in range(len(factors))]
        powers = [(degrees[j], m) for term in model.terms for j, m in term]
        count = sum(m for degree, m in powers if degree) if model.basis.variables > 1 else 0
        return sum(degree * m for degree, m in powers) - sum(degrees), count

    def near_misses(self, problem: Problem, settings: Settings, found: Claim) -> Iterator[NearMiss]:
        """If nothing was `found`, the nearest answers with any structure. Each costs a search."""
        yield from ()


def solve(operation: Operation, problem: Problem, settings: Settings) -> Outcome[Solution]:
    """The answer to `settings.question`, or an error that says why there is none."""
    outcome = operation.stages(problem, settings)
    if not outcome:
        raise ConstraintError(operation.refusal(settings))
    return outcome


class LadderOperation(Operation, Judge):
    """An operation with levels of its own. The methods are its rungs, in the ladder's order."""

    lowest = 1  # the first level that has any structure

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        return ladder(self, problem, settings)

    @abstractmethod
    def exact(self, problem: Problem, settings: Settings) -> Solution | None:
        """The inputs' own structure, if that settles the question."""

    def written(self, problem: Problem, settings: Settings) -> Outcome:
        return NOTHING

    def needs_whole_search(self, problem: Problem, settings: Settings) -> bool:
        """A stated `tol` may reach structure in a product that none of its written factors has."""
        return not settings.is_default_tol and problem.space.size(max(problem.degrees)) <= _SMALL

    @abstractmethod
    def rank(self, solution: Solution) -> Any:
        """Of two answers, the one with more structure ranks higher."""

    def shortcut(self, problem: Problem, settings: Settings) -> Outcome:
        return NOTHING

    def on_terms(self, problem: Problem, settings: Settings, dense: Search) -> Outcome:
        """`dense` is the search over all monomials, for when the terms cannot be found."""
        return dense(problem, settings)

    def without_monomials(self, problem: Problem, settings: Settings, search: Search) -> Outcome:
        """`search` on the inputs less the monomials that the weights keep, and those put back."""
        return search(problem, settings)

    @abstractmethod
    def may_have_structure(self, problem: Problem, settings: Settings) -> bool:
        """False if the degrees, or a cheap proof, make the search over levels pointless."""

    @abstractmethod
    def subject(self, workspace: Workspace, settings: Settings) -> Subject: ...

    @abstractmethod
    def trivial(self, problem: Problem, settings: Settings) -> Solution | None:
        """The nearest inputs that meet the constraints, as this operation's factors."""

    def vetoes(self, point: FitPoint, polished: Solution, settings: Settings) -> bool:
        return needs_new_terms(point, polished.distance, settings)


def ladder(operation: LadderOperation, problem: Problem, settings: Settings) -> Outcome:
    if exact := operation.exact(problem, settings):
        return Outcome(exact)
    written = NOTHING
    if may_use_exact_parts(problem, settings):
        written = operation.written(problem, settings)
    if written and not operation.needs_whole_search(problem, settings):
        return written
    return best_of([numerical_search(operation, problem, settings), written], operation.rank)


def numerical_search(operation: LadderOperation, problem: Problem, settings: Settings) -> Outcome:
    """The ladder from its third rung on, for inputs that have no exact factors left."""

    def or_trivial(found: Outcome, problem: Problem, settings: Settings) -> Outcome:
        if found or (settings.level or 0) >= operation.lowest:
            return found
        return Outcome(operation.trivial(problem, settings)).after(found)

    def over_levels(problem: Problem, settings: Settings) -> Outcome:
        found = NOTHING
        is_wanted = settings.level is None or settings.level >= operation.lowest
        if is_wanted and operation.may_have_structure(problem, settings):
            subject = partial(operation.subject, settings=settings)
            found = highest_within(Balanced.of(problem), settings, subject, operation)
        return or_trivial(found, problem, settings)

    def on_all_monomials(problem: Problem, settings: Settings) -> Outcome:
        return numerical_search(operation, problem.on(None), settings)

    first = operation.shortcut(problem, settings)
    if first:
        return first
    if problem.supports:
        found = operation.on_terms(problem, settings, on_all_monomials)
    else:
        found = operation.without_monomials(problem, settings, over_levels)
    return or_trivial(found.after(first), problem, settings)
