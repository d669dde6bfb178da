"""Ruppert's matrix, whose null vectors are the closed forms (g_1 dx_1 + ... + g_n dx_n) / f.

Every factor p of f gives one, d(log p), so the nullity counts the factors over the complex
numbers (Ruppert 1999; Gao 2003).
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..._arithmetic.arrays import Array
from ..._arithmetic.doubles import Doubles, right_singular
from ..._base.limits import check_matrix
from ..._core.data.affine import AffineStructure
from .bases import Basis
from .linear_polynomial import LinearPolynomial
from .space import Space

_WORDS = 8  # doubles per entry, for the matrix, its index maps and its singular vectors


def closed_forms(f: LinearPolynomial, supports: Sequence[Array], height: int) -> AffineStructure:
    """The equations d/dx_j (g_i / f) = d/dx_i (g_j / f), for g_i with the given monomials.

    Each pair of variables has `height` rows, one per monomial.
    """
    space = f.space
    firsts = np.cumsum([0, *map(len, supports)])
    forms = [LinearPolynomial.on(space, *pair) for pair in zip(supports, firsts, strict=False)]
    axes = np.eye(space.variables, dtype=int).tolist()
    pairs = list(combinations(range(space.variables), 2))
    slopes, blocks = [f.derivative(axis) for axis in axes], []
    for place, (i, j) in enumerate(pairs):
        terms = [
            f.times(forms[i].derivative(axes[j])),
            (-slopes[j]).times(forms[i]),
            (-f).times(forms[j].derivative(axes[i])),
            slopes[i].times(forms[j]),
        ]
        blocks += [(place * height, term) for term in terms]
    return AffineStructure.join(blocks).merged()


def _ruppert(f: LinearPolynomial) -> AffineStructure:
    """The matrix for forms of total degree below that of f.

    The gradient of f is always a null vector. A product of r factors has at least r.
    """
    space, support = f.space, f.space.exponents(f.degree - 1)
    rows = space.size(2 * f.degree - 2) * math.comb(space.variables, 2)
    check_matrix(rows, len(support) * space.variables, _WORDS)
    height = space.size(2 * f.degree - 1)
    return closed_forms(f, [support] * space.variables, height)


def telling_columns(matrix: Array, parts: int) -> Array:
    """The columns left after removing the `parts - 1` that best account for the null space.

    What is left is singular for every f with `parts` factors, and for no other f nearby.
    """
    null = right_singular(matrix)[1][:, 1 - parts :]
    removed = Doubles().independent_columns(null.T, 0.0)
    return np.delete(np.arange(matrix.shape[1]), removed)


def reducibility(space: Space, degree: int) -> AffineStructure:
    return _ruppert(LinearPolynomial.generic(space, degree)).without_empty_rows()


def decomposability(basis: Basis, degree: int) -> AffineStructure:
    """The matrix of (f(x) - f(y)) / (x - y), which has a factor for each component of f.

    Those factors are symmetric, so only forms with g_2(x, y) = g_1(y, x) are needed. Their
    equation is antisymmetric, and half of its rows say everything.
    """
    space = Space(2)
    exponents = space.exponents(degree - 1)
    sources = exponents.sum(axis=1) + 1
    structure = _ruppert(
        LinearPolynomial(space, degree - 1, exponents, sources, np.ones(len(sources)))
    )
    own, monomials = space.exponents(degree - 2), space.exponents(2 * degree - 3)
    columns = np.append(np.arange(len(own)), space.index(own[:, ::-1]))[structure.columns]
    kept = np.less(*monomials.T)[structure.rows]
    terms = (a[kept] for a in (structure.rows, columns, structure.parameters, structure.values))
    structure = AffineStructure((len(monomials), len(own)), structure.size, *terms)
    structure = structure.merged().without_empty_rows()
    return structure if basis.name == "power" else structure.substituted(basis.power_matrix(degree))
