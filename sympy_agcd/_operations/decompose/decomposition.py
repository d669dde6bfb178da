"""The nearest composition g_0(g_1(...)) of polynomials in one variable.

Only composite degrees have compositions, so an input whose leading terms are small may be much
nearer to one of lower degree than to any of its own.
"""

from dataclasses import replace

from ..._search import exact_algebra
from ..._search.lower_degrees import lowerings, to_beat
from ..._search.precision import highest_within
from ..._search.question import Settings, Solution
from ..._search.unstructured import trivial
from ..._structures.balancing import Balanced
from ..._structures.models import Composition
from ..._structures.problem import Problem
from .chain_search import ChainSearch, most_components


def _exact(problem: Problem, settings: Settings) -> Solution | None:
    if settings.tol != 0 or not problem.input_is_feasible or problem.degrees[0] < 2:
        return None
    model = Composition(problem.basis)
    parts = model.converted(exact_algebra.components(problem.inputs[0]), problem.basis.from_power)
    return Solution(model, tuple(parts)) if len(parts) >= (settings.level or 1) else None


def _searched(problem: Problem, settings: Settings) -> Solution | None:
    """A composition of the input's own degree."""
    if most_components(problem.degrees[0]) < (settings.level or 2):
        return None
    return highest_within(
        Balanced.of(problem), settings, lambda workspace: ChainSearch(workspace, settings).within
    )


def _or_of_lower_degree(
    problem: Problem, settings: Settings, best: Solution | None
) -> Solution | None:
    """Under `tol`, more components win, and then the distance. With `parts`, only the distance."""

    def rank(count: int) -> int:
        return 2 if settings.level else count

    for lowering in lowerings(problem, 0):
        reach = to_beat(problem, settings, best) if best and settings.level else settings.tol
        if reach is not None and lowering.cost > reach:
            break
        if not lowering.problem.inputs[0][-1]:
            continue  # a still lower degree's input, which costs the same
        bar = (rank(len(best.factors)), -to_beat(problem, settings, best)) if best else (1, 0)
        if (rank(most_components(lowering.degrees[0])), -lowering.cost) > bar:
            found = lowering.solved(_searched, settings)
            best = found if found and (rank(len(found.factors)), -found.distance) > bar else best
    return best


def _undecomposed(problem: Problem, settings: Settings) -> Solution | None:
    whole = trivial(problem, settings)
    return whole and replace(whole, model=Composition(problem.basis), factors=whole.factors[1:])


def decomposition(problem: Problem, settings: Settings) -> Solution | None:
    """The components, outermost first."""
    found = _exact(problem, settings)
    if found is None and settings.level != 1:
        found = _searched(problem, settings)
        if not settings.infers_tol:
            found = _or_of_lower_degree(problem, settings, found)
    return found or (_undecomposed(problem, settings) if (settings.level or 1) == 1 else None)
