"""The search for multiple roots under the default tolerance, which wants only determined ones.

An ill-conditioned polynomial has chance multiplicities at dozens of levels. They need not all be
found: one is enough for the warning, and a determined root shows in the residues at any level.
"""

from dataclasses import replace

import numpy as np

from ..._arithmetic.arrays import Array, Scalar
from ..._arithmetic.exact import TWO
from ..._search.defaults.determinacy import Determinacy
from ..._search.descent.multistart import Candidate
from ..._search.levels.highest import Found, Within
from ..._search.question.question import Settings
from ..._structures.workspace import Workspace
from .multiplicity_search import CHEAP_DEGREE, MultiplicitySearch, parts_from_roots
from .regrouping import Grouping
from .sparse_parts import Search

_VAGUEST = 0.3  # the farthest from a whole number that a residue of a long polynomial may be
_TIE = 1.5  # the errors themselves may favour a wrong pattern by this ratio of distances
_SAME = 1.001  # a lesser ratio is the same minimum, with its roots sorted otherwise
_SHARPNESSES = (1e-1, 1e-2, 1e-3, 1e-5)  # how near a whole number a residue must be, in turn


class DefaultSearch(MultiplicitySearch):
    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        super().__init__(workspace, settings)
        if self.degree > CHEAP_DEGREE:  # vague guesses lead only to chance structure, and slowly
            self._tries_clusters, self._vagueness = False, _VAGUEST
        self._farther = workspace.distance_inward(settings.farther().tol)
        self._lowest_scanned = 1
        self._clear: set[int] = set()  # the levels of the determined roots alone

    def _is_determined(self, candidate: Candidate | None, tol: Scalar) -> bool:
        if candidate is None or not candidate.is_within(tol):
            return False
        return Determinacy(candidate, self.settings).is_possible()

    def _hold(self, points: Array, counts: Array) -> None:
        """Record the fit with these multiple roots alone, if the data determine it."""
        level, rest = int((counts - 1).sum()), self.degree - int(counts.sum())
        parts = parts_from_roots(self.workspace, points, counts)
        parts[1] = self.workspace.arithmetic.array(np.ones(rest + 1))  # the start solves for it
        if self._is_determined(found := self._descents(level, parts), self._farther):
            self._found[level] = found
            self._clear.add(level)

    def _find_clear_roots(self, k: int) -> None:
        """Hold the roots whose residues at level k are nearly whole, and leave the rest simple."""
        tried = {0}
        for v, w in self.spectrum.cofactor_guesses(k):
            points, residues = self._residues(v, w)
            counts = np.round(np.nan_to_num(residues.real).clip(0, self.degree + 1))
            for sharpness in _SHARPNESSES:
                clear = (counts > 1) & (np.abs(residues - counts) < sharpness)
                level = int((counts[clear] - 1).sum())
                if level not in tried and counts[clear].sum() <= self.degree:
                    tried.add(level)
                    self._hold(points[clear], counts[clear])

    def _scanned(self, tol: Scalar, highest: int) -> int:
        """The first level within `tol`, or 0. The scan ends where rounding alone gets there.

        Below that, the null vectors are arbitrary mixtures and the fits ever worse conditioned.
        """
        for k in range(highest, self._lowest_scanned - 1, -1):
            found = self.at(k)
            is_mixed = k + 1 < self.top and not self.spectrum.bound(k + 2) > 0
            is_reached = found is not None and found.is_within(float(self.settings.rounding))
            if k > self._lowest_scanned and (is_mixed or is_reached):
                self._lowest_scanned = k
                if not self._is_determined(found, tol):
                    self._find_clear_roots(k)
            if found and (found.is_within(tol) or self._is_determined(found, self._farther)):
                return k
            if k == self._lowest_scanned:
                break
        return 0

    def _weigh_rivals(self, k: int) -> None:
        """Close roots may trade multiplicity, and in short data at hardly any cost."""
        first, best = self._found[k], self.regrouped(k)
        if first is None or best is None or best.is_at_rounding_level:
            return
        workspace = self.workspace
        rounding = TWO ** -(self.settings.data_bits + 1) * workspace.problem.sizes[0]
        reach = max(_TIE * best.distance, workspace.distance_inward(rounding))
        ends = (first, *self._ends[k].values())
        near = [Grouping.of(e.point) for e in ends if _SAME * best.distance < e.distance <= reach]
        own = Grouping.of(best.point) if near else None
        if own and (rivals := [each for each in near if each.pattern != own.pattern]):
            self._found[k] = replace(best, is_tied=True)
            agreed = np.all([own.counts > 1, *map(own.agrees_with, rivals)], axis=0)
            if 0 < (own.counts[agreed] - 1).sum() < k:
                self._hold(workspace.arithmetic.array(own.points[agreed]), own.counts[agreed])

    def within(self, tol: Scalar, top: int | None) -> Found:
        """The highest level seen, or else the determined roots; then one more level, if any fits.

        A determined candidate is offered even if it lies a few digits beyond `tol`.
        """
        top = self.top if top is None else top
        highest = self.spectrum.highest_possible(tol, top)
        level = max([self._scanned(tol, highest), *(k for k in self._clear if k <= top)])
        while not level or self._is_determined(self._found[level], tol):
            if not (better := self._next_level(level, tol, highest)):
                if level and level not in self._clear and self.degree <= CHEAP_DEGREE:
                    self._weigh_rivals(level)
                break
            level = better
        return (level, found) if level and (found := self._found[level]) else None


def multiplicity_search(workspace: Workspace, settings: Settings, univariate: Search) -> Within:
    """In several variables, `univariate` searches the input's image on a curve."""
    if not settings.is_default_tol:
        return MultiplicitySearch(workspace, settings, univariate).within
    kind = DefaultSearch if workspace.space.variables == 1 else MultiplicitySearch
    return kind(workspace, settings).within
