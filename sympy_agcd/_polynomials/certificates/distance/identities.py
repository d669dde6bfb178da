"""Checks on the polynomials that are computed from an answer's factors, such as their product.

Each coefficient is a sum of products. Its rounding error is judged beside the sum of those
products' sizes and never beside another coefficient, so no verdict depends on the units.
"""

from collections.abc import Sequence

import numpy as np

from ...._arithmetic.arrays import Exacts, objects
from ...._arithmetic.exact import TWO, ZERO, Exact, parts
from ...structures.support import Sparse, sparse_product

CANCELLED_BITS = 4  # a sum below 2**this roundoffs of its terms is zero but for their rounding


def _size(z: Exact) -> Exact:
    return sum(map(abs, parts(z)))


def _sizes(f: Sparse) -> Sparse:
    return Sparse(objects(map(_size, f.vector)), f.support)


def _total(polys: Sequence[Sparse]) -> Sparse:
    vector = np.concatenate([f.vector for f in polys])
    return Sparse.collected(vector, np.vstack([f.exponents for f in polys]))


def _is_rounding(values: Exacts, sizes: Exacts, bits: int) -> list[bool]:
    roundoff = TWO ** (CANCELLED_BITS - bits)
    return [_size(z) <= size * roundoff for z, size in zip(values, sizes, strict=True)]


def clean_product(factors: Sequence[Sparse], bits: int | None) -> Sparse:
    """The exact product, but for the terms that would cancel if the factors were not rounded."""
    product = sparse_product(factors)
    if bits is None or len(factors) == 1:
        return product
    sizes = sparse_product(list(map(_sizes, factors))).vector
    is_zero = _is_rounding(product.vector, sizes, bits)
    return Sparse(np.where(is_zero, ZERO, product.vector), product.support)


def sums_to_zero(products: Sequence[Sequence[Sparse]], bits: int | None) -> bool:
    """Whether these products add up to zero: exactly, or up to rounding to `bits` bits."""
    total = _total(list(map(sparse_product, products))).vector
    if bits is None:
        return not any(total)
    sizes = _total([sparse_product(list(map(_sizes, each))) for each in products]).vector
    return all(_is_rounding(total, sizes, bits - 1))
