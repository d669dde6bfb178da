"""Polynomials that are linear in unknowns. Their products are structured matrices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._arithmetic import univariate
from ..._arithmetic.arrays import Array, accumulate, integers
from ..._core.data.affine import AffineStructure
from .space import Space


@dataclass(frozen=True, eq=False)
class LinearPolynomial:
    """A polynomial with the terms values[t] * x[sources[t]] * monomial(exponents[t]).

    It is linear in a vector x of unknowns, and its values are integers.
    """

    space: Space
    degree: int
    exponents: Array
    sources: Array
    values: Array

    @classmethod
    def generic(cls, space: Space, degree: int, first: int = 0) -> "LinearPolynomial":
        """The polynomial whose coefficients are the unknowns from `first` on."""
        return cls.on(space, space.exponents(degree), first)

    @classmethod
    def on(cls, space: Space, exponents: Array, first: int = 0) -> "LinearPolynomial":
        count, degree = len(exponents), int(exponents.sum(axis=1).max(initial=0))
        return cls(space, degree, exponents, first + np.arange(count), np.ones(count))

    def __neg__(self) -> "LinearPolynomial":
        return replace(self, values=-self.values)

    def derivative(self, direction: Sequence[int]) -> "LinearPolynomial":
        """The derivative along an integer direction."""
        terms: dict[tuple[tuple[int, ...], int], int] = {}
        for row, source, value in zip(
            self.exponents.tolist(), self.sources, self.values, strict=True
        ):
            for axis, (n, speed) in enumerate(zip(row, direction, strict=True)):
                lower = range(n - 1, -1, -2) if self.space.is_chebyshev else range(n)[-1:]
                for j in lower if speed else ():
                    key = (*row[:axis], j, *row[axis + 1 :]), int(source)
                    twice = 2 if self.space.is_chebyshev and j else 1
                    terms[key] = terms.get(key, 0) + int(value) * int(speed) * n * twice
        small = all(abs(value) < 2**26 for value in terms.values())
        return LinearPolynomial(
            self.space,
            max(self.degree - 1, 0),
            np.array([row for row, _ in terms], dtype=int).reshape(-1, self.space.variables),
            np.array([source for _, source in terms], dtype=int),
            np.array(list(terms.values()), dtype=float if small else object),
        )

    def at(self, x: Array) -> Array:
        """The coefficient vector for given unknowns."""
        values = integers(self.values) if x.dtype == object else self.values.astype(float)
        places = self.space.index(self.exponents)
        return accumulate(places, values * x[self.sources], self.space.size(self.degree))

    def times(self, unknown: "LinearPolynomial") -> AffineStructure:
        """The product's coefficients, as a matrix in our parameters acting on the other's.

        In a Chebyshev space the matrix is `space.shares` times too large.
        """
        tables = self.space.product_rows(self.exponents, unknown.exponents)
        height = self.space.size(self.degree + unknown.degree)
        shape = height, int(unknown.sources.max(initial=-1)) + 1
        columns = np.tile(unknown.sources, len(self.sources))
        parameters = np.repeat(self.sources, len(unknown.sources))
        ours, theirs = self.values, unknown.values
        if object in (ours.dtype, theirs.dtype):
            ours, theirs = integers(ours), integers(theirs)
        terms = columns, parameters, np.outer(ours, theirs).ravel()
        size = int(self.sources.max(initial=-1)) + 1
        parts = [AffineStructure(shape, size, rows.ravel(), *terms) for rows in tables]
        return parts[0] if len(parts) == 1 else AffineStructure.join([(0, p) for p in parts])


def generic_direction(variables: int) -> list[int]:
    """A direction along which few polynomials with small coefficients are constant."""
    return [1] if variables == 1 else [(-1) ** i * (17 + 6 * i + i * i) for i in range(variables)]


def derivative(space: Space, f: Array) -> Array:
    """The derivative along the generic direction."""
    if space.is_convolution:
        return univariate.derivative(f)
    generic = LinearPolynomial.generic(space, space.degree(f))
    return generic.derivative(generic_direction(space.variables)).at(f)
