"""Attempts at multiple roots under the default tolerance, which wants only determined ones.

An ill-conditioned polynomial has chance multiplicities at dozens of levels. They need not all be
found: one is enough for the warning, and a determined root shows in the residues at any level.
Such a root, whose residue is nearly a whole number, is called *clear*.
"""

import numpy as np

from ...._arithmetic.arrays import Array, Scalar
from ...._core.data.workspace import Workspace
from ...._core.defaults.determinacy import Determinacy
from ...._core.defaults.judge import Judge
from ...._core.descent.multistart import Candidate
from ...._core.question import Settings
from .multiplicity_search import CHEAP_DEGREE, MultiplicityLevels, parts_from_roots

_VAGUEST = 0.3  # the farthest from a whole number that a residue of a long polynomial may be
_SHARPNESSES = (1e-1, 1e-2, 1e-3, 1e-5)  # how near a whole number a residue must be, in turn


class DeterminedRootLevels(MultiplicityLevels):
    def __init__(
        self, workspace: Workspace, settings: Settings, judge: Judge, is_brief: bool = False
    ) -> None:
        """If it `is_brief`, it follows only residues that are nearly whole, as for long input."""
        super().__init__(workspace, settings)
        self._judge = judge
        if is_brief or self.degree > CHEAP_DEGREE:  # vague guesses mostly lead to chance, slowly
            self._tries_clusters, self._vagueness = False, _VAGUEST
        self._farther = workspace.distance_inward(settings.farther().tol)
        self.has_many_levels = False
        self._tried: set[int] = set()  # the levels that have had their guesses
        self._lowest_guessed = 1
        self._open: dict[float, int] = {}  # by reach, the highest level that the bounds leave
        self._clear: set[int] = set()  # the levels of the determined roots alone

    def highest_possible(self, tol: Scalar, top: int) -> int:
        """The bounds limit the guesses only. Clear roots may lie beyond `tol`, at any level."""
        return top

    def _highest_guessed(self, reach: Scalar) -> int:
        if float(reach) not in self._open:
            self._open[float(reach)] = self.spectrum.highest_possible(reach, self.top)
        return self._open[float(reach)]

    def accepts(self, candidate: Candidate, tol: Scalar) -> bool:
        """A determined candidate is offered even if it lies a few digits beyond `tol`."""
        return candidate.is_within(tol) or self.is_determined(candidate, self._farther)

    def is_determined(self, candidate: Candidate | None, tol: Scalar) -> bool:
        if candidate is None or not candidate.is_within(tol):
            return False
        return Determinacy(self._judge, candidate, self.settings).is_possible()

    def _fit_alone(self, points: Array, counts: Array) -> None:
        """Record the fit with these multiple roots alone, if the data determine it."""
        level, rest = int((counts - 1).sum()), self.degree - int(counts.sum())
        parts = parts_from_roots(self.workspace, points, counts)
        parts[1] = self.workspace.arithmetic.array(np.ones(rest + 1))  # the start solves for it
        if self.is_determined(found := self._descents(level, parts), self._farther):
            self._found[level] = found
            self._clear.add(level)

    def _find_clear_roots(self, k: int) -> None:
        """Fit the roots whose residues at level k are nearly whole, and leave the rest simple."""
        tried = {0}
        for v, w in self.spectrum.cofactor_guesses(k):
            points, residues = self._residues(v, w)
            counts = np.round(np.nan_to_num(residues.real).clip(0, self.degree + 1))
            for sharpness in _SHARPNESSES:
                clear = (counts > 1) & (np.abs(residues - counts) < sharpness)
                level = int((counts[clear] - 1).sum())
                if level not in tried and counts[clear].sum() <= self.degree:
                    tried.add(level)
                    self._fit_alone(points[clear], counts[clear])

    def quick(self, k: int, reach: Scalar) -> Candidate | None:
        """No guess is made below the first level that rounding alone explains.

        There the null vectors are arbitrary mixtures, and the fits ever worse conditioned. The
        clear roots of that level stand for all that lies below.
        """
        if not self._lowest_guessed <= k <= self._highest_guessed(reach):
            return self._found[k] if k in self._clear else None
        if k not in self._tried:
            self._tried.add(k)
            found = self._guessed(k)
            is_mixed = k + 1 < self.top and not self.bound(k + 2) > 0
            is_reached = found is not None and found.is_within(float(self.settings.rounding))
            if k > self._lowest_guessed and (is_mixed or is_reached):
                self._lowest_guessed = k
                if not self.is_determined(found, reach):
                    self._find_clear_roots(k)
        return self._found[k]

    def thorough(self, k: int, reach: Scalar) -> Candidate | None:
        """Clear roots are not regrouped, nor are those of a long polynomial once they fit."""
        if k > self._highest_guessed(reach):
            return self.quick(k, reach)
        found = self._found.get(k)
        if found and found.is_within(reach) and (k in self._clear or self.degree > CHEAP_DEGREE):
            return found
        return super().thorough(k, reach)
