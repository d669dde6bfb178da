"""The product model for factors that may have only the monomials of given supports.

In the Jacobian, the column of a factor's monomial holds the other factors' product, shifted by that
monomial. So a long factor with short cofactors has few entries in each column, and monomials that
lie far apart have orthogonal columns: in lexicographic order, its Gram matrix is banded.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import scipy.sparse

from ..._arithmetic.arrays import Array, Rounded, conj
from ..._base.limits import check_matrix
from ..._core.data.model import Factors
from .bases import Basis
from .models import FactorUses, Product, cofactors_of_each
from .problem import Problem
from .support import Sparse, Support, embedding, product_table, sparse_product


@dataclass(frozen=True)
class SparseProduct(Product):
    """Factor j lists the coefficients of `supports[j]`, and value i those of `value_supports[i]`.

    A value's support holds every monomial of its product, and those of the input beside them.
    """

    supports: tuple[Support, ...]
    value_supports: tuple[Support, ...]

    @classmethod
    def on(
        cls,
        terms: FactorUses,
        supports: Sequence[Support],
        inputs: Sequence[Support],
    ) -> "SparseProduct":
        """The model whose values may be compared with inputs on the given supports."""
        basis = Basis(supports[0].exponents.shape[1])
        model = cls(basis, terms, tuple(supports), ())
        products = model.products([np.ones(len(each)) for each in supports])
        pairs = zip(products, inputs, strict=True)
        return replace(model, value_supports=tuple(p.support | given for p, given in pairs))

    @property
    def input_supports(self) -> tuple[Support, ...]:
        return self.value_supports

    def sparse_support(self, index: int) -> Support:
        return self.supports[index]

    def with_monomials_listed(self, like: Factors) -> "SparseProduct":
        return self

    def with_inputs(self, kept: Sequence[bool]) -> "SparseProduct":
        supports = tuple(compress(self.supports, [True, *kept]))
        terms = super().with_inputs(kept).terms
        return SparseProduct(
            self.basis, terms, supports, tuple(compress(self.value_supports, kept))
        )

    def polynomials(self, factors: Factors) -> list[Sparse]:
        return list(map(Sparse, factors, self.supports))

    def products(self, factors: Factors) -> list[Sparse]:
        polys = self.polynomials(factors)
        return [sparse_product([polys[j] ** e for j, e in term]) for term in self.terms]

    def values(self, factors: Factors) -> list[Array]:
        return list(map(Sparse.on, self.products(factors), self.value_supports))

    def sparse_partials(self, factors: Factors) -> dict[tuple[int, int], Sparse]:
        """Entry (i, j) is the polynomial by which a change to factor j changes input i."""
        one = Sparse(factors[0][:1] * 0 + 1, Support.constant(self.basis.variables))
        return cofactors_of_each(self.terms, self.polynomials(factors), sparse_product, pow, one)

    def rows(self, i: int, partial: Support, j: int) -> Array:
        """Entry (a, b) is the place in value i of monomial a of `partial` times b of factor j."""
        product, table = product_table(partial, self.supports[j])
        return embedding(product, self.value_supports[i])[table]

    @cached_property
    def first_rows(self) -> Array:
        """Where each value starts among the stacked ones, and where the last ends."""
        return np.cumsum([0, *map(len, self.value_supports)])

    def jacobian(self, factors: Factors, chosen: Sequence[int]) -> Array:
        widths = np.cumsum([0, *(len(factors[j]) for j in chosen)])
        firsts = dict(zip(chosen, widths, strict=False))
        check_matrix(int(self.first_rows[-1]), int(widths[-1]))
        matrix = np.zeros((self.first_rows[-1], widths[-1]), dtype=np.result_type(*factors))
        for (i, j), partial in self.sparse_partials(factors).items():
            if j in firsts:
                rows = self.first_rows[i] + self.rows(i, partial.support, j)
                matrix[rows, firsts[j] + np.arange(len(factors[j]))] = partial.vector[:, None]
        return matrix

    def sparse_jacobian(self, factors: Factors, chosen: Sequence[int], weights: Rounded) -> Any:
        partials, blocks = self.sparse_partials(factors), []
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

    def pull_back(self, factors: Factors, covector: Array) -> Array:
        pieces = list(map(Sparse, np.split(covector, self.first_rows[1:-1]), self.value_supports))
        totals = [np.zeros(len(f), dtype=f.dtype) for f in factors]
        for (i, j), partial in self.sparse_partials(factors).items():
            adjoint = Sparse(conj(partial.vector), partial.support)
            totals[j] = totals[j] + adjoint.transpose_multiply(pieces[i], self.supports[j])
        return np.concatenate(totals)

    def curvature(self, factors: Factors, covector: Array) -> Array | None:
        return None


def common_factor_of_one(problem: Problem, multiplicity: int = 1) -> Product:
    """The model whose factors are a constant and the inputs themselves."""
    model = Product.common_factor(problem.basis, len(problem.data), multiplicity)
    if problem.supports is None:
        return model
    supports = Support.constant(problem.basis.variables), *problem.supports
    return SparseProduct(model.basis, model.terms, supports, problem.supports)
