"""Whether the data determine a structure, or it lies within the default tolerance by chance.

The rule in `rule` is applied to the natural changes that a `Judge` lists. Where those are not
complete, it is also applied to a change that any structure has: moving a factor, while the others
make up for it as well as they can. True structure is well conditioned once it is imposed (Kahan).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Scalar
from ..._arithmetic.exact import DOUBLE_BITS, TWO, ZERO, Rational
from ..._arithmetic.multiprecision import Multiprecision
from ..data.workspace import Workspace
from ..descent.multistart import Candidate
from ..question import Settings, Solution
from ..solvers.fit import Fit
from .judge import Judge, NaturalChanges
from .rule import data_error, data_size, is_small
from .sensitivity import sensitivity

_MOST_WITNESSES = 4  # conditions counted as samples of the errors, which are not independent
_MOST_GAIN = 32  # by which more starts are expected to lower a distance
_SATURATED = 1e-10  # an effect below this, found in doubles, may be their own rounding error
_EXACT_BITS = 12  # a distance so far below the rounding of exact data is zero
_POLISH_MARGIN = 100  # by which the polish's own move may understate the sensitivity


class Determinacy:
    """The test for one candidate. Make and use it inside the candidate's arithmetic."""

    def __init__(
        self, judge: Judge, candidate: Candidate, settings: Settings, is_toeplitz: bool = False
    ) -> None:
        self.judge, self.point, self.settings = judge, candidate.point, settings
        self.workspace, self.is_toeplitz = candidate.point.fit.workspace, is_toeplitz
        self._is_long_and_alone = is_toeplitz and candidate.is_alone

    def _moving(self, rate: Scalar) -> NaturalChanges:
        """`rate` is a factor's relative move per unit of distance."""

        return NaturalChanges([1 / rate if rate < np.inf else 0.0])

    @cached_property
    def _listed(self) -> list[NaturalChanges]:
        return [] if self.is_toeplitz else self.judge.natural_changes(self.point, self.settings)

    @cached_property
    def _unlisted(self) -> list[NaturalChanges]:
        if any(each.are_complete for each in self._listed):
            return []
        return [self._moving(sensitivity(self.point, self.is_toeplitz))]

    def _error(self, distance: Rational) -> Rational:
        return data_error(self.workspace.problem, self.settings, distance)

    def _shows(self, effect: Scalar, error: Rational) -> bool:
        return effect < np.inf and is_small(
            error, self.workspace.distance_outward(effect), self.settings
        )

    def _near_miss(self, changes: NaturalChanges, distance: Rational) -> Rational:
        """The distance, times the odds that it is no error but shows just such a change.

        What the changes leave unexplained is a sample of the errors, and the more conditions it
        covers, the less likely is a distance far above it. Without one, the error bars serve.
        """
        noise, witnesses = self._error(ZERO), 1
        if distance > noise and changes.together:
            unexplained = max(changes.together.unexplained, self.point.floor)
            noise = max(self.workspace.distance_outward(unexplained), noise)
            witnesses = min(1 + changes.together.other_conditions, _MOST_WITNESSES)
        return distance * (distance / noise - 1) ** witnesses if distance > noise else ZERO

    def hidden(self, effects: Sequence[Scalar]) -> list[bool]:
        """Per change, whether the candidate's distance or the error bars could hide it."""
        error = self._error(self.workspace.distance_outward(self.point.distance))
        return [not self._shows(each, error) for each in effects]

    def _would_show(self, changes: NaturalChanges, distance: Rational) -> bool:
        miss = self._near_miss(changes, distance)
        error = max(self._error(distance), miss)
        hidden = [not self._shows(each, error) for each in changes.effects]
        if any(hidden):
            return bool(changes.excuses and changes.excuses(hidden))
        return not miss or self._shows(changes.least, miss)

    def _passes(self, distance: Rational) -> bool:
        if not all(self._would_show(each, distance) for each in self._listed):
            return False
        return all(self._would_show(each, distance) for each in self._unlisted)

    def _is_beyond_arithmetic(self) -> bool:
        """Whether the data have more digits than the candidate, and the verdict may need them."""
        if self.settings.data_bits <= self.workspace.arithmetic.bits:
            return False
        return not all(each.least > _SATURATED for each in (*self._listed, *self._unlisted))

    def _passes_with_more_digits(self, polished: Solution) -> bool:
        with Multiprecision(self.settings.data_bits + DOUBLE_BITS) as arithmetic:
            workspace = Workspace(self.workspace.balanced, arithmetic)
            factors = workspace.inward(polished.model, polished.factors)
            fit = Fit(workspace, polished.model, factors)
            finer = Determinacy(self.judge, Candidate(fit.at(fit.pack(factors)), ()), self.settings)
            return finer._passes(polished.distance)

    def _hardly_moved(self, polished: Solution) -> bool:
        """The polish undid the rounding of doubles, so its move is a sample of the sensitivity."""
        model, moves = polished.model, []
        pairs = zip(self.point.factors, self.workspace.inward(model, polished.factors), strict=True)
        for j, (old, new) in enumerate(pairs):
            if j not in model.carriers:
                moves.append(
                    np.linalg.norm(old - new * np.vdot(new, old) / np.vdot(new, new))
                    / np.linalg.norm(old)
                )
        eps = self.point.fit.arithmetic.eps
        rate = _POLISH_MARGIN * max(float(np.max(moves)), eps) / eps
        is_finer = polished.floor < self.workspace.distance_outward(self.point.floor)
        return (
            is_finer
            and polished.status == "converged"
            and self._would_show(self._moving(rate), polished.distance)
        )

    def _is_determined(self, polished: Solution) -> bool:
        if self._is_long_and_alone and self._hardly_moved(polished):
            return True
        return self._passes(polished.distance) and (
            not self._is_beyond_arithmetic() or self._passes_with_more_digits(polished)
        )

    def is_possible(self) -> bool:
        """Whether the candidate may prove determined once it is polished."""
        least = max(self.workspace.distance_outward(self.point.distance - self.point.floor), ZERO)
        if self._is_long_and_alone or (self.settings.is_exact and not least):
            return True
        return self._passes(least)

    def is_hopeless(self) -> bool:
        """Whether structure like this would be refused even if more starts brought it nearer."""
        nearer = self.workspace.distance_outward(self.point.distance) / _MOST_GAIN
        return not self.is_possible() and not self._passes(nearer)

    def holds(self, polished: Solution) -> bool:
        problem, settings = self.workspace.problem, self.settings
        rounding = data_size(problem) * TWO**-settings.data_bits
        if settings.is_exact and polished.distance <= rounding * TWO**-_EXACT_BITS:
            return True
        return self._is_determined(polished) and not self.judge.vetoes(
            self.point, polished, settings
        )
