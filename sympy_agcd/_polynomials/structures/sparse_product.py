"""The product model for factors that may have only the monomials of given supports."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ..._arithmetic.arrays import Array, Rounded, conj
from ..._base.limits import check_matrix
from ..._core.data.model import Factors
from .bases import Basis
from .models import Product
from .problem import Problem
from .product_rule import FactorUses, SparseLayout
from .support import Sparse, Support, sparse_product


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

    @cached_property
    def layout(self) -> SparseLayout:
        return SparseLayout(self.terms, self.supports, self.value_supports)

    @property
    def first_rows(self) -> Array:
        return self.layout.first_rows

    def sparse_jacobian(self, factors: Factors, chosen: Sequence[int], weights: Rounded) -> Any:
        return self.layout.sparse_jacobian(factors, chosen, weights)

    def jacobian(self, factors: Factors, chosen: Sequence[int]) -> Array:
        widths = np.cumsum([0, *(len(factors[j]) for j in chosen)])
        firsts = dict(zip(chosen, widths, strict=False))
        check_matrix(int(self.first_rows[-1]), int(widths[-1]))
        matrix = np.zeros((self.first_rows[-1], widths[-1]), dtype=np.result_type(*factors))
        for (i, j), partial in self.layout.partials(factors).items():
            if j in firsts:
                rows = self.first_rows[i] + self.layout.rows(i, partial.support, j)
                matrix[rows, firsts[j] + np.arange(len(factors[j]))] = partial.vector[:, None]
        return matrix

    def pull_back(self, factors: Factors, covector: Array) -> Array:
        pieces = list(map(Sparse, np.split(covector, self.first_rows[1:-1]), self.value_supports))
        totals = [np.zeros(len(f), dtype=f.dtype) for f in factors]
        for (i, j), partial in self.layout.partials(factors).items():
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
