"""Exact expansion of SymPy expressions into numerators and denominators.

SymPy's own `Poly` and `expand` round every coefficient to one precision, and take anything
they do not know for a generator.
"""

from collections.abc import Sequence
from operator import add
from typing import TypeAlias

import numpy as np
import sympy

from .._arithmetic.arrays import Array
from .._arithmetic.exact import ONE, Exact, from_parts, nonzero, parts, reciprocal, zeros
from .._base.errors import InputError, LimitError
from .._structures.space import Space
from .numbers import NumberReader, brief

Terms: TypeAlias = dict[tuple[int, ...], Exact]
Quotient: TypeAlias = tuple[Terms, Terms]


def dense(space: Space, terms: Terms) -> Array:
    """The coefficient vector at the true degree; zero has one entry."""
    terms = {monomial: z for monomial, z in terms.items() if z}
    degree = max(map(sum, terms), default=0)
    space.check_degree(degree)
    vector = zeros(space.size(degree))
    if terms:
        vector[space.index(np.array(list(terms)))] = [from_parts(*parts(z)) for z in terms.values()]
    return vector


def sparse(space: Space, vector: Array) -> Terms:
    places = nonzero(vector)
    monomials = space.exponents(space.degree(vector))[places].tolist()
    return dict(zip(map(tuple, monomials), vector[places], strict=True))


def _whole_exponent(expr: sympy.Expr) -> int | None:
    exponent = expr.exp
    is_whole = exponent.is_Integer or (
        exponent.is_Float and abs(exponent) < 1e15 and float(exponent).is_integer()
    )
    return int(exponent) if is_whole else None


class Expander:
    def __init__(self, gens: Sequence[sympy.Expr], numbers: NumberReader) -> None:
        self.space, self.numbers = Space(len(gens)), numbers
        self.generators = {g: tuple(int(g == other) for other in gens) for g in gens}
        self.constant = (0,) * len(gens)
        self.one: Terms = {self.constant: ONE}

    def quotient(self, expr: sympy.Expr) -> tuple[Array, Array]:
        """The numerator and denominator. Nothing is cancelled between them."""
        try:
            for degree in self._degrees(expr):
                self.space.check_degree(degree)
            numerator, denominator = self._expanded(expr)
        except RecursionError:
            raise LimitError(
                "The expression is nested more deeply than Python's recursion limit allows. "
                "Pass a Poly, or raise the limit with sys.setrecursionlimit."
            ) from None
        return dense(self.space, numerator), dense(self.space, denominator)

    def polynomial(self, expr: sympy.Expr) -> Array:
        numerator, denominator = self.quotient(expr)
        if len(denominator) > 1 or not denominator[0]:
            raise InputError(
                f"{brief(expr)} is not a polynomial, because it divides by a generator. "
                "Use approx_cancel or approx_apart for rational functions."
            )
        return numerator if denominator[0] == 1 else numerator * reciprocal(denominator[0])

    def _degrees(self, expr: sympy.Expr) -> tuple[int, int]:
        """Bounds on the degrees, found before any arithmetic."""
        if expr in self.generators:
            return 1, 0
        if expr.is_Pow and (n := _whole_exponent(expr)) is not None:
            top, bottom = self._degrees(expr.base)
            return (n * top, n * bottom) if n >= 0 else (-n * bottom, -n * top)
        if not (expr.is_Add or expr.is_Mul):
            return 0, 0
        tops, bottoms = zip(*map(self._degrees, expr.args), strict=True)
        if expr.is_Mul:
            return sum(tops), sum(bottoms)
        return max(t - b for t, b in zip(tops, bottoms, strict=True)) + sum(bottoms), sum(bottoms)

    def _product(self, a: Terms, b: Terms) -> Terms:
        if a is self.one or b is self.one:
            return b if a is self.one else a
        if self.space.variables == 1 and min(len(a), len(b)) > 8:
            return sparse(
                self.space, self.space.multiply(dense(self.space, a), dense(self.space, b))
            )
        product: Terms = {}
        for left, x in a.items():
            for right, y in b.items():
                monomial = tuple(map(add, left, right))
                product[monomial] = product.get(monomial, 0) + x * y
        return product

    def _power(self, a: Terms, n: int) -> Terms:
        if n == 0 or a is self.one:
            return self.one
        if list(a.values()) == [ONE]:
            return {tuple(n * e for e in monomial): ONE for monomial in a}
        half = self._power(a, n // 2)
        return self._product(self._product(half, half), a if n % 2 else self.one)

    def _sum(self, quotients: Sequence[Quotient]) -> Quotient:
        groups: list[Quotient] = []
        for numerator, denominator in quotients:
            total = next((top for top, bottom in groups if bottom == denominator), None)
            if total is None:
                groups.append((total := {}, denominator))
            for monomial, z in numerator.items():
                total[monomial] = total.get(monomial, 0) + z
        top, bottom = groups[0]
        for numerator, denominator in groups[1:]:
            crossed = self._product(top, denominator), self._product(numerator, bottom)
            top, bottom = (
                self._sum([(each, self.one) for each in crossed])[0],
                self._product(bottom, denominator),
            )
        return top, bottom

    def _expanded(self, expr: sympy.Expr) -> Quotient:
        if expr in self.generators:
            return {self.generators[expr]: ONE}, self.one
        if expr.is_Add:
            return self._sum(list(map(self._expanded, expr.args)))
        if expr.is_Mul:
            top, bottom = self.one, self.one
            for numerator, denominator in map(self._expanded, expr.args):
                top, bottom = self._product(top, numerator), self._product(bottom, denominator)
            return top, bottom
        if expr.is_Atom or not expr.has(*self.generators):
            return {self.constant: self.numbers.read(expr)}, self.one
        if expr.is_Pow and (n := _whole_exponent(expr)) is not None:
            top, bottom = (self._power(each, abs(n)) for each in self._expanded(expr.base))
            return (top, bottom) if n >= 0 else (bottom, top)
        raise InputError(
            f"{brief(expr)} is not a polynomial in {', '.join(map(str, self.generators))}. "
            "Replace it by a symbol or by a polynomial approximation."
        )
