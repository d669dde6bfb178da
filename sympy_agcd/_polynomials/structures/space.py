"""Polynomials as dense coefficient vectors, ordered by rising total degree.

A polynomial of degree d is a prefix of its vector at any higher degree, so a vector's length
gives its formal degree.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
import numpy.polynomial.chebyshev as chebyshev
from flint import fmpq

from ..._arithmetic.arrays import Array, accumulate
from ..._arithmetic.convolution import by_halves, convolve
from ..._base.limits import check_limit, check_matrix
from .support import Sparse, Support, is_worth_packing, packed_product


@dataclass(frozen=True)
class Space:
    """Monomials in some variables, or products of Chebyshev polynomials in their place."""

    variables: int
    is_chebyshev: bool = False

    @property
    def is_convolution(self) -> bool:
        """Whether multiplication is the plain convolution of the vectors."""
        return self.variables == 1 and not self.is_chebyshev

    def size(self, degree: int) -> int:
        return math.comb(degree + self.variables, self.variables)

    def check_degree(self, degree: int) -> None:
        check_limit("max_degree", degree, "The degree")
        what = f"The number of terms of degree up to {degree} in {self.variables} variable(s)"
        check_limit("max_terms", self.size(degree), what)

    def degree(self, vector: Array) -> int:
        if self.variables == 1:
            return len(vector) - 1
        degree = 0
        while self.size(degree) < len(vector):
            degree += 1
        return degree

    def top(self, degree: int) -> slice:
        """The positions of the terms of exactly this total degree, in a vector of that degree."""
        return slice(self.size(degree - 1) if degree else 0, None)

    def exponents(self, degree: int) -> Array:
        """One row per coefficient."""
        return _exponents(self, degree)

    def support_of(self, vector: Array) -> Support:
        """All the monomials up to a vector's formal degree."""
        return _support(self.variables, self.degree(vector))

    def dense(self, f: Sparse) -> Array:
        """The coefficients of all the monomials up to the support's degree."""
        return f.on(_support(self.variables, f.support.degree))

    def index(self, exponents: Array) -> Array:
        """The positions of monomials, given along the last axis."""
        if self.variables == 1:
            return exponents[..., 0]
        tails = np.cumsum(exponents[..., ::-1], axis=-1)
        levels = range(int(tails.max(initial=0)) + 1)
        below = np.array([[math.comb(t + j, j + 1) for t in levels] for j in range(self.variables)])
        return below[np.arange(self.variables), tails].sum(axis=-1)

    def product_rows(self, left: Array, right: Array) -> list[Array]:
        """Where the product of two basis elements lands: in equal shares at these positions."""
        check_matrix(len(left), len(right), words=4 * self.variables * self.shares)
        signs = product((1, -1) if self.is_chebyshev else (1,), repeat=self.variables)
        return [self.index(np.abs(left[:, None] + right * np.array(sign))) for sign in signs]

    @property
    def shares(self) -> int:
        return 2**self.variables if self.is_chebyshev else 1

    def _shared(self, a: Array) -> Array:
        if not self.is_chebyshev:
            return a
        return a * fmpq(1, self.shares) if a.dtype == object else a / self.shares

    def multiply(self, a: Array, b: Array) -> Array:
        if self.is_convolution:
            return convolve(a, b)
        degrees = self.degree(a), self.degree(b)
        if a.dtype == object and not self.is_chebyshev:
            width = sum(degrees) + 1
            if is_worth_packing(len(a) * len(b), width**self.variables):
                steps = width ** np.arange(self.variables)
                return packed_product(
                    a, b, [self.exponents(n) @ steps for n in (*degrees, width - 1)]
                )
        terms, size = np.outer(self._shared(a), b).ravel(), self.size(sum(degrees))
        first, *rest = (accumulate(rows.ravel(), terms, size) for rows in _rows(self, *degrees))
        return sum(rest, first)

    def product(self, vectors: Sequence[Array]) -> Array:
        if self.is_convolution and len(vectors) > 1:
            return convolve(*vectors)
        return by_halves(vectors, self.multiply)

    def power(self, a: Array, exponent: int) -> Array:
        """a**exponent for a positive exponent."""
        if exponent == 1:
            return a
        half = self.power(a, exponent // 2)
        square = self.multiply(half, half)
        return self.multiply(square, a) if exponent % 2 else square

    def matrix(self, a: Array, degree: int) -> Array:
        """The matrix of multiplication by `a` on polynomials of the given degree."""
        shape = self.size(self.degree(a) + degree), self.size(degree)
        check_matrix(*shape)
        if self.is_convolution:
            skewed = np.zeros((shape[1], shape[0] + 1), dtype=a.dtype)
            skewed[:, : len(a)] = a
            return skewed.ravel()[: shape[0] * shape[1]].reshape(shape[::-1]).T
        matrix = np.zeros(shape, dtype=a.dtype)
        entries = np.repeat(self._shared(a)[:, None], shape[1], axis=1)
        for rows in _rows(self, self.degree(a), degree):
            np.add.at(matrix, (rows, np.arange(shape[1])), entries)
        return matrix

    def transpose_multiply(self, a: Array, y: Array) -> Array:
        """`matrix(a, ...).T @ y`, without the matrix."""
        if self.is_convolution:
            return convolve(a[::-1], y)[len(a) - 1 : len(y)]
        tables = _rows(self, self.degree(a), self.degree(y) - self.degree(a))
        first, *rest = (self._shared(a) @ y[rows] for rows in tables)
        return sum(rest, first)

    def pairing(self, y: Array, left_degree: int, right_degree: int) -> Array:
        """The matrix B with a @ B @ b == y @ multiply(a, b)."""
        first, *rest = (self._shared(y)[rows] for rows in _rows(self, left_degree, right_degree))
        return sum(rest, first)

    def basis_values(self, points: Array, degree: int) -> Array:
        """Row i holds every basis function at points[i], in doubles."""
        table = chebyshev.chebvander if self.is_chebyshev else np.polynomial.polynomial.polyvander
        each = table(points, degree)[:, np.arange(self.variables), self.exponents(degree)]
        return each.prod(axis=-1)

    def vandermonde(self, points: Array, degree: int) -> Array:
        """Row i holds the basis functions of one variable at point i, up to a factor."""
        if self.is_chebyshev:
            return chebyshev.chebvander(points, degree)
        outside = np.abs(points) > 1
        inside = points.copy()
        inside[outside] = 1 / points[outside]
        powers = np.vander(inside, degree + 1, increasing=True)
        powers[outside] = powers[outside, ::-1]
        return powers


@lru_cache(maxsize=256)
def _exponents(space: Space, degree: int) -> Array:
    exponents = np.arange(degree + 1)[:, None]
    for _ in range(space.variables - 1):
        room = degree + 1 - exponents.sum(axis=1)
        last = np.arange(room.sum()) - np.repeat(np.cumsum(room) - room, room)
        exponents = np.column_stack([np.repeat(exponents, room, axis=0), last])
    ordered = exponents[np.argsort(space.index(exponents))]
    ordered.flags.writeable = False
    return ordered


@lru_cache(maxsize=256)
def _support(variables: int, degree: int) -> Support:
    return Support(Space(variables).exponents(degree))


@lru_cache(maxsize=64)
def _rows(space: Space, left_degree: int, right_degree: int) -> list[Array]:
    return space.product_rows(space.exponents(left_degree), space.exponents(right_degree))
