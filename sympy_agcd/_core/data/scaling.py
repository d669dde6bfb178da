"""Exact rescaling by powers of two, so that a problem's numbers fit in floating point."""

import math
from functools import cached_property
from operator import sub
from typing import Any, Generic, Self, TypeVar

import numpy as np

from ..._arithmetic.arrays import Array, objects
from ..._arithmetic.exact import DOUBLE_BITS, TWO, ZERO, Rational, log2, log2_vector, powers_of_two
from .model import Factors, Model
from .weighted import WeightedData

Given = TypeVar("Given", bound=WeightedData)

_DOUBLE_RANGE = 450  # binary orders of magnitude whose squares stay finite


def _top(logs: Array) -> int:
    top = float(logs.max())
    return round(top) if top > -math.inf else 0


def _scaled(vector: Array, exponents: Array | int) -> Array:
    if isinstance(exponents, int):
        return vector * TWO**exponents if exponents else vector
    return vector * powers_of_two(exponents)


class Scaling(Generic[Given]):
    """The problem with each input, and the distance, scaled to about 1.

    The weights take up the scaling, so the minimizers correspond exactly. A subclass that knows
    how its structure survives a change of units can also *tilt* the coordinates of an input against
    each other. Each part is computed on first use, since an answer that needs no search uses
    hardly any.
    """

    def __init__(self, problem: Given) -> None:
        self.problem = problem
        is_uniform = problem.uniform_weights is not None
        self.given_weight_logs = [
            np.full(len(w), log2(w[0])) if is_uniform else log2_vector(w) for w in problem.weights
        ]
        self.weight_span = max(logs.max() - logs.min() for logs in self.given_weight_logs)
        self.is_graded = self.weight_span > 1  # whether the caller's weights differ within an input

    @classmethod
    def of(cls, problem: Given) -> Self:
        """The scaled problem, computed once."""
        if cls not in problem.derived:
            problem.derived[cls] = cls(problem)
        return problem.derived[cls]

    @cached_property
    def tilts(self) -> list[Array | int]:
        """Per input, the exponent of two by which each coordinate is multiplied first."""
        return [0] * len(self.problem.data)

    def factor_tilts(self, model: Any, factors: Factors) -> list[Array | int]:
        """The same per factor, such that the model maps tilted factors to tilted values."""
        return [0] * len(factors)

    @cached_property
    def _tilted_logs(self) -> list[Array]:
        pairs = zip(self.problem.data, self.tilts, strict=True)
        return [log2_vector(f) + tilt for f, tilt in pairs]

    @cached_property
    def levels(self) -> list[int]:
        return list(map(_top, self._tilted_logs))

    @cached_property
    def data_logs(self) -> list[Array]:
        return list(map(sub, self._tilted_logs, self.levels))

    @cached_property
    def _data_exponents(self) -> list[Array | int]:
        return list(map(sub, self.tilts, self.levels))

    @cached_property
    def _unit_log(self) -> int:
        tilted = np.concatenate(list(map(sub, self.given_weight_logs, self._data_exponents)))
        return _top(tilted + np.concatenate(self.data_logs))

    @cached_property
    def unit(self) -> Rational:
        """A distance of 1 here is this distance in the problem."""
        return TWO**self._unit_log

    @cached_property
    def weight_logs(self) -> list[Array]:
        pairs = zip(self.given_weight_logs, self._data_exponents, strict=True)
        return [logs - exponents - self._unit_log for logs, exponents in pairs]

    @cached_property
    def data(self) -> Array:
        return np.concatenate(list(map(_scaled, self.problem.data, self._data_exponents)))

    @cached_property
    def weights(self) -> Array:
        problem = self.problem
        if problem.uniform_weights is None or any(map(np.any, self.tilts)):
            return np.concatenate(problem.weights) / (self.factors * self.unit)
        pairs = zip(problem.uniform_weights, self.levels, strict=True)
        scaled = objects(w * TWO**e / self.unit for w, e in pairs)
        return np.repeat(scaled, list(map(len, problem.data)))

    @cached_property
    def factors(self) -> Array:
        """The power of two by which each coordinate was multiplied."""
        pairs = zip(self.problem.data, self._data_exponents, strict=True)
        exponents = [np.full(len(f), exponents) for f, exponents in pairs]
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
    def suits_normal_equations(self) -> bool:
        """Whether the squares of each input's weights lie within the digits of a double."""
        return all(2 * np.ptp(logs) < DOUBLE_BITS for logs in self.weight_logs)

    @cached_property
    def is_flat(self) -> bool:
        """Whether nearly all of an input's weights are alike, so matrices need no scaling."""
        if not self.is_graded:
            return True
        excesses = [logs - logs.min() for logs in self.weight_logs]
        return all(e.max() <= 5 or (e.max() <= 16 and np.mean(e > 3) < 0.05) for e in excesses)

    def _exponents(self, model: Model, factors: Factors) -> list[Array | int]:
        exponents = self.factor_tilts(model, factors)
        for carrier, own in zip(model.carriers, self.levels, strict=True):
            exponents[carrier] = exponents[carrier] - own
        return exponents

    def inward(self, model: Model, factors: Factors) -> list[Array]:
        """Exact factors of the problem's inputs, as factors of the scaled ones."""
        return model.levelled(list(map(_scaled, factors, self._exponents(model, factors))))

    def outward(self, model: Model, factors: Factors) -> list[Array]:
        pairs = zip(factors, self._exponents(model, factors), strict=True)
        return [_scaled(f, -e) for f, e in pairs]
