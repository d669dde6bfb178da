"""The change of variable x -> 2**shift * x that evens out the weights of polynomials."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Array
from ..._core.data.model import Factors
from ..._core.data.scaling import Scaling
from .models import PolynomialModel
from .problem import Problem
from .space import Space
from .support import Support

_FLAT_SPAN = 4  # weights within so many binary orders of magnitude need no change of variable


def common_slopes(problem: Problem, logs: Sequence[Array]) -> Array:
    """The least-squares slope of logs against exponents, with one offset per input."""
    centred = [each.exponents - each.exponents.mean(axis=0) for each in problem.all_supports]
    points = np.vstack(centred)
    return np.linalg.lstsq(points.T @ points, points.T @ np.concatenate(logs), rcond=1e-10)[0]


class Balanced(Scaling[Problem]):
    """The problem after x -> 2**shifts * x, with each input and the distance scaled to about 1."""

    @property
    def space(self) -> Space:
        return self.problem.space

    @cached_property
    def shifts(self) -> Array:
        if self.problem.basis.name != "power" or self.weight_span <= _FLAT_SPAN:
            return np.zeros(self.space.variables, dtype=int)
        return np.round(common_slopes(self.problem, self.given_weight_logs)).astype(int)

    def _tilt(self, support: Support) -> Array | int:
        return support.exponents @ self.shifts if any(self.shifts.tolist()) else 0

    @cached_property
    def tilts(self) -> list[Array | int]:
        return list(map(self._tilt, self.problem.all_supports))

    def factor_tilts(self, model: PolynomialModel, factors: Factors) -> list[Array | int]:
        count, is_tilted = len(factors), any(self.shifts.tolist())
        return [
            self._tilt(model.support(factors, j)) if is_tilted and model.is_spatial(j, count) else 0
            for j in range(count)
        ]
