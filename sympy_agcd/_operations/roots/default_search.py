"""The search for multiple roots under the default tolerance, which wants only determined ones.

An ill-conditioned polynomial has chance multiplicities at dozens of levels. They need not all be
found: one is enough for the warning, and a determined root shows in the residues at any level.
"""

import numpy as np

from ..._arithmetic.arrays import Scalar
from ..._search.determinacy import Determinacy
from ..._search.multistart import Candidate
from ..._search.precision import Found
from ..._search.question import Settings
from ..._structures.workspace import Workspace
from .multiplicity_search import CHEAP_DEGREE, MultiplicitySearch, parts_from_roots

_VAGUEST = 0.3  # the farthest from a whole number that a residue of a long polynomial may be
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

    def _find_clear_roots(self, k: int) -> None:
        """Hold the roots whose residues at level k are nearly whole, and leave the rest simple."""
        workspace, tried = self.workspace, {0}
        for v, w in self.spectrum.cofactor_guesses(k):
            points, residues = self._residues(v, w)
            counts = np.round(np.nan_to_num(residues.real).clip(0, self.degree + 1))
            for sharpness in _SHARPNESSES:
                clear = (counts > 1) & (np.abs(residues - counts) < sharpness)
                level, rest = int((counts[clear] - 1).sum()), self.degree - int(counts[clear].sum())
                if level in tried or rest < 0:
                    continue
                tried.add(level)
                parts = parts_from_roots(workspace, points[clear], counts[clear])
                parts[1] = workspace.arithmetic.array(np.ones(rest + 1))  # the start solves for it
                if self._is_determined(found := self._descents(level, parts), self._farther):
                    self._found[level] = found
                    self._clear.add(level)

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

    def within(self, tol: Scalar, top: int | None) -> Found:
        """The highest level seen, or else the determined roots; then one more level, if any fits.

        A determined candidate is offered even if it lies a few digits beyond `tol`.
        """
        top = self.top if top is None else top
        highest = self.spectrum.highest_possible(tol, top)
        level = max([self._scanned(tol, highest), *(k for k in self._clear if k <= top)])
        while not level or self._is_determined(self._found[level], tol):
            if not (better := self._next_level(level, tol, highest)):
                break
            level = better
        return (level, found) if level and (found := self._found[level]) else None
