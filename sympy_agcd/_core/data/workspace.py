"""A balanced problem, rounded to one arithmetic."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._arithmetic.arrays import Array, Scalar, adjoint, midpoints
from ..._arithmetic.exact import Rational, exact_vector, log2_vector, powers_of_two, to_exact
from ..._arithmetic.interface import Arithmetic
from .model import Model
from .scaling import Scaling
from .weighted import Constraints

_HUGE = to_exact(1e300)


class Workspace:
    def __init__(self, balanced: Scaling[Any], arithmetic: Arithmetic) -> None:
        self.balanced, self.arithmetic = balanced, arithmetic
        self.problem = balanced.problem
        self.data = self.in_field(arithmetic.array(balanced.data))
        self.weights = arithmetic.array(balanced.weights)
        self.held = np.concatenate(self.problem.held)
        self.inputs = self.problem.split(self.data)

    def in_field(self, a: Array) -> Array:
        return a.astype(complex) if self.problem.is_complex and a.dtype != object else a

    @cached_property
    def scales(self) -> Array:
        return midpoints(np.where(self.held, 0, 1 / self.weights))

    @cached_property
    def constraints(self) -> Constraints | None:
        """The constraints on the weighted change, with rows of about unit length."""
        exact = self.problem.constraints
        if exact is None:
            return None
        moving = np.where(self.held, 0, 1).astype(object)
        rows = exact.rows * (moving / (self.balanced.factors * self.balanced.weights))
        tops = np.array([log2_vector(row).max() for row in rows])
        kept = np.isfinite(tops)
        if not kept.any():
            return None
        lengths = powers_of_two(np.round(tops[kept]))
        rows, values = rows[kept] / lengths[:, None], exact.values[kept] / lengths
        array = self.arithmetic.array
        return Constraints(array(rows), array(values), exact.is_equation[kept])

    @cached_property
    def shortest_change(self) -> Array:
        """The least weighted change that meets the equations and the violated inequalities."""
        if self.constraints is None:
            return self.data * 0
        rows, values = self.constraints.rows, self.constraints.values
        pairs = zip(values, self.constraints.is_equation, strict=True)
        binding = np.array([is_equation or value.real < 0 for value, is_equation in pairs])
        if not binding.any():
            return self.data * 0
        gram = self.arithmetic.matmul(rows[binding], adjoint(rows[binding]))
        multipliers = self.arithmetic.lstsq(gram, values[binding])
        return self.arithmetic.matmul(adjoint(rows[binding]), multipliers)

    @cached_property
    def feasible_data(self) -> Array:
        """The data moved onto the constraints. Starting points come from here."""
        if self.constraints is None:
            return midpoints(self.data)
        return midpoints(self.data + self.scales * self.shortest_change)

    def distance_inward(self, distance: Rational) -> Scalar:
        return self.arithmetic.scalar(min(distance / self.balanced.unit, _HUGE))

    def distance_outward(self, distance: Scalar) -> Rational:
        return to_exact(distance) * self.balanced.unit

    def inward(self, model: Model, factors: Sequence[Array]) -> list[Array]:
        return [
            self.in_field(self.arithmetic.array(f)) for f in self.balanced.inward(model, factors)
        ]

    def outward(self, model: Model, factors: Sequence[Array]) -> list[Array]:
        return self.balanced.outward(model, [exact_vector(f) for f in factors])
