"""A polynomial is its terms: a set of monomials, its support, with one coefficient for each.

"All monomials up to a total degree" is one support, and `Space` gives those. Any other is listed
here in the same order, by rising total degree, so its cost follows its terms and not its degree.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import mul
from typing import Any

import numpy as np

from ..._arithmetic.arrays import Array, Exacts, accumulate, objects
from ..._arithmetic.convolution import by_halves, convolve
from ..._arithmetic.exact import ONE, ZERO, Exact, nonzero
from ..._base.limits import check_limit, check_matrix

Terms = Mapping[tuple[int, ...], Exact]
_WORD = 2**62  # sort keys stay below this
_MANY_PAIRS = 4000  # from here on, packing two polynomials into one variable repays its setup
_PAIRS_PER_SLOT = 4  # ... if the packed product has no more gaps than this leaves


def _ranks(exponents: Array) -> tuple[Array, Array]:
    """The first row with each distinct monomial, in rising order, and each row's monomial."""
    tails = np.cumsum(exponents[:, ::-1], axis=1)
    tails = tails - tails.min(axis=0, initial=0)
    words, used = [np.zeros(len(tails), dtype=np.int64)], 1
    for column, radix in zip(tails.T, (tails.max(axis=0, initial=0) + 1).tolist(), strict=True):
        if used * radix >= _WORD:
            words.append(words[0] * 0)
            used = 1
        words[-1] += column * used
        used *= radix
    order = np.lexsort(words)
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = np.diff(np.array(words)[:, order]).any(axis=0)
    places = np.empty(len(order), dtype=int)
    places[order] = np.cumsum(is_new) - 1
    return order[is_new], places


@dataclass(frozen=True, eq=False)
class Support:
    """Distinct monomials, one per row, by rising total degree. Exponents may be negative."""

    exponents: Array

    @classmethod
    def of(cls, exponents: Array) -> "tuple[Support, Array]":
        """The support of some rows, which may repeat, and the place of each row in it."""
        firsts, places = _ranks(exponents)
        return cls(exponents[firsts]), places

    @classmethod
    def constant(cls, variables: int) -> "Support":
        return cls(np.zeros((1, variables), dtype=int))

    def __len__(self) -> int:
        return len(self.exponents)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Support) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def _key(self) -> tuple[int, bytes]:
        return len(self), self.exponents.astype(np.int64, copy=False).tobytes()

    def __or__(self, other: "Support") -> "Support":
        return Support.of(np.vstack([self.exponents, other.exponents]))[0]

    @cached_property
    def degree(self) -> int:
        return int(self.exponents[-1].sum())

    @property
    def is_range(self) -> bool:
        """Whether these are the powers of one variable from 0 on, without a gap."""
        return self.exponents.shape == (self.degree + 1, 1) and not self.exponents[0, 0]

    @cached_property
    def top(self) -> slice:
        """The places of the monomials of the highest total degree."""
        return slice(int(np.searchsorted(self.exponents.sum(axis=1), self.degree)), None)

    def index(self, exponents: Array) -> Array:
        """The place of each row's monomial, or -1 if it is not here."""
        firsts, places = _ranks(np.vstack([self.exponents, exponents]))
        return np.where(firsts < len(self), firsts, -1)[places[len(self) :]]


@lru_cache(maxsize=256)
def product_table(left: Support, right: Support) -> tuple[Support, Array]:
    """The monomials of a product, and where in them left[a] * right[b] lands."""
    variables = left.exponents.shape[1]
    check_matrix(len(left), len(right), words=4 * variables)
    support, places = Support.of((left.exponents[:, None] + right.exponents).reshape(-1, variables))
    check_limit("max_terms", len(support), "The number of terms of a product")
    return support, places.reshape(len(left), len(right))


@lru_cache(maxsize=256)
def embedding(part: Support, whole: Support) -> Array:
    """The places of one support's monomials in another, with -1 for those that it lacks."""
    return np.arange(len(part)) if part == whole else whole.index(part.exponents)


def is_worth_packing(pairs: int, slots: float) -> bool:
    """Whether a product in one variable of `slots` terms beats multiplying term by term."""
    return pairs >= _MANY_PAIRS and slots * _PAIRS_PER_SLOT <= pairs


@lru_cache(maxsize=64)
def _packing(left: Support, right: Support) -> list[Array] | None:
    """Powers of one variable that stand for both supports and their product's (Kronecker).

    None if multiplying term by term is quicker.
    """
    pairs, ends = len(left) * len(right), [each.exponents for each in (left, right)]
    widths = np.ptp(ends[0], axis=0) + np.ptp(ends[1], axis=0) + 1
    if not is_worth_packing(pairs, np.prod(widths, dtype=float)):
        return None
    steps = np.cumprod(widths) // widths
    product = product_table(left, right)[0].exponents
    return [(each - each.min(axis=0)) @ steps for each in (*ends, product)]


def _scattered(vector: Array, places: Array, size: int) -> Array:
    spread = np.full(size, vector[0] * 0, dtype=vector.dtype)
    spread[places] = vector
    return spread


def packed_product(a: Array, b: Array, powers: Sequence[Array]) -> Array:
    """The product, given the powers of one variable that stand for a's, b's and its monomials."""
    left, right = (
        _scattered(vector, places, places.max() + 1)
        for vector, places in zip((a, b), powers, strict=False)
    )
    return convolve(left, right)[powers[2]]


@dataclass(frozen=True, eq=False)
class Sparse:
    """A coefficient vector with its support, in any arithmetic."""

    vector: Array
    support: Support

    @classmethod
    def collected(cls, vector: Array, exponents: Array) -> "Sparse":
        """The sum of some terms, whose monomials may repeat."""
        support, places = Support.of(exponents)
        return cls(accumulate(places, vector, len(support)), support)

    @classmethod
    def from_terms(cls, terms: Terms, variables: int) -> "Sparse":
        """Zero has one term, the constant."""
        if not terms:
            return cls(objects([ZERO]), Support.constant(variables))
        exponents = np.array(list(terms), dtype=int)
        order = _ranks(exponents)[0]
        return cls(objects(terms.values())[order], Support(exponents[order]))

    @classmethod
    def monomial(cls, exponents: Array) -> "Sparse":
        return cls(objects([ONE]), Support(exponents[None]))

    @property
    def exponents(self) -> Array:
        return self.support.exponents

    @property
    def terms(self) -> dict[tuple[int, ...], Exact]:
        """The non-zero ones."""
        places = nonzero(self.vector)
        monomials = map(tuple, self.exponents[places].tolist())
        return dict(zip(monomials, self.vector[places].tolist(), strict=True))

    def part(self, kept: Array) -> "Sparse":
        """The terms that a mask marks."""
        return Sparse(self.vector[kept], Support(self.exponents[kept]))

    def shifted(self, exponents: Array) -> "Sparse":
        """Times a monomial."""
        return Sparse(self.vector, Support(self.exponents + exponents))

    def on(self, support: Support) -> Array:
        """The coefficients of another support's monomials. Terms outside it are dropped."""
        places = embedding(self.support, support)
        spread = _scattered(self.vector, places, len(support) + 1)  # -1 lands in the spare place
        return spread[:-1]

    def fitted(self, support: Support) -> Exacts | None:
        """Like `on`, for exact coefficients; None if a non-zero term would be dropped."""
        return None if any(self.vector[embedding(self.support, support) < 0]) else self.on(support)

    def __mul__(self, other: Any) -> "Sparse":
        if not isinstance(other, Sparse):
            return Sparse(self.vector * other, self.support)
        if self.support.is_range and other.support.is_range:
            product = convolve(self.vector, other.vector)
            return Sparse(product, Support(np.arange(len(product))[:, None]))
        support, table = product_table(self.support, other.support)
        if packing := _packing(self.support, other.support):
            return Sparse(packed_product(self.vector, other.vector, packing), support)
        terms = np.outer(self.vector, other.vector).ravel()
        return Sparse(accumulate(table.ravel(), terms, len(support)), support)

    def __pow__(self, exponent: int) -> "Sparse":
        """For a positive exponent."""
        if exponent == 1:
            return self
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def transpose_multiply(self, y: "Sparse", support: Support) -> Array:
        """The transpose of multiplication by this polynomial on `support`, applied to y."""
        product, table = product_table(self.support, support)
        if packing := _packing(self.support, support):
            a = _scattered(self.vector, packing[0], packing[0].max() + 1)
            b = _scattered(y.on(product), packing[2], packing[2].max() + 1)
            return convolve(a[::-1], b)[len(a) - 1 + packing[1]]
        return self.vector @ y.on(product)[table]


def sparse_product(factors: Sequence[Sparse]) -> Sparse:
    return by_halves(factors, mul)
