"""Combinations of given constants that are too simple to lie next to a number by chance.

A *monomial* is a short product of powers of the constants, such as 1/pi or sqrt(2)*pi. A number is
named if it is a simple rational multiple of one monomial, or a short sum or quotient of several
with small integer coefficients. The integers are found by lattice reduction. The candidates are
ranked, and the one of rank r must be r times closer, so that more constants hardly add to the
chance of a false name.

A lattice for every shape costs a millisecond per number. Among many numbers, such as the roots of
a long polynomial, most are therefore only looked up in a table of the short names.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, compress, permutations
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy
from flint import fmpq, fmpz_mat
from mpmath.libmp import prec_to_dps

from .._arithmetic.arrays import Array
from .._arithmetic.exact import ONE, TWO, Rational, log2, nearest_integer
from .simple_numbers import simple_rational

_GUARD_BITS = (
    64  # the constants get twice the answer's bits and these, for what is derived from them
)
_MULTIPLIED = 4  # products are formed of this many of the constants
_SUMMED = 8  # and sums of this many of the monomials
_MULTIPLE_ODDS = 300  # a multiple of a monomial must beat chance this much more than a rational
_SUM_ODDS = 10**4  # about one random number in this many is as close to some sum
_MAX_MISSES = 400  # after so many numbers in a row without a name, the rest are not tried
_MANY = 40  # from so many numbers on, the table of short names decides which are searched for
_PATIENCE = 2  # but only after so many in a row without a name
_SHORT = {2: 100, 3: 12, 4: 6}  # the largest integer in a short name, by their number
_TABLE_ERROR = 1e-11  # of its logarithms in doubles, where the terms may cancel in three digits


class Name(NamedTuple):
    expr: sympy.Expr
    value: Rational  # to far more digits than the answer has


Shape: TypeAlias = tuple[Sequence[Name], Sequence[Name]]  # a numerator's and a denominator's terms
_ONE = Name(sympy.S.One, ONE)


def _building_blocks(constant: sympy.Expr) -> Iterator[sympy.Expr]:
    """The real irrational numbers of which a constant is made: 2*I*pi**2 gives pi."""
    if constant.is_Add or constant.is_Mul:
        for each in constant.args:
            yield from _building_blocks(each)
    elif constant.is_Pow and constant.exp.is_Integer:
        yield from _building_blocks(constant.base)
    elif constant.is_Number or constant is sympy.I or constant.has(sympy.Float):
        return
    elif constant.is_real is not False:
        yield constant
    else:
        for part in constant.as_real_imag():
            yield from _building_blocks(part)


def _monomials(blocks: Sequence[sympy.Expr]) -> Iterator[sympy.Expr]:
    """The simplest first."""
    few = blocks[:_MULTIPLIED]
    yield from blocks
    yield from (a * b for a, b in combinations(few, 2))
    yield from (c**e for e in (2, -1) for c in few)
    yield from (a / b for a, b in permutations(few, 2))
    yield from (c**e for e in (3, -2, 4, -3) for c in few)
    yield from (sympy.sqrt(c) for c in few)
    yield from (a**2 * b for a, b in permutations(few, 2))


@lru_cache(maxsize=32)
def _candidates(constants: tuple[sympy.Expr, ...], bits: int) -> tuple[list[Name], list[Shape]]:
    """The monomials, and the shapes of the sums and quotients."""

    def named(exprs: Iterator[sympy.Expr]) -> list[Name]:
        distinct = dict.fromkeys(each.as_coeff_Mul()[1] for each in exprs)
        values = ((each, each.n(prec_to_dps(2 * bits + _GUARD_BITS))) for each in distinct)
        exact = ((each, sympy.Rational(z)) for each, z in values if z.is_Float and each != 1 and z)
        return [Name(each, fmpq(int(q.p), int(q.q))) for each, q in exact]

    blocks = list(dict.fromkeys(each for c in constants for each in _building_blocks(c)))
    monomials = named(_monomials(blocks))
    terms = [_ONE, *monomials[:_SUMMED]]
    sums = [(a, b) for j, b in enumerate(terms) for a in terms[:j]]
    sums_of_three = combinations(terms[: 1 + min(len(blocks) + 1, _MULTIPLIED)], 3)
    shapes: list[Shape] = [(each, [_ONE]) for each in (*sums, *sums_of_three)]
    for c in (each for each in blocks[:_MULTIPLIED] if not each.is_algebraic):
        powers = named(iter([c, c**2]))
        for below in powers:
            tops = [_ONE], *([each] for each in powers), [_ONE, below]
            shapes += [(top, [_ONE, below]) for top in tops]
    return monomials, shapes


@lru_cache(maxsize=4)
def _short_names(constants: tuple[sympy.Expr, ...], bits: int) -> tuple[Array, list[Array]]:
    """Tables of log10 |name| modulo 1, which ignore powers of ten.

    The first has all the short names. Then comes one for each monomial, and for each shape.
    """
    monomials, shapes = _candidates(constants, bits)
    tables = []
    for top, bottom in [*(([each], [_ONE]) for each in monomials), *shapes]:
        most = _SHORT[len(top) + len(bottom)]
        signed = np.delete(np.arange(-most, most + 1), most)
        sides = []
        for side in (top, bottom):
            scale = max(abs(t.value) for t in side)
            first, *rest = (float(t.value / scale) for t in side)
            sums = np.arange(1, most + 1) * first
            for term in rest:
                sums = np.add.outer(sums, signed * term).ravel()
            sides.append(np.log10(np.abs(sums[sums != 0])) + log2(scale) * math.log10(2))
        logs = np.subtract.outer(*sides).ravel()
        logs = np.sort(logs - np.floor(logs))
        tables.append(np.concatenate([logs[-1:] - 1, logs, logs[:1] + 1]))
    return np.sort(np.concatenate(tables)), tables


def _is_listed(table: Array, logs: Any, reaches: Any) -> Any:
    """For one number or an array, given by the log2 of their sizes and of their radii."""
    places = logs * math.log10(2) % 1
    widths = np.exp2(np.minimum(reaches - logs, 0)) / 2 + _TABLE_ERROR
    return table[table.searchsorted(places - widths)] <= places + widths


def _relation(values: Sequence[Rational], error: Rational) -> list[int]:
    """Small integers n with sum(n * values) about as small as `error`."""
    scale, size = TWO ** -math.floor(log2(error)), len(values)
    rows = [
        [int(i == j) for j in range(size)] + [nearest_integer(z * scale)]
        for i, z in enumerate(values)
    ]
    return list(map(int, fmpz_mat(rows).lll().tolist()[0][:size]))


def _in_shape(
    value: Rational, radius: Rational, blur: Rational, shape: Shape, rank: int
) -> Name | None:
    """The chance of a relation with k integers grows as their product.

    With the power 3/2 of that product, the chances of all such relations add up to about 5**k.
    """
    top, bottom = shape
    integers = _relation([*(t.value for t in top), *(-value * t.value for t in bottom)], radius)
    if not all(integers):  # a shorter shape has this one
        return None
    sign = 1 if integers[-1] > 0 else -1
    terms = [(sign * n, t) for n, t in zip(integers, (*top, *bottom), strict=True)]
    sides = terms[: len(top)], terms[len(top) :]
    above, below = (sum(n * t.value for n, t in side) for side in sides)
    if not below or (error := abs(above / below - value)) > radius:
        return None
    odds = _SUM_ODDS * rank * 5 ** len(integers)
    if (odds * max(error, blur) / value) ** 2 * abs(math.prod(integers)) ** 3 > 1:
        return None
    numerator, denominator = (sympy.Add(*(n * t.expr for n, t in side)) for side in sides)
    return Name(numerator / denominator, above / below)


class Names:
    """Recognizes about `count` numbers in terms of constants, for an answer of `bits` bits."""

    def __init__(self, constants: Sequence[sympy.Expr], bits: int, count: int = 1) -> None:
        self._constants, self._bits = tuple(constants), bits
        self._monomials, self._shapes = _candidates(self._constants, bits)
        self._misses, self._are_many = 0, count >= _MANY

    def __bool__(self) -> bool:
        return bool(self._monomials)

    @property
    def _seeks_short_names(self) -> bool:
        return self._are_many and self._misses >= _PATIENCE

    def are_worth_trying(self, logs: Any, reaches: Any) -> Any:
        """A quick test of one number or an array, by the log2 of their sizes and of their radii."""
        if not self._seeks_short_names:
            return self._misses < _MAX_MISSES
        return _is_listed(_short_names(self._constants, self._bits)[0], logs, reaches)

    def _matches(self, value: Rational, radius: Rational, rounding: Rational) -> Iterator[Name]:
        count = len(self._monomials)
        is_tried = [True] * (count + len(self._shapes))
        if self._seeks_short_names:
            _, tables = _short_names(self._constants, self._bits)
            log, reach = log2(value), log2(radius)
            is_tried = [_is_listed(table, log, reach) for table in tables]
        for rank, (expr, size) in compress(enumerate(self._monomials, 1), is_tried):
            odds = _MULTIPLE_ODDS * rank
            if q := simple_rational(value / size, radius / abs(size), rounding, odds):
                yield Name(sympy.Rational(int(q.p), int(q.q)) * expr, q * size)
        for rank, shape in compress(enumerate(self._shapes, 1), is_tried[count:]):
            if name := _in_shape(value, radius, value * rounding / 16, shape, rank):
                yield name

    def find(self, value: Rational, radius: Rational, rounding: Rational) -> Name | None:
        """An irrational name within `radius`, for a value known to the relative `rounding`."""
        if not (self and value and radius and self.are_worth_trying(log2(value), log2(radius))):
            return None
        matches = self._matches(abs(value), radius, rounding)  # several if constants are related
        name = min(matches, key=lambda each: sympy.count_ops(each.expr), default=None)
        self._misses = 0 if name else self._misses + 1
        return Name(-name.expr, -name.value) if name and value < 0 else name
