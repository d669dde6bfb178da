"""Which search answers a question about a common factor, in one arithmetic."""

from contextlib import suppress

from ...._arithmetic.arrays import Scalar
from ...._arithmetic.doubles import Doubles
from ...._core.data.workspace import Workspace
from ...._core.descent.multistart import Candidate
from ...._core.levels.driver import LevelSearch
from ...._core.levels.highest import Found, Within
from ...._core.question import AtLeast, Settings
from ...structures.balancing import Balanced
from ...structures.problem import Problem
from . import fast_search
from .degree_search import DegreeLevels


def sweep_degrees(problem: Problem, settings: Settings) -> None:
    """Prepare for questions about most degrees, by one search that they will all share."""
    is_plain = problem.space.is_convolution and problem.norm == 2 and not problem.is_restricted
    is_plain = is_plain and settings.method == "auto" and len(problem.data) > 1
    if is_plain and (balanced := Balanced.of(problem)).is_flat and balanced.fits_doubles:
        with Doubles() as doubles:
            search = DegreeLevels(Workspace(balanced, doubles), settings.asking(AtLeast(1)))
            search.sweep()
        problem.derived["swept"] = search


def common_factor_search(workspace: Workspace, settings: Settings, multiplicity: int) -> Within:
    """Long inputs try structured elimination first. The dense search decides all the rest."""
    swept = isinstance(workspace.arithmetic, Doubles) and workspace.problem.derived.get("swept")
    dense = LevelSearch(swept or DegreeLevels(workspace, settings, multiplicity), settings)
    if multiplicity > 1 or not fast_search.applies(workspace, settings):
        return dense

    def by_elimination(tol: Scalar) -> Found:
        fast = fast_search.FastSearch(workspace, settings)
        found: Candidate | None
        if settings.infers_tol:
            found = fast.at_jump()
        else:
            found = fast.at_least(settings.level) if settings.level else fast.within(tol)
        return (workspace.problem.space.degree(found.point.factors[0]), found) if found else None

    def search(tol: Scalar, top: int | None) -> Found:
        if top is None:
            with suppress(fast_search.LostAccuracy):
                return by_elimination(tol)
        return dense(tol, top)

    return search
