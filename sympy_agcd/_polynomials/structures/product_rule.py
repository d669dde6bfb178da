"""The derivative of products of powers, and its Jacobian as a sparse matrix.

In the Jacobian, the column of a factor's monomial holds the other factors' product, shifted by that
monomial. So a long factor with short cofactors has few entries in each column, and monomials that
lie far apart have orthogonal columns: in lexicographic order, its Gram matrix is banded.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from ..._arithmetic.arrays import Array, Rounded
from ..._core.data.model import Factors
from .support import Sparse, Support, embedding, product_table, sparse_product

FactorUses = tuple[tuple[tuple[int, int], ...], ...]  # per input, pairs of a factor and its power


def cofactors_of_each(
    terms: FactorUses,
    factors: Sequence[Any],
    product: Callable[[Sequence[Any]], Any],
    power: Callable[[Any, int], Any],
    one: Any,
) -> dict[tuple[int, int], Any]:
    """The derivative of each product of powers by each of its factors, in any representation."""

    def times(*polys: Any) -> Any:
        present = [p for p in polys if p is not None]
        return product(present) if present else None

    found = {}
    for i, term in enumerate(terms):
        if len(term) == 2 and term[0][1] == 1:
            (j, _), (carrier, _) = term
            found[i, j], found[i, carrier] = factors[carrier], factors[j]
            continue
        lowered = [power(factors[j], e - 1) if e > 1 else None for j, e in term]
        full = [times(low, factors[j]) for low, (j, _) in zip(lowered, term, strict=True)]
        after, before = [None], None
        for poly in full[:0:-1]:
            after.append(times(after[-1], poly))
        for place, (j, e) in enumerate(term):
            rest = times(before, lowered[place], after[-1 - place])
            found[i, j] = one if rest is None else rest * e
            before = times(before, full[place]) if place + 1 < len(term) else None
    return found


@dataclass(frozen=True, eq=False)
class SparseLayout:
    """The Jacobian's columns are the monomials of `supports`, and its rows of `value_supports`."""

    terms: FactorUses
    supports: tuple[Support, ...]
    value_supports: tuple[Support, ...]

    def partials(self, factors: Factors) -> dict[tuple[int, int], Sparse]:
        """Entry (i, j) is the polynomial by which a change to factor j changes input i."""
        polys = list(map(Sparse, factors, self.supports))
        variables = self.supports[0].exponents.shape[1]
        one = Sparse(factors[0][:1] * 0 + 1, Support.constant(variables))
        return cofactors_of_each(self.terms, polys, sparse_product, pow, one)

    def rows(self, i: int, partial: Support, j: int) -> Array:
        """Entry (a, b) is the place in value i of monomial a of `partial` times b of factor j."""
        product, table = product_table(partial, self.supports[j])
        return embedding(product, self.value_supports[i])[table]

    @cached_property
    def first_rows(self) -> Array:
        """Where each value starts among the stacked ones, and where the last ends."""
        return np.cumsum([0, *map(len, self.value_supports)])

    def sparse_jacobian(self, factors: Factors, chosen: Sequence[int], weights: Rounded) -> Any:
        partials, blocks = self.partials(factors), []
        for j in chosen:
            own = {i: partial for (i, each), partial in sorted(partials.items()) if each == j}
            rows = np.vstack(
                [self.first_rows[i] + self.rows(i, p.support, j) for i, p in own.items()]
            )
            rows = np.ascontiguousarray(rows.T, dtype=np.int32)
            entries = np.concatenate([p.vector for p in own.values()]) * weights[rows]
            starts = np.arange(0, rows.size + 1, rows.shape[1], dtype=np.int32)
            shape = len(weights), len(rows)
            blocks.append(scipy.sparse.csc_array((entries.ravel(), rows.ravel(), starts), shape))
        return scipy.sparse.hstack(blocks, format="csc")

    def band_ranks(self, chosen: Sequence[int]) -> Array:
        """Per coefficient of all the factors, its place in the band, or infinity for the border.

        The band is the longest chosen factor, with its widest variable changing slowest.
        """
        ranks = [np.full(len(each), np.inf) for each in self.supports]
        longest = max(chosen, key=lambda j: len(ranks[j]))
        exponents = self.supports[longest].exponents
        order = np.lexsort(exponents.T[np.argsort(np.ptp(exponents, axis=0))])
        ranks[longest][order] = np.arange(len(order))
        return np.concatenate(ranks)
