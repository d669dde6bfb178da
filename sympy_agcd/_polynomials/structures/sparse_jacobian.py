"""The Jacobian of a product of polynomials in several variables, as a sparse matrix.

The column of a factor's monomial holds the other factors' product, shifted by that monomial. So a
long factor with short cofactors has few entries in each column, and monomials that lie far apart
have orthogonal columns: in lexicographic order, its Gram matrix is banded.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from ..._arithmetic.arrays import Array, Rounded
from .models import Factors, Model, Product
from .sparse_product import SparseProduct

_MANY_UNKNOWNS = 800  # below this, LAPACK on the dense matrix is as quick
_FULL = 1 / 8  # with more of the entries than this, it is too


def sparse_form(model: Model, like: Factors, chosen: Sequence[int]) -> SparseProduct | None:
    """The model with its monomials listed, if the chosen factors' Jacobian is large and sparse."""
    space, unknowns = model.basis.space, sum(len(like[j]) for j in chosen)
    if unknowns < _MANY_UNKNOWNS or space.variables == 1 or model.basis.name != "power":
        return None
    if not isinstance(model, Product):
        return None
    if not isinstance(model, SparseProduct):
        model = SparseProduct.on(
            model.terms,
            [model.support(like, j) for j in range(len(like))],
            [space.support_of(value) for value in model.values(like)],
        )
    partials = model.sparse_partials(like).items()
    entries = sum(len(p.vector) * len(like[j]) for (_, j), p in partials if j in chosen)
    return model if entries <= _FULL * unknowns * model.first_rows[-1] else None


def sparse_jacobian(
    model: SparseProduct, factors: Factors, chosen: Sequence[int], weights: Rounded
) -> Any:
    """The weighted derivative of the stacked values with respect to the chosen factors, as CSC."""
    partials, blocks = model.sparse_partials(factors), []
    for j in chosen:
        own = {i: partial for (i, each), partial in sorted(partials.items()) if each == j}
        rows = np.vstack(
            [model.first_rows[i] + model.rows(i, p.support, j) for i, p in own.items()]
        )
        rows = np.ascontiguousarray(rows.T, dtype=np.int32)
        entries = np.concatenate([p.vector for p in own.values()]) * weights[rows]
        starts = np.arange(0, rows.size + 1, rows.shape[1], dtype=np.int32)
        shape = len(weights), len(rows)
        blocks.append(scipy.sparse.csc_array((entries.ravel(), rows.ravel(), starts), shape))
    return scipy.sparse.hstack(blocks, format="csc")


def real_sparse_form(a: Any) -> Any:
    return scipy.sparse.block_array([[a.real, -a.imag], [a.imag, a.real]], format="csc")


def with_unit_columns(a: Any) -> tuple[Any, Rounded]:
    """Divide a real CSC matrix's columns by their norms, in place; and those norms."""
    counts = np.diff(a.indptr)
    norms = np.sqrt(np.add.reduceat(np.append(a.data, 0) ** 2, a.indptr[:-1]) * (counts > 0))
    norms[norms == 0] = 1
    a.data /= np.repeat(norms, counts)
    return a, norms


def band_ranks(model: SparseProduct, chosen: Sequence[int]) -> Array:
    """Per coefficient of all the factors, its place in the band, or infinity for the border.

    The band is the longest chosen factor, with its widest variable changing slowest.
    """
    ranks = [np.full(len(each), np.inf) for each in model.supports]
    longest = max(chosen, key=lambda j: len(ranks[j]))
    exponents = model.supports[longest].exponents
    order = np.lexsort(exponents.T[np.argsort(np.ptp(exponents, axis=0))])
    ranks[longest][order] = np.arange(len(order))
    return np.concatenate(ranks)
