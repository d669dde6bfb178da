"""Whether the data determine a structure, or it lies within the default tolerance by chance.

True structure is well conditioned once it is imposed. Chance structure is not, because a yet more
degenerate polynomial lies close by (Kahan's observation). So the test is how far the data's errors
move the factors while the structure is held. With u the data's rounding unit, chance coincidences
in filters and orthogonal polynomials move by more than 20 sqrt(u), and true multiple roots seldom
by a tenth of sqrt(u).
"""

from functools import cached_property

import numpy as np

from .._arithmetic.exact import DOUBLE_BITS, TWO, ZERO, Rational, to_exact
from .._arithmetic.multiprecision import Multiprecision
from .._solvers.fit import Fit, FitPoint
from .._structures.workspace import Workspace
from .fraction_values import keeps_values
from .multistart import Candidate
from .question import Settings, Solution
from .sensitivity import Sensitivity

_SPACING_SLACK = 16  # a root's move is a share of its spacing, which is stricter than of its size
# Simple roots in a cluster of size e pass for multiple ones at a distance near e**4, where they
# move by e**2 of their spacing. So beyond rounding, a move must lie well below sqrt(distance).
_CLUSTER_MARGIN = 32
_SATURATED = 10**10  # from here on, a sensitivity found in doubles is only a lower bound


class Determinacy:
    """The test for one candidate. Make and use it inside the candidate's arithmetic."""

    def __init__(self, candidate: Candidate, settings: Settings, is_toeplitz: bool = False) -> None:
        self.candidate, self.settings, self.is_toeplitz = candidate, settings, is_toeplitz
        self.workspace = candidate.point.fit.workspace
        self.size = min(size for size in self.workspace.problem.sizes if size)
        self.unit = TWO**-settings.data_bits

    def _measured(self, point: FitPoint, is_toeplitz: bool) -> tuple[Rational, Rational]:
        """The relative moves of the factors and of the roots, per relative change in the data."""
        sensitivity, scale = (
            Sensitivity(point, is_toeplitz),
            self.size / self.workspace.balanced.unit,
        )
        factors, spacing = (
            to_exact(each if each < np.inf else 1e300) * scale
            for each in (sensitivity.of_factors(), sensitivity.of_roots())
        )
        return factors, spacing

    @cached_property
    def _rough(self) -> tuple[Rational, Rational]:
        return self._measured(self.candidate.point, self.is_toeplitz)

    def _refined(self, solution: Solution) -> tuple[Rational, Rational]:
        with Multiprecision(self.settings.data_bits + DOUBLE_BITS) as arithmetic:
            workspace = Workspace(self.workspace.balanced, arithmetic)
            factors = workspace.inward(solution.model, solution.factors)
            fit = Fit(workspace, solution.model, factors)
            return self._measured(fit.at(fit.pack(factors)), False)

    def _allows(self, sensitivities: tuple[Rational, Rational], distance: Rational) -> bool:
        """Whether errors of the size of `distance`, or of rounding, move the answer little."""
        error, point = max(distance / self.size, self.unit), self.candidate.point
        factors, spacing = ((each * error) ** 2 for each in sensitivities)
        # What multiplying out these factors at the data's precision could be off by.
        rounding = self.workspace.distance_outward(point.floor / point.fit.arithmetic.eps) * 2
        if distance > rounding * self.unit and max(factors, spacing) * _CLUSTER_MARGIN**2 > error:
            return False
        return bool(factors <= self.unit and spacing <= self.unit * _SPACING_SLACK**2)

    def is_possible(self) -> bool:
        """Whether the candidate may prove determined once it is polished."""
        point = self.candidate.point
        least = max(self.workspace.distance_outward(point.distance - point.floor), ZERO)
        return self._allows(self._rough, least) or (self.settings.is_exact and not least)

    def holds(self, polished: Solution) -> bool:
        if self.settings.is_exact and polished.distance <= self.size * self.unit * TWO**-12:
            return True  # exact data have this structure exactly
        if not self._allows(self._rough, polished.distance):
            return False
        is_saturated = max(self._rough) > _SATURATED and self.settings.data_bits > DOUBLE_BITS
        if is_saturated and not self._allows(self._refined(polished), polished.distance):
            return False
        return keeps_values(self.workspace.problem, polished, self.settings)
