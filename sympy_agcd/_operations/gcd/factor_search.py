"""Which search answers a question about a common factor, in one arithmetic."""

from contextlib import suppress

from ..._arithmetic.arrays import Scalar
from ..._search.multistart import Candidate
from ..._search.noise_gap import inferred_level
from ..._search.precision import Found
from ..._search.question import Settings
from ..._structures.workspace import Workspace
from . import fast_search
from .degree_search import DegreeSearch


class FactorSearch:
    """Long inputs try structured elimination first. The dense search decides all the rest."""

    def __init__(self, workspace: Workspace, settings: Settings, multiplicity: int) -> None:
        self.workspace, self.settings, self.multiplicity = workspace, settings, multiplicity
        self.dense = DegreeSearch(workspace, settings, multiplicity)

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
