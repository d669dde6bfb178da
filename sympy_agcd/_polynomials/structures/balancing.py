"""Exact rescaling by powers of two, so that a problem's numbers fit in floating point."""

import math
from collections.abc import Sequence
from functools import cached_property
from operator import sub

import numpy as np

from ..._arithmetic.arrays import Array, objects
from ..._arithmetic.exact import TWO, ZERO, Rational, log2, log2_vector, powers_of_two
from .models import Model
from .problem import Problem
from .support import Support

_FLAT_SPAN = 4  # weights within so many binary orders of magnitude need no change of variable
_DOUBLE_RANGE = 450  # binary orders of magnitude whose squares stay finite


def _top(logs: Array) -> int:
    top = float(logs.max())
    return round(top) if top > -math.inf else 0


def _scaled(vector: Array, exponents: Array | int) -> Array:
    if isinstance(exponents, int):
        return vector * TWO**exponents if exponents else vector
    return vector * powers_of_two(exponents)


def common_slopes(problem: Problem, logs: Sequence[Array]) -> Array:
    """The least-squares slope of logs against exponents, with one offset per input."""
    centred = [each.exponents - each.exponents.mean(axis=0) for each in problem.all_supports]
    points = np.vstack(centred)
    return np.linalg.lstsq(points.T @ points, points.T @ np.concatenate(logs), rcond=1e-10)[0]


class Balanced:
    """The problem after x -> 2**shifts * x, with each input and the distance scaled to about 1.

    The weights take up the scaling, so the minimizers correspond exactly. Each part is computed
    on first use, since an answer that needs no search uses hardly any.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.space = problem, problem.space
        is_uniform = problem.uniform_weights is not None
        self._given_weight_logs = [
            np.full(len(w), log2(w[0])) if is_uniform else log2_vector(w) for w in problem.weights
        ]
        self._span = max(logs.max() - logs.min() for logs in self._given_weight_logs)
        self.is_graded = self._span > 1  # whether the caller's weights differ within an input

    @staticmethod
    def of(problem: Problem) -> "Balanced":
        """The balanced problem, computed once."""
        if "balanced" not in problem.derived:
            problem.derived["balanced"] = Balanced(problem)
        return problem.derived["balanced"]

    @cached_property
    def shifts(self) -> Array:
        if self.problem.basis.name != "power" or self._span <= _FLAT_SPAN:
            return np.zeros(self.space.variables, dtype=int)
        return np.round(common_slopes(self.problem, self._given_weight_logs)).astype(int)

    @cached_property
    def _tilted_logs(self) -> list[Array]:
        pairs = zip(self.problem.data, self.problem.all_supports, strict=True)
        return [log2_vector(f) + self._tilt(support) for f, support in pairs]

    @cached_property
    def levels(self) -> list[int]:
        return list(map(_top, self._tilted_logs))

    @cached_property
    def data_logs(self) -> list[Array]:
        return list(map(sub, self._tilted_logs, self.levels))

    @cached_property
    def _data_exponents(self) -> list[Array | int]:
        return list(map(sub, map(self._tilt, self.problem.all_supports), self.levels))

    @cached_property
    def _unit_log(self) -> int:
        tilted = np.concatenate(list(map(sub, self._given_weight_logs, self._data_exponents)))
        return _top(tilted + np.concatenate(self.data_logs))

    @cached_property
    def unit(self) -> Rational:
        """A distance of 1 here is this distance in the problem."""
        return TWO**self._unit_log

    @cached_property
    def weight_logs(self) -> list[Array]:
        pairs = zip(self._given_weight_logs, self._data_exponents, strict=True)
        return [logs - exponents - self._unit_log for logs, exponents in pairs]

    @cached_property
    def data(self) -> Array:
        return np.concatenate(list(map(_scaled, self.problem.data, self._data_exponents)))

    @cached_property
    def weights(self) -> Array:
        problem = self.problem
        if problem.uniform_weights is None:
            return np.concatenate(problem.weights) / (self.factors * self.unit)
        pairs = zip(problem.uniform_weights, self.levels, strict=True)
        scaled = objects(w * TWO**e / self.unit for w, e in pairs)
        return np.repeat(scaled, list(map(len, problem.data)))

    @cached_property
    def factors(self) -> Array:
        """The power of two by which each coordinate was multiplied."""
        pairs = zip(self.problem.all_supports, self.levels, strict=True)
        exponents = [np.full(len(each), self._tilt(each) - own) for each, own in pairs]
        return powers_of_two(np.concatenate(exponents))

    @cached_property
    def scales(self) -> Array:
        """How far each coordinate moves per unit of distance."""
        return np.where(np.concatenate(self.problem.held), ZERO, 1 / self.weights)

    @cached_property
    def spread(self) -> int:
        """How many binary orders of magnitude the weights lie from 1."""
        return math.ceil(max(np.abs(logs).max() for logs in self.weight_logs))

    @property
    def fits_doubles(self) -> bool:
        return self.spread < _DOUBLE_RANGE

    @cached_property
    def is_flat(self) -> bool:
        """Whether nearly all of an input's weights are alike, so matrices need no scaling."""
        if not self.is_graded:
            return True
        excesses = [logs - logs.min() for logs in self.weight_logs]
        return all(e.max() <= 5 or (e.max() <= 16 and np.mean(e > 3) < 0.05) for e in excesses)

    def _tilt(self, support: Support) -> Array | int:
        return support.exponents @ self.shifts if any(self.shifts.tolist()) else 0

    def _exponents(self, model: Model, factors: Sequence[Array]) -> list[Array | int]:
        is_tilted = any(self.shifts.tolist())
        exponents = [
            self._tilt(model.support(factors, j))
            if is_tilted and model.is_spatial(j, len(factors))
            else 0
            for j in range(len(factors))
        ]
        for carrier, own in zip(model.carriers, self.levels, strict=True):
            exponents[carrier] = exponents[carrier] - own
        return exponents

    def inward(self, model: Model, factors: Sequence[Array]) -> list[Array]:
        """Exact factors of the problem's inputs, as factors of the balanced ones."""
        return model.levelled(list(map(_scaled, factors, self._exponents(model, factors))))

    def outward(self, model: Model, factors: Sequence[Array]) -> list[Array]:
        pairs = zip(factors, self._exponents(model, factors), strict=True)
        return [_scaled(f, -e) for f, e in pairs]
