"""The nearest composition g_0(g_1(...)) of polynomials in one variable.

Only composite degrees have compositions, so an input whose leading terms are small may be much
nearer to one of lower degree than to any of its own.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, tee, zip_longest

from sympy import divisors

from ...._arithmetic import univariate
from ...._arithmetic.arrays import Exacts, objects
from ...._arithmetic.exact import ZERO, Rational
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.defaults.judge import Leveled, NaturalChanges
from ...._core.descent.multistart import Candidate
from ...._core.levels.subject import Subject
from ...._core.question import Outcome, Settings, Solution
from ...._core.solvers.fit import FitPoint
from ...certificates.lower.claims import Claim, Decomposable
from ...finishing.answer import Answer, Shown
from ...search.question.lower_degrees import lowerings, to_beat
from ...search.unstructured import trivial
from ...structures.models import Composition, PolynomialModel
from ...structures.problem import Problem
from ..operation import LadderOperation, NearMiss, ladder, solve
from .chain_search import ChainLevels, most_components
from .chance_splits import split_effects, with_splits_undone
from .inner_components import approximate_root

_UNLIKELY_DEGREES = 300  # the unlikely lower degrees that are tried add up to about this at most


def _exact_outer(f: Exacts, h: Exacts) -> Exacts | None:
    """The g with f = g(h): the digits of f in the base h, if they are all constant."""
    digits = []
    while len(f) > 1:
        f, rest = univariate.divide(f, h)
        if any(rest[1:]):
            return None
        digits.append(rest[0])
    return objects([*digits, f[0]])


def _exact_components(f: Exacts) -> list[Exacts]:
    """All complete decompositions have the same length (Ritt), so the first found will do.

    SymPy 1.14's own `decompose` misses most inner components of degree 4 or more.
    """
    for degree in divisors(len(f) - 1)[1:-1]:
        if (g := _exact_outer(f, h := approximate_root(f, degree))) is not None:
            return [*_exact_components(g), h]
    return [f]


@dataclass(frozen=True, eq=False)
class Decomposition(LadderOperation):
    """The components, outermost first."""

    lowest = 2
    limit: Rational | None = None  # if given, each chain that may lie so near gets one descent

    def stages(self, problem: Problem, settings: Settings) -> Outcome:
        """Under `tol`, more components win, and then the distance. With `parts`, only the distance.

        If the next coefficient is negligible too, the composition is unlikely to have this lower
        degree, so each of its chains gets only one descent.
        """
        best = ladder(self, problem, settings)
        if settings.level == 1 or settings.infers_tol:
            return best

        def merit(count: int) -> int:
            return 2 if settings.level else count

        spare = _UNLIKELY_DEGREES // max(problem.degrees[0], 1)
        current, ahead = tee(lowerings(problem, 0))
        for lowering, following in zip_longest(current, islice(ahead, 1, None)):
            reach, bar = settings.tol, (1, ZERO)
            if best and self.rank(best.solution) > 1:
                distance = to_beat(problem, settings, best.solution)
                reach = distance if settings.level else reach
                bar = merit(self.rank(best.solution)), -distance
            if reach is not None and lowering.cost > reach:
                break
            most = most_components(lowering.degrees[0]) if lowering.problem.inputs[0][-1] else 0
            if most < (settings.level or 2) or (merit(most), -lowering.cost) <= bar:
                continue
            is_unlikely = bool(following and reach is not None and following.cost <= reach)
            spare -= is_unlikely
            if spare >= 0 or not is_unlikely:
                search = partial(ladder, Decomposition(reach if is_unlikely else None))
                found = lowering.solved(search, settings)
                wins = found and (merit(self.rank(found.solution)), -found.solution.distance) > bar
                best = found.after(best) if wins else best.after(found)
        return best

    def exact(self, problem: Problem, settings: Settings) -> Solution | None:
        if settings.tol != 0 or not problem.input_is_feasible or problem.degrees[0] < 2:
            return None
        if not problem.inputs[0][-1]:  # a formal degree, in the Bernstein basis
            return None
        model = Composition(problem.basis)
        parts = model.converted(_exact_components(problem.inputs[0]), problem.basis.from_power)
        return Solution(model, tuple(parts)) if len(parts) >= (settings.level or 1) else None

    def rank(self, solution: Solution) -> int:
        return len(solution.factors)

    def may_have_structure(self, problem: Problem, settings: Settings) -> bool:
        return most_components(problem.degrees[0]) >= (settings.level or 2)

    def subject(self, workspace: Workspace, settings: Settings) -> Subject:
        return ChainLevels(workspace, settings, self.limit)

    def trivial(self, problem: Problem, settings: Settings) -> Solution | None:
        whole = trivial(problem, settings)
        return whole and replace(whole, model=Composition(problem.basis), factors=whole.factors[1:])

    def natural_changes(self, point: FitPoint, settings: Settings) -> list[NaturalChanges]:
        effects = list(split_effects(point, settings).values())
        return [NaturalChanges(effects, are_complete=False)] if effects else []

    def undone(self, refused: Candidate, settings: Settings) -> Iterable[Leveled]:
        return with_splits_undone(self, refused, settings)

    def claim(self, answer: Answer, solution: Solution) -> Decomposable:
        return Decomposable(self.rank(solution))

    @staticmethod
    def outer_and_inner(answer: Answer) -> tuple[list[Shown], Shown]:
        *outer, inner = answer.factors
        return outer, inner

    def amounts(self, model: PolynomialModel, factors: Factors) -> tuple[int, ...]:
        return (len(factors),)

    def near_misses(self, problem: Problem, settings: Settings, found: Claim) -> Iterator[NearMiss]:
        if found.level < 2:
            nearest = solve(self, problem, settings.at_least(2)).solution
            yield NearMiss("a composition", problem, nearest)
