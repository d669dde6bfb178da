"""Whether the data determine a structure, or it lies within the default tolerance by chance.

True structure is well conditioned once it is imposed. Chance structure is not, because a yet more
degenerate polynomial lies close by (Kahan's observation). So the test is how far the data's errors
move the factors while the structure is held. With u the data's rounding unit, chance coincidences
in filters and orthogonal polynomials move by more than 20 sqrt(u), and true multiple roots seldom
by a tenth of sqrt(u).
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Scalar
from ..._arithmetic.exact import DOUBLE_BITS, TWO, ZERO, Rational, to_exact
from ..._arithmetic.multiprecision import Multiprecision
from ..._solvers.fit import Fit
from ..._structures.workspace import Workspace
from ..descent.multistart import Candidate
from ..question.question import Settings, Solution
from .chance_splits import chance_splits
from .fraction_values import cancels_by_accident, keeps_values, may_be_crowded
from .sensitivity import NARROW, Sensitivity

_FACTOR_SLACK = 8  # times sqrt(u): the most that a factor may move, relative to its size
_WIDEST_MOVE = TWO**-12  # short data get no slack beyond this, as accidents grow likely
_SPACING_SLACK = 16  # times sqrt(u): the most that a root may move, relative to its spacing
# Simple roots in a cluster of size e pass for multiple ones at a distance near e**4, where they
# move by e**2 of their spacing. So beyond rounding, a move must lie well below sqrt(distance).
_CLUSTER_MARGIN = 32
_WIDEST_UNEXPLAINED = TWO**-19  # two random roots merge within a move m with a chance near sqrt(m)
_LAST_DIGIT = 2  # times u: a distance that one rounding of each coefficient explains
_LOOSEST_MOVE = 1e-5  # of factors whose multiple roots lie at such a distance
_OUTLIER = 4  # one more condition seldom multiplies the distance by this,
_FEWEST_CONDITIONS = 3  # if so many others have shown the size of the errors
_SATURATED = 10**10  # from here on, a sensitivity found in doubles is only a lower bound
_EXACT_BITS = 12  # a distance so far below the rounding of exact data is zero
_POLISH_MARGIN = 100  # by which the polish's own move may understate the sensitivity


class Determinacy:
    """The test for one candidate. Make and use it inside the candidate's arithmetic."""

    def __init__(self, candidate: Candidate, settings: Settings, is_toeplitz: bool = False) -> None:
        self.point, self.settings, self.is_toeplitz = candidate.point, settings, is_toeplitz
        self.workspace, self.unit = candidate.point.fit.workspace, TWO**-settings.data_bits
        self.size = min(size for size in self.workspace.problem.sizes if size)
        self._is_long_and_alone = is_toeplitz and candidate.is_alone
        self._is_tied = candidate.is_tied

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        return Sensitivity(self.point, self.is_toeplitz)

    def _error(self, distance: Rational) -> Rational:
        """The data are off by the distance to the structure, and by rounding at least."""
        return max(distance, self.unit * self.size)

    def _allows(self, factors: Scalar, roots: Scalar, distance: Rational) -> bool:
        """Whether the data's errors move the factors and the roots little, at these rates."""
        if not (factors < np.inf and roots < np.inf):
            return False
        error, point = self._error(distance), self.point
        moves = [
            (to_exact(each) * error / self.workspace.balanced.unit) ** 2
            for each in (factors, roots)
        ]
        # What multiplying out these factors at the data's precision could be off by.
        rounding = (
            self.workspace.distance_outward(point.floor / point.fit.arithmetic.eps) * 2 * self.unit
        )
        cautious = min(error / self.size / _CLUSTER_MARGIN**2, _WIDEST_UNEXPLAINED**2)
        if distance > rounding and max(moves) > cautious:
            return False
        widest = min(self.unit * _FACTOR_SLACK**2, max(_WIDEST_MOVE**2, self.unit))
        return bool(moves[0] <= widest and moves[1] <= self.unit * _SPACING_SLACK**2)

    def _is_steady(self, sensitivity: Sensitivity, distance: Rational) -> bool:
        if self._is_tied or may_be_crowded(sensitivity, self._error(distance), self.settings):
            return False
        is_firm = self._allows(sensitivity.of_factors, sensitivity.of_roots, distance)
        return is_firm or self._is_too_close_for_chance(sensitivity, distance)

    def _is_too_close_for_chance(self, sensitivity: Sensitivity, distance: Rational) -> bool:
        """Multiple roots that fit to the last digit, and could hide only narrow clusters."""
        if distance > _LAST_DIGIT * self.unit * self.size:
            return False
        error = self.workspace.distance_inward(self._error(distance))
        factors, clusters = sensitivity.of_factors * error, sensitivity.of_clusters * error
        return bool(factors <= _LOOSEST_MOVE and clusters <= NARROW**2)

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
        rate = _POLISH_MARGIN * max(moves) / self.point.fit.arithmetic.eps
        is_finer = polished.floor < self.workspace.distance_outward(self.point.floor)
        return (
            is_finer
            and polished.status == "converged"
            and self._allows(rate, 0.0, polished.distance)
        )

    def is_possible(self) -> bool:
        """Whether the candidate may prove determined once it is polished."""
        least = max(self.workspace.distance_outward(self.point.distance - self.point.floor), ZERO)
        if self._is_long_and_alone or (self.settings.is_exact and not least):
            return True
        return self._is_steady(self._sensitivity, least) and not self._is_accident(least)

    def _is_accident(self, distance: Rational) -> bool:
        return cancels_by_accident(self.point, self._error(distance), self.settings)

    def _is_determined(self, polished: Solution) -> bool:
        distance = polished.distance
        if self._is_long_and_alone and self._hardly_moved(polished):
            return True
        if not self._is_steady(rough := self._sensitivity, distance):
            return False
        is_saturated = max(rough.of_factors, rough.of_roots) > _SATURATED
        if not is_saturated or self.settings.data_bits <= self.workspace.arithmetic.bits:
            return True
        with Multiprecision(self.settings.data_bits + DOUBLE_BITS) as arithmetic:
            workspace = Workspace(self.workspace.balanced, arithmetic)
            factors = workspace.inward(polished.model, polished.factors)
            fit = Fit(workspace, polished.model, factors)
            fine = Sensitivity(fit.at(fit.pack(factors)), False)
            return self._is_steady(fine, distance)

    def _is_outlier(self, polished: Solution, less: Callable[[], Candidate | None]) -> bool:
        """Whether the last condition costs far more than those of `less` structure together.

        That shows a near coincidence in correctly rounded data. One is likely only for multiple
        roots, whose cost is the square of their gap, and only in short data.
        """
        rounding = self.unit * self.size
        if self.unit < _WIDEST_UNEXPLAINED**2 or polished.distance <= rounding:
            return False
        if not self._sensitivity.multiple_roots or (lower := less()) is None:
            return False
        point, distance = lower.point, self.workspace.distance_outward(lower.distance)
        conditions = len(point.residual) - len(point.fit.linearized(point.x).places)
        is_nearer = distance <= min(rounding, polished.distance / _OUTLIER)
        return bool(is_nearer and conditions >= _FEWEST_CONDITIONS)

    def holds(self, polished: Solution, less: Callable[[], Candidate | None]) -> bool:
        if (
            self.settings.is_exact
            and polished.distance <= self.size * self.unit * TWO**-_EXACT_BITS
        ):
            return True
        problem, settings = self.workspace.problem, self.settings
        return (
            self._is_determined(polished)
            and keeps_values(problem, polished, settings)
            and not self._is_accident(polished.distance)
            and not list(chance_splits(self.point, polished.distance, settings))
            and not self._is_outlier(polished, less)
        )
