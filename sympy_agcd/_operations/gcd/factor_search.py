"""Which search answers a question about a common factor, in one arithmetic."""

from contextlib import suppress
from dataclasses import replace

from ..._arithmetic.arrays import Scalar
from ..._arithmetic.doubles import Doubles
from ..._search.descent.multistart import Candidate
from ..._search.levels.highest import Found, Within
from ..._search.levels.noise_gap import inferred_level
from ..._search.question.question import Settings
from ..._structures.balancing import Balanced
from ..._structures.problem import Problem
from ..._structures.workspace import Workspace
from . import fast_search
from .degree_search import DegreeSearch


def sweep_degrees(problem: Problem, settings: Settings) -> None:
    """Prepare for questions about most degrees, by one search that they will all share."""
    is_plain = problem.space.is_convolution and problem.norm == 2 and not problem.is_restricted
    is_plain = is_plain and settings.method == "auto" and len(problem.data) > 1
    if is_plain and (balanced := Balanced.of(problem)).is_flat and balanced.fits_doubles:
        with Doubles() as doubles:
            search = DegreeSearch(
                Workspace(balanced, doubles), replace(settings, level=1, tol=None)
            )
            search.sweep()
        problem.derived["swept"] = search


class FactorSearch:
    """Long inputs try structured elimination first. The dense search decides all the rest."""

    def __init__(self, workspace: Workspace, settings: Settings, multiplicity: int) -> None:
        self.workspace, self.settings, self.multiplicity = workspace, settings, multiplicity
        swept = isinstance(workspace.arithmetic, Doubles) and workspace.problem.derived.get("swept")
        self.dense = swept or DegreeSearch(workspace, settings, multiplicity)

    def __call__(self, tol: Scalar, top: int | None) -> Found:
        found = self._find(tol, top)
        return (self.workspace.space.degree(found.point.factors[0]), found) if found else None

    def _contenders(self, k: int) -> list[Candidate | None]:
        own, dense = self.dense.quick(k), self.dense
        higher = [
            j for j in dense.rivals(k)[:1] if not own or dense.spectrum.bound(j) < own.distance
        ]
        return [own, *map(dense.quick, higher)]

    def _find(self, tol: Scalar, top: int | None) -> Candidate | None:
        workspace, settings, dense = self.workspace, self.settings, self.dense
        if top is None and self.multiplicity == 1 and fast_search.applies(workspace, settings):
            fast = fast_search.FastSearch(workspace, settings)
            with suppress(fast_search.LostAccuracy):
                if settings.infers_tol:
                    return fast.at_jump()
                return fast.at_least(settings.level) if settings.level else fast.within(tol)
        if settings.infers_tol:
            k = inferred_level(dense.top, dense.spectrum.bound, self._contenders, workspace)
            return dense.thorough(k) if k else None
        return dense.at_least(settings.level) if settings.level else dense.within(tol, top)


def common_factor_search(workspace: Workspace, settings: Settings, multiplicity: int) -> Within:
    return FactorSearch(workspace, settings, multiplicity)
