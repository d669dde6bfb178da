"""Sylvester's and Ruppert's matrices with unknowns for given monomials only.

The derivatives are along sum(c_i x_i d/dx_i), which keeps a polynomial's support.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ..._arithmetic.arrays import Array, Rounded
from ..._core.data.affine import AffineStructure
from .linear_polynomial import LinearPolynomial
from .ruppert import telling_columns
from .space import Space
from .sparse_product import SparseProduct
from .support import Sparse, Support, sparse_product
from .sylvester import on_own_monomials, sylvester_structure

_TRIVIAL_FORMS = 3  # d(log f), and d(log x) along each of the two derivatives


def _generic(supports: Sequence[Support]) -> list[LinearPolynomial]:
    """Polynomials whose coefficients are the unknowns, one polynomial after the other."""
    space, firsts = Space(supports[0].exponents.shape[1]), accumulate(map(len, supports), initial=0)
    return [
        LinearPolynomial.on(space, s.exponents, i) for s, i in zip(supports, firsts, strict=False)
    ]


def _direction(f: LinearPolynomial, seed: int) -> Array:
    direction = np.random.default_rng(seed).uniform(-1, 1, f.space.variables)
    return direction / np.ptp(f.exponents @ direction).clip(1e-300)


def _derivative(f: LinearPolynomial, direction: Array) -> LinearPolynomial:
    return replace(f, values=f.values * (f.exponents @ direction))


def _sylvester(members: Sequence[LinearPolynomial], supports: Sequence[Support]) -> AffineStructure:
    return sylvester_structure(members, _generic(supports), 0, on_own_monomials).merged()


def _product_support(supports: Sequence[Support]) -> Support:
    return sparse_product([Sparse(np.ones(len(each)), each) for each in supports]).support


def common_factor_matrix(
    model: SparseProduct, data: Rounded
) -> tuple[AffineStructure, bool] | None:
    """The matrix, and whether every cofactor vector is the null vector of some neighbour."""
    members, (h, *cofactors) = _generic(model.value_supports), model.supports
    multiplicity, count, direction = model.multiplicity, len(members), _direction(members[0], 0)
    if len(h) == 1:  # a monomial is found by counting exponents
        return None
    while len(members) < count * multiplicity:
        members.append(_derivative(members[-count], direction))
    supports = [_product_support([*[h] * (multiplicity - 1), u]) for u in cofactors] * multiplicity
    return _sylvester(members, supports), multiplicity == 1


def repetition_matrix(model: SparseProduct, data: Rounded) -> tuple[AffineStructure, bool] | None:
    """Sylvester's matrix of one input and its derivative, with the square-free part as cofactor."""
    if not any(m > 1 and len(model.supports[j]) > 1 for j, m in model.terms[0]):
        return None
    (f,), part = _generic(model.value_supports), _product_support(model.supports)
    return _sylvester([f, _derivative(f, _direction(f, 0))], [part, part]), False


def reducibility_matrix(model: SparseProduct, data: Rounded) -> tuple[AffineStructure, bool] | None:
    """The equation that (g_1 da + g_2 db) / f is closed, without its null vectors for every f."""
    (support,) = model.value_supports
    powers = [m for j, m in model.terms[0] if len(model.supports[j]) > 1]
    if len(powers) < 2 or max(powers) > 1:
        return repetition_matrix(model, data) if len(powers) == 1 else None
    if np.linalg.matrix_rank(support.exponents - support.exponents[0]) < 2:  # every form is closed
        return None
    (f,), (g, h) = _generic([support]), _generic([support, support])
    a, b = _direction(f, 0), _direction(f, 1)
    products = [(f, _derivative(g, b)), (-_derivative(f, b), g)]
    products += [(-f, _derivative(h, a)), (_derivative(f, a), h)]
    structure = on_own_monomials(products).merged().without_empty_rows().sketched()
    return structure.with_columns(
        telling_columns(structure.matrix(data), _TRIVIAL_FORMS + 1)
    ), False
