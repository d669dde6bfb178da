"""Exact changes between power coefficients and the coordinates in which we solve.

Bernstein coefficients times their multinomials multiply like power coefficients, in the
variable t = y / (1 - y). Those products are our Bernstein coordinates.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from flint import fmpq, fmpq_mat

from ..._arithmetic.arrays import Array, objects, pad
from ..._arithmetic.exact import ONE, ZERO, Rational, nonzero, zeros
from ..._base.limits import check_matrix
from .space import Space

NATURAL_INTERVALS = {"power": (ZERO, ONE), "bernstein": (ZERO, ONE), "chebyshev": (-ONE, ONE)}


@dataclass(frozen=True)
class Basis:
    variables: int
    name: str = "power"
    interval: tuple[Rational, Rational] | None = None  # None for the natural one

    @classmethod
    def on(cls, name: str, interval: tuple[Rational, Rational]) -> "Basis":
        """A basis in one variable."""
        return cls(1, name, None if interval == NATURAL_INTERVALS[name] else interval)

    @cached_property
    def space(self) -> Space:
        return Space(self.variables, self.name == "chebyshev")

    @property
    def power(self) -> "Basis":
        return self if self.name == "power" else Basis(self.variables)

    def power_matrix(self, degree: int) -> Array:
        """Column j holds the power coefficients of coordinate j."""
        if self.name == "power":
            return np.diag(self.units(degree))
        return _conversions(self, degree)[0]

    def to_power(self, vector: Array) -> Array:
        if self.name == "power":
            return vector
        return _applied(_conversions(self, self.space.degree(vector))[1], vector)

    def from_power(self, vector: Array) -> Array:
        if self.name == "power":
            return vector
        return _applied(_conversions(self, self.space.degree(vector))[2], vector)

    def one(self, degree: int) -> Array:
        """The constant 1 at a formal degree."""
        return self.from_power(pad(objects([ONE]), self.space.size(degree)))

    def units(self, degree: int) -> Array:
        """A coordinate times its unit is the coefficient that the user knows."""
        if self.name != "bernstein":
            return np.full(self.space.size(degree), ONE, dtype=object)
        return objects(
            fmpq(math.prod(map(math.factorial, [*row, degree - sum(row)])), math.factorial(degree))
            for row in self.space.exponents(degree).tolist()
        )


def _natural_variables(basis: Basis) -> list[Array]:
    """Each variable, mapped from the basis's interval onto the natural one."""
    space = basis.power.space
    low, high = NATURAL_INTERVALS[basis.name]
    a, b = basis.interval or (low, high)
    slope = (high - low) / (b - a)
    lines = [zeros(space.size(1)) for _ in range(basis.variables)]
    for line, place in zip(lines, space.index(np.eye(basis.variables, dtype=int)), strict=True):
        line[0], line[place] = low - slope * a, slope
    return lines


def _family(space: Space, y: Array, degree: int, chebyshev: bool) -> list[Array]:
    """The powers of y, or its Chebyshev polynomials."""
    family = [objects([ONE]), y]
    while len(family) <= degree:
        following = space.multiply(family[-1], y)
        family.append(2 * following - pad(family[-2], len(following)) if chebyshev else following)
    return family


@lru_cache(maxsize=128)
def _conversions(basis: Basis, degree: int) -> tuple[Array, fmpq_mat, fmpq_mat]:
    """The matrix to power coefficients, the same for python-flint, and its inverse."""
    space = basis.power.space
    size = space.size(degree)
    check_matrix(size, size, words=16 + degree)
    lines, exponents = _natural_variables(basis), space.exponents(degree)
    if basis.name == "bernstein":
        lines.append(pad(objects([ONE]), space.size(1)) - sum(lines))
        exponents = np.column_stack([exponents, degree - exponents.sum(axis=1)])
    families = [_family(space, y, degree, basis.name == "chebyshev") for y in lines]
    forward = zeros(size * size).reshape(size, size)
    for j, row in enumerate(exponents):
        column = space.product([f[e] for f, e in zip(families, row, strict=True)])
        forward[nonzero(column), j] = column[nonzero(column)]
    matrix = fmpq_mat(size, size, forward.ravel().tolist())
    return forward, matrix, matrix.inv()


def _applied(matrix: fmpq_mat, columns: Array) -> Array:
    """The product with a vector or a matrix. Rationals go through python-flint, for speed."""
    entries = columns.ravel().tolist()
    if not set(map(type, entries)) <= {int, fmpq}:
        return objects(matrix.entries()).reshape(matrix.nrows(), -1) @ columns
    product = matrix * fmpq_mat(len(columns), len(entries) // len(columns), entries)
    return objects(product.entries()).reshape(columns.shape)
