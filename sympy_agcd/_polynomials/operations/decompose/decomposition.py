"""The nearest composition g_0(g_1(...)) of polynomials in one variable.

Only composite degrees have compositions, so an input whose leading terms are small may be much
nearer to one of lower degree than to any of its own.
"""

from dataclasses import replace
from functools import partial
from itertools import islice, tee, zip_longest

from sympy import divisors

from ...._arithmetic import univariate
from ...._arithmetic.arrays import Exacts, objects
from ...._arithmetic.exact import Rational
from ...._core.levels.driver import LevelSearch
from ...._core.levels.highest import highest_within
from ...._core.question import Settings, Solution
from ...search.question.lower_degrees import lowerings, to_beat
from ...search.unstructured import trivial
from ...structures.balancing import Balanced
from ...structures.models import Composition
from ...structures.problem import Problem
from .chain_search import ChainLevels, most_components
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


def _exact(problem: Problem, settings: Settings) -> Solution | None:
    if settings.tol != 0 or not problem.input_is_feasible or problem.degrees[0] < 2:
        return None
    if not problem.inputs[0][-1]:  # a formal degree, in the Bernstein basis
        return None
    model = Composition(problem.basis)
    parts = model.converted(_exact_components(problem.inputs[0]), problem.basis.from_power)
    return Solution(model, tuple(parts)) if len(parts) >= (settings.level or 1) else None


def _at_own_degree(
    problem: Problem, settings: Settings, limit: Rational | None = None
) -> Solution | None:
    exact = _exact(problem, settings)
    if exact or settings.level == 1 or most_components(problem.degrees[0]) < (settings.level or 2):
        return exact
    return highest_within(
        Balanced.of(problem),
        settings,
        lambda each: LevelSearch(ChainLevels(each, settings, limit), settings),
    )


def _or_of_lower_degree(
    problem: Problem, settings: Settings, best: Solution | None
) -> Solution | None:
    """Under `tol`, more components win, and then the distance. With `parts`, only the distance.

    If the next coefficient is negligible too, the composition is unlikely to have this degree, so
    each of its chains gets only one descent.
    """

    def rank(count: int) -> int:
        return 2 if settings.level else count

    spare = _UNLIKELY_DEGREES // max(problem.degrees[0], 1)
    current, ahead = tee(lowerings(problem, 0))
    for lowering, following in zip_longest(current, islice(ahead, 1, None)):
        reach = to_beat(problem, settings, best) if best and settings.level else settings.tol
        if reach is not None and lowering.cost > reach:
            break
        bar = (rank(len(best.factors)), -to_beat(problem, settings, best)) if best else (1, 0)
        most = most_components(lowering.degrees[0]) if lowering.problem.inputs[0][-1] else 0
        if most < (settings.level or 2) or (rank(most), -lowering.cost) <= bar:
            continue
        is_unlikely = bool(following and reach is not None and following.cost <= reach)
        spare -= is_unlikely
        if spare >= 0 or not is_unlikely:
            search = partial(_at_own_degree, limit=reach if is_unlikely else None)
            found = lowering.solved(search, settings)
            best = found if found and (rank(len(found.factors)), -found.distance) > bar else best
    return best


def _undecomposed(problem: Problem, settings: Settings) -> Solution | None:
    whole = trivial(problem, settings)
    return whole and replace(whole, model=Composition(problem.basis), factors=whole.factors[1:])


def decomposition(problem: Problem, settings: Settings) -> Solution | None:
    """The components, outermost first."""
    found = _at_own_degree(problem, settings)
    if settings.level != 1 and not settings.infers_tol:
        found = _or_of_lower_degree(problem, settings, found)
    return found or (_undecomposed(problem, settings) if (settings.level or 1) == 1 else None)
